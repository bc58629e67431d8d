"""Checks that a switch still has our flows, meters and groups, as we wrote them.

A switch reports a flow that is deleted only if asked to, and never one that is overwritten. So
everything is read back every few seconds. Learned addresses are left out, as frames can flood.
"""

from collections.abc import Iterable
from typing import NamedTuple

from controller.openflow.flows import marks, pipeline
from controller.openflow.messages import (
    Barrier,
    Flow,
    Group,
    Message,
    Meter,
    Part,
    ReadFlows,
    ReadGroups,
    ReadMeters,
)

_NAMES = {Flow: "flows", Meter: "meters", Group: "groups"}


class Difference(NamedTuple):
    missing: set[Part]  # or changed
    surplus: set[Part]

    @property
    def damage(self) -> str:
        """Such as "flows and meters". A surplus meter or group is only a removed port's."""
        kinds = set(map(type, self.missing)) | {Flow} & set(map(type, self.surplus))
        return " and ".join(name for kind, name in _NAMES.items() if kind in kinds)


class Audit:
    def __init__(self) -> None:
        self._expected: set[Part] | None = None
        self._found: set[Part] = set()

    @property
    def is_under_way(self) -> bool:
        return self._expected is not None

    def begin(self, expected: set[Part]) -> list[Message]:
        """The requests. The switch answers them in order, so it has all that was sent before."""
        self._expected, self._found = expected, set()
        flows = ReadFlows(marks.OWNER, marks.ALL_BUT_ADDRESSES)
        return [flows, ReadMeters(), ReadGroups(), Barrier()]

    def listed(self, parts: Iterable[Part]) -> None:
        self._found.update(filter(_is_audited, parts))

    def finish(self) -> Difference:
        expected, self._expected = self._expected, None
        if expected is None:
            return Difference(set(), set())
        return Difference(expected - self._found, self._found - expected)


def _is_audited(part: Part) -> bool:
    if isinstance(part, Flow):
        return not part.hard_timeout
    if isinstance(part, Meter):
        return pipeline.is_our_meter(part.number)
    return part.number in pipeline.GROUPS
