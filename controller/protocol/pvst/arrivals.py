"""BPDUs come off the wire one VLAN at a time, and a group must hear them as one."""

from collections.abc import Callable
from typing import Generic, TypeVar

from controller.protocol import vlans
from controller.protocol.bpdu import Bpdu, Frame
from controller.protocol.pvst import renumbering
from controller.protocol.pvst.groups import VlanGroups
from controller.protocol.vectors import tree_of
from controller.protocol.vlans import Vlans

Way = TypeVar("Way")  # who sent a BPDU, and where it arrived


class Arrivals(Generic[Way]):
    """Holds a BPDU back until each VLAN of its group has heard the same by the same way.

    `release` ends the wait, and the VLANs that have heard something else, or nothing, leave.
    """

    def __init__(self, groups: VlanGroups, act: Callable[[Way, Frame], None]) -> None:
        self._groups = groups
        self._act = act
        # For each way and BPDU, written as for VLAN 0, the VLANs that have heard it.
        self._waiting: dict[Way, dict[Bpdu, Vlans]] = {}

    def add(self, way: Way, frame: Frame) -> None:
        vlan = frame.origin or 0
        named = 1 << vlan, 1 << (frame.tag or 0)
        if any(heard & (named[0] | named[1]) for heard in self._waiting.get(way, {}).values()):
            self._release(way)  # a VLAN's BPDUs keep their order
        if not _is_regular(frame):
            self._groups.divide(*named)
        members = self._groups.members(self._groups.leader(vlan))
        if members == named[0]:
            self._act(way, frame)
            return
        waiting, said = self._waiting.setdefault(way, {}), renumbering.bpdu(frame.bpdu, -vlan)
        heard = waiting.pop(said, vlans.NONE) | 1 << vlan
        complete = members if heard & members == members else vlans.NONE
        if heard != complete:
            waiting[said] = heard & ~complete
        if complete:
            self._hand_over(way, said, complete)

    def release(self, unless: Callable[[Way], bool] = lambda _way: False) -> None:
        for way in [way for way in self._waiting if not unless(way)]:
            self._release(way)

    def _release(self, way: Way) -> None:
        for said, heard in self._waiting.pop(way, {}).items():
            self._hand_over(way, said, heard)

    def _hand_over(self, way: Way, said: Bpdu, heard: Vlans) -> None:
        self._groups.divide(heard)
        for leader in self._groups.leaders(heard):
            self._act(way, Frame(renumbering.bpdu(said, leader), leader, leader))


def _is_regular(frame: Frame) -> bool:
    """Whether the frame names one VLAN throughout. If not, no other VLAN's can be like it."""
    vector = frame.bpdu.cist.vector
    named = {frame.origin, frame.tag, tree_of(vector.root), tree_of(vector.bridge)}
    return frame.origin is None or (len(named) == 1 and frame.bpdu.kind in ("rst", "config"))
