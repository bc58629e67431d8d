"""Checks that a switch still has our flows, meters and groups, as we wrote them.

A switch reports a flow that is deleted only if asked to, and never one that is overwritten. So
everything is read back every few seconds. Learned addresses are left out, as frames can flood.
"""

from collections.abc import Iterable, Iterator

from controller.openflow.flows import marks, pipeline
from controller.openflow.messages import (
    Barrier,
    Flow,
    Group,
    Message,
    Meter,
    ReadFlows,
    ReadGroups,
    ReadMeters,
)

_Part = Flow | Meter | Group
_NAMES = {Flow: "flows", Meter: "meters", Group: "groups"}
_TRIES = 3
_REST = 30  # audits that are skipped once rewriting has proved useless


class Audit:
    def __init__(self) -> None:
        self._expected: set[_Part] | None = None
        self._found: set[_Part] = set()
        self._wrong: set[_Part] = set()
        self._repeats = self._skips = 0

    def begin(self, expected: set[_Part]) -> Iterator[Message]:
        """The requests. The switch answers them in order, so it has all that was sent before."""
        if self._expected is not None:
            return
        if self._skips:
            self._skips -= 1
            return
        self._expected, self._found = expected, set()
        yield ReadFlows(marks.OWNER, marks.ALL_BUT_ADDRESSES)
        yield from (ReadMeters(), ReadGroups(), Barrier())

    def listed(self, parts: Iterable[_Part]) -> None:
        self._found.update(filter(_is_audited, parts))

    def finish(self) -> str | None:
        """What is not as it should be, such as "flows and meters"."""
        expected, self._expected = self._expected, None
        wrong = set() if expected is None else expected ^ self._found
        self._repeats = self._repeats + 1 if wrong and wrong == self._wrong else 0
        self._wrong = wrong
        self._skips = _REST * (self._repeats >= _TRIES)
        kinds = set(map(type, wrong))
        return " and ".join(name for kind, name in _NAMES.items() if kind in kinds) or None


def _is_audited(part: _Part) -> bool:
    if isinstance(part, Flow):
        return not part.hard_timeout
    return part.number in (pipeline.METERS if isinstance(part, Meter) else pipeline.GROUPS)
