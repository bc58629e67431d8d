"""Repair first, then rearrange.

After a cut, one opening is enough to join the two halves again. The new tree may also close many
links that still work, and each of those closes is slow to prove. So they are put off until the
repair is done, and has carried traffic for as long again as it took.
"""

from controller.fabric.model import End, Gate

_LONGEST = 0.5  # seconds for a repair; a switch that takes longer has stalled


class Repair:
    def __init__(self) -> None:
        self.postponed: dict[End, Gate] = {}  # the gates that working links are to get afterwards
        self.due: float | None = None  # None while no repair is under way
        self._began: float | None = None  # None once it is done

    def begin(self, now: float) -> None:
        if self.due is None:
            self._began, self.due = now, now + _LONGEST

    def finish(self, now: float) -> None:
        if self.due is not None and self._began is not None:
            self.due, self._began = min(self.due, now + (now - self._began)), None

    def take_due(self, now: float, *, may_wait: bool) -> dict[End, Gate]:
        """Returns the postponed gates, once their time has come."""
        if may_wait and self.due is not None and now < self.due:
            return {}
        postponed, self.postponed, self.due = self.postponed, {}, None
        return postponed
