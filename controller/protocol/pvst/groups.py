"""VLANs that are alike share one run of the protocol.

Two VLANs that have the same settings on every bridge, and hear the same BPDUs, go through the same
states. Only the VLAN's number differs, which is part of each bridge ID. So such VLANs form a
*group*, and only the lowest, its *leader*, is run. All bridges of a controller have the same
groups, so among them the leader's BPDU speaks for the group. The wire gets one for each VLAN.

One rule keeps this exact: a group is divided before anything acts on only a part of it. That is
either a setting (`distinctions`) or a BPDU (`arrivals.py`). The part that leaves gets a copy of the
leader's state. Groups join again once their states are equal on every bridge.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Protocol

from controller.protocol import vlans
from controller.protocol.pvst.framing import COMMON_VLAN
from controller.protocol.settings import BridgeSettings
from controller.protocol.vlans import Vlans


class Member(Protocol):
    """A bridge."""

    settings: BridgeSettings
    distinctions: frozenset[Vlans]

    def trees_that_hear_other_than(self, macs: Collection[int]) -> Iterable[int]: ...

    def divide_group(self, leader: int, other: int) -> None:
        """`other` now leads a part of the group, and needs a copy of its state."""

    def group_state(self, leader: int) -> Hashable:
        """Equal for two groups if they would act alike from now on."""

    def join_groups(self, leader: int, other: int) -> None:
        """The group that `other` led is now a part of this one."""


class VlanGroups:
    def __init__(self, bridges: Callable[[], Iterable[Member]]) -> None:
        # Whatever else keeps state under a leader's number is called as `divide_group` is.
        self.on_divide: list[Callable[[int, int], None]] = []
        self._bridges = bridges
        self._members = {COMMON_VLAN: vlans.ALL}  # by leader
        self._leaders = dict.fromkeys(vlans.each(vlans.ALL), COMMON_VLAN)

    def leader(self, vlan: int) -> int:
        return self._leaders.get(vlan, vlan)

    def members(self, leader: int) -> Vlans:
        return self._members.get(leader, 1 << leader)

    def leaders(self, among: Vlans) -> list[int]:
        return sorted(leader for leader in self._members if vlans.has(among, leader))

    def by_settings(self) -> list[Vlans]:
        """The groups as they are while no BPDU has divided them."""
        sets = (bridge.distinctions for bridge in self._bridges())
        return _partition(frozenset[Vlans]().union(*sets))

    def divide(self, *sets: Vlans) -> None:
        """Afterwards each group is wholly inside or wholly outside each of these sets."""
        for which in sets:
            for leader, members in list(self._members.items()):
                if leaving := members & (~which if vlans.has(which, leader) else which):
                    other = vlans.lowest(leaving)
                    self._set(leader, members & ~leaving)
                    self._set(other, leaving)
                    for bridge in self._bridges():
                        bridge.divide_group(leader, other)
                    for follow in self.on_divide:
                        follow(leader, other)

    def join_equals(self, apart: Iterable[Vlans]) -> None:
        """Joins the groups that no setting, no state and none of the sets `apart` tells apart."""
        bridges = list(self._bridges())
        by_settings = self.by_settings()
        if len(by_settings) == len(self._members):
            return
        # A foreign bridge may send each VLAN's hello at another time, and so divide them again.
        ours = {bridge.settings.mac for bridge in bridges}
        foreign = vlans.of(n for bridge in bridges for n in bridge.trees_that_hear_other_than(ours))
        for alike in vlans.partition({*apart, *by_settings}):
            candidates = [self.leaders(alike & ~foreign)]
            for bridge in bridges:
                candidates = [
                    equals
                    for leaders in candidates
                    if len(leaders) > 1
                    for equals in _grouped(leaders, bridge.group_state)
                ]
            for leader, *others in filter(None, candidates):
                for other in others:
                    self._set(leader, self._members[leader] | self._members.pop(other))
                    for bridge in bridges:
                        bridge.join_groups(leader, other)

    def _set(self, leader: int, members: Vlans) -> None:
        if new := members & ~self._members.get(leader, vlans.NONE):
            self._leaders.update(dict.fromkeys(vlans.each(new), leader))
        self._members[leader] = members


@lru_cache(maxsize=1)
def _partition(sets: frozenset[Vlans]) -> list[Vlans]:
    return vlans.partition(sets)


def _grouped(numbers: Iterable[int], key: Callable[[int], Hashable]) -> Collection[list[int]]:
    groups = defaultdict(list)
    for number in numbers:
        groups[key(number)].append(number)
    return groups.values()


def distinctions(settings: BridgeSettings) -> frozenset[Vlans]:
    """The sets of VLANs that a bridge's settings treat otherwise than the rest."""
    ports = (settings.default_port, *settings.ports.values())
    sets = {1 << COMMON_VLAN}
    for membership in {port.membership for port in ports}:
        sets |= {membership.carried, 1 << membership.pvid}
    if settings.mode == "mstp":
        sets.update(settings.region.instances.values())
    elif settings.mode == "pvst":
        sets.add(settings.pvst_vlans)
        by_vlan: Mapping[int, Hashable]
        for by_vlan in (settings.instances, *(port.instances for port in ports)):
            sets.update(map(vlans.of, _grouped(by_vlan, by_vlan.__getitem__)))
    return frozenset(sets)
