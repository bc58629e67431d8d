"""Where an app's flows lie on the switch. The mapping is fixed, and keeps every order.

Spantree has table 0 to itself, so the app's tables begin at 1 and no priority needs to move. But a
frame that the app's table 0 does not match must be able to go on to Spantree, and nothing lies
below priority 0. So that table's flows of priority 0 have a table of their own.
"""

from controller.apps import wire
from controller.apps.wire import FlowMod
from controller.openflow.flows.marks import ENTRY_PRIORITY, AppTable, Table

HAND_BACK = int(Table.LEASE)  # as an app that is written for Spantree knows it
_LAST = 253
# To make room for ours, as many numbers are left out. Nobody is likely to choose these.
MISSING = frozenset(number for number in range(171, 198) if number % 5)
_FREE = [*range(AppTable.LOWEST + 1, Table.LEASE), *range(AppTable.EXIT + 1, _LAST + 1)]
_NUMBERS = [number for number in range(1, _LAST + 1) if number not in MISSING]
_WRITTEN: dict[int, int] = dict(zip(_NUMBERS, _FREE, strict=True))
# Flows that are added to table 0 by other means stay there, and the app sees them as it would.
_FIRST = int(Table.ENTRY), int(AppTable.FIRST), int(AppTable.LOWEST)
_MEANT = {there: table for table, there in _WRITTEN.items()} | dict.fromkeys(_FIRST, 0)
_WRITTEN[0] = AppTable.FIRST
_ABOVE_ENTRY = ENTRY_PRIORITY + 1
WITH_OUR_FLOWS = frozenset({*_FIRST, AppTable.HAND_BACK, wire.ALL_TABLES})


class NoSuchTable(Exception):
    """Its argument is one of the numbers that are left out."""


def written(table: int) -> int:
    if table in MISSING:
        raise NoSuchTable(table)
    return _WRITTEN.get(table, table)


def meant(table: int) -> int:
    return _MEANT.get(table, table)


def is_apps(table: int) -> bool:
    return table in _MEANT


def placed(flow: FlowMod) -> FlowMod:
    if (flow.table, flow.priority) != (0, 0):
        return flow._replace(table=written(flow.table))
    priority = _ABOVE_ENTRY if wire.fields_of(flow.match) else 0
    return flow._replace(table=AppTable.LOWEST, priority=priority)


def places(change: FlowMod) -> list[FlowMod]:
    """A modification or deletion, for each table on the switch that it concerns."""
    if change.table != 0:
        return [] if change.table in MISSING else [placed(change)]
    if change.is_strict:
        return [change, placed(change)]
    return [change._replace(table=table) for table in _FIRST]


def meant_place(table: int, priority: int) -> tuple[int, int]:
    return meant(table), 0 if table == AppTable.LOWEST else priority
