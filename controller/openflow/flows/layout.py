"""All that a switch's flows depend on, apart from port states and learned addresses."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.fabric.fabric import Fabric
from controller.fabric.model import Switch
from controller.protocol import vlans
from controller.protocol.settings import Membership
from controller.protocol.vlans import Vlans

Classes = dict[int, Vlans]


class PortLayout(NamedTuple):
    number: int
    interfaces: tuple[int, ...]
    aggregate: bool
    membership: Membership
    foreign: bool


def ports_of(fabric: Fabric, switch: Switch) -> dict[int, PortLayout]:
    ports = {}
    for number, port in switch.bridge.ports.items():
        members, membership = port.settings.members, port.settings.membership
        present = tuple(n for n in members or (number,) if n in switch.bridge.interfaces)
        foreign = fabric.links.is_foreign(switch.ends[number])
        ports[number] = PortLayout(number, present, bool(members), membership, foreign)
    return ports


def classes_of(fabric: Fabric, switch: Switch) -> Classes:
    sets = [tree.vlans for tree in switch.bridge.trees.values()]
    for membership in {port.settings.membership for port in switch.bridge.ports.values()}:
        sets += [membership.carried, *(1 << vlan for vlan in vlans.each(membership.untagged))]
    for end in switch.ends.values():
        sets += fabric.gates.ordered(end)
    return {vlans.highest(members): members for members in vlans.partition(sets)}


def moved(before: Classes, after: Classes) -> Vlans:
    """The VLANs whose class has another number now."""
    return sum(members & ~after.get(number, vlans.NONE) for number, members in before.items())


def blocks(members: Vlans) -> Iterator[tuple[int, int]]:
    """The VLANs as few (value, mask) pairs."""
    for first, last in vlans.ranges(members):
        start = first
        while start <= last:
            size = min(start & -start, 1 << (last - start + 1).bit_length() - 1)
            yield start, 0xFFF & -size
            start += size
