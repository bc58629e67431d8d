"""What the apps have written to one switch, in their own terms. Flows may have expired since."""

from collections.abc import Iterator
from typing import Any

from controller.apps import actions, wire
from controller.apps.actions import Targets
from controller.apps.wire import Change, Command, FlowId, FlowMod, GroupMod
from controller.openflow.flows import marks

_MAX_FLOWS = 65_536
REMEMBERED = 4096  # messages, for the errors that they may cause


class Ledger:
    def __init__(self) -> None:
        self.flows: dict[FlowId, FlowMod] = {}
        self.groups: dict[int, GroupMod] = {}
        self.meters: set[int] = set()
        self.tables = {0}
        self.owners = {0}  # the top 16 bits of their cookies
        self._edits: list[tuple[dict[Any, Any], object, object, object]] = []  # where, old and new
        self._edits_by_xid = {0: self._edits}

    def begin(self, xid: int) -> None:
        """What follows is done by this message."""
        self._edits_by_xid.pop(xid, None)
        self._edits = self._edits_by_xid[xid] = []
        if len(self._edits_by_xid) > REMEMBERED:
            del self._edits_by_xid[next(iter(self._edits_by_xid))]

    def undo(self, xid: int) -> None:
        """The switch has refused that message."""
        for table, key, old, new in self._edits_by_xid.pop(xid, ()):
            if table.get(key) is new and old:
                table[key] = old
            elif table.get(key) is new:
                del table[key]

    def _write(self, table: dict[Any, Any], key: object, new: object) -> None:
        self._edits.append((table, key, table.pop(key, None), new))
        table[key] = new

    def selected(self, change: FlowMod) -> list[FlowId]:
        """The flows that a modification or a deletion concerns."""
        _, priority, fields = change.id
        tables = self.tables if change.table == wire.ALL_TABLES else {change.table}
        if change.is_strict:
            found = [key for table in tables if (key := (table, priority, fields)) in self.flows]
        else:
            wanted = dict(fields)
            found = [key for key in self.flows if key[0] in tables and _within(key, wanted)]
        return [key for key in found if _passes(self.flows[key], change)]

    def add(self, flow: FlowMod) -> None:
        self._write(self.flows, flow.id, flow)
        self.tables.update((flow.table, *actions.of_flow(flow).tables))
        self.owners.add(flow.cookie & marks.OWNER_MASK)
        if len(self.flows) > _MAX_FLOWS:
            del self.flows[next(iter(self.flows))]

    def apply(self, change: FlowMod, selected: list[FlowId]) -> None:
        for key in selected:
            if change.deletes:
                del self.flows[key]
            else:
                changed = self.flows[key]._replace(instructions=change.instructions)
                self._write(self.flows, key, changed)

    def change_group(self, change: GroupMod) -> None:
        if change.command != Change.DELETE:
            self._write(self.groups, change.group, change._replace(command=Change.MODIFY))
        elif self.groups.pop(change.group, None):
            users = FlowMod(table=wire.ALL_TABLES, command=Command.DELETE, out_group=change.group)
            self.apply(users, self.selected(users))

    def groups_of(self, targets: Targets) -> Iterator[GroupMod]:
        """Those that it names, and those that they name."""
        queue = list(dict.fromkeys(targets.groups))
        for number in queue:
            if group := self.groups.get(number):
                yield group
                queue += (each for each in actions.of_group(group).groups if each not in queue)

    def copies(self, targets: Targets) -> tuple[int, ...]:
        """The named ports that all get the frame."""
        groups = (group for group in self.groups_of(targets) if not group.chooses)
        return (*targets.named, *(p for group in groups for p in actions.of_group(group).named))


def _within(key: FlowId, wanted: wire.Fields) -> bool:
    fields = dict(key[2])
    for field, (value, mask) in wanted.items():
        own_value, own_mask = fields.get(field, (0, 0))
        if own_mask & mask != mask or own_value & mask != value:
            return False
    return True


def _passes(flow: FlowMod, change: FlowMod) -> bool:
    if (flow.cookie ^ change.cookie) & change.cookie_mask:
        return False
    return not change.deletes or sends_to(flow, change)


def sends_to(flow: FlowMod, wanted: FlowMod) -> bool:
    """Whether the flow has the port and the group that a deletion or a request asks for."""
    if (wanted.out_port, wanted.out_group) == (wire.ANY, wire.ANY):
        return True
    ports, groups, _ = actions.of_flow(flow)
    return wanted.out_port in (wire.ANY, *ports) and wanted.out_group in (wire.ANY, *groups)
