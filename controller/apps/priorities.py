"""Fits an app's flows in between Spantree's own in table 0.

Ours lie at the very bottom, where frames enter our tables, and near the top, where BPDUs are taken
aside. An app's flow under the first would never match, and one over the second would take our
BPDUs. So those few priorities are written to the switch as others, and read back as the app's own.
"""

from collections.abc import Hashable

from controller.openflow.flows import marks

_EXACT_FROM = 0xFF00  # apps crowd their flows just under 0xFFFF, so those all stay apart
_EXACT_SHIFT = 0xFFFF - marks.HIGHEST_APP_PRIORITY
_SQUEEZE = 16
_LIFT = marks.ENTRY_PRIORITY + 1


class Priorities:
    """For one switch."""

    def __init__(self) -> None:
        self._written: dict[tuple[int, Hashable], int] = {}
        self._meant: dict[tuple[int, Hashable], int] = {}

    def written(self, priority: int, match: Hashable, *, app_forwards: bool) -> int:
        """The priority on the switch. An empty `match` is the table-miss flow's."""
        if known := self._written.get((priority, match)):
            return known
        if priority >= _EXACT_FROM:
            moved = priority - _EXACT_SHIFT
        elif priority > (marks.HIGHEST_APP_PRIORITY if app_forwards else marks.OWN_PRIORITY - 1):
            moved = _EXACT_FROM - _EXACT_SHIFT - 1 - (_EXACT_FROM - 1 - priority) // _SQUEEZE
        elif priority <= _LIFT and not app_forwards and (match or priority):
            moved = priority + _LIFT
        else:
            return priority
        self._written[priority, match], self._meant[moved, match] = moved, priority
        return moved

    def meant(self, priority: int, match: Hashable) -> int:
        return self._meant.get((priority, match), priority)
