"""All that a switch's flows depend on, apart from port states and learned addresses.

A plain bridge keeps frames that have no tag apart from those of VLAN 1, and sends each on as it
came. So do these flows, with a VLAN 0 that never shows on a wire, unless a setting puts untagged
frames in VLAN 1. To the protocol and the fabric, both are VLAN 1.
"""

from collections.abc import Iterator
from typing import NamedTuple

from controller.fabric.fabric import Fabric
from controller.fabric.model import Gate, Switch
from controller.protocol import vlans
from controller.protocol.settings import PLAIN, BridgeSettings, Membership
from controller.protocol.vlans import Vlans

Classes = dict[int, Vlans]

_VLAN_0, _VLAN_1 = 1 << 0, 1 << 1
_UNSET = Membership()


class PortLayout(NamedTuple):
    number: int
    interfaces: tuple[int, ...]
    aggregate: bool
    membership: Membership
    foreign: bool
    standby: tuple[int, ...] = ()


def untagged_vlan(settings: BridgeSettings) -> int:
    """The VLAN of a frame without a tag, on a port with no VLAN setting."""
    memberships = (port.membership for port in (settings.default_port, *settings.ports.values()))
    return int(any(m.carried & _VLAN_1 and not m.exact and m != _UNSET for m in memberships))


def gate_of(port: PortLayout, ordered: Gate) -> Gate:
    allowed = port.membership.carried | ~(_VLAN_0 | _VLAN_1)
    return Gate(*(vlans.with_0(members) & allowed for members in ordered))


def _memberships(switch: Switch) -> dict[int, Membership]:
    own = {number: port.settings.membership for number, port in switch.bridge.ports.items()}
    if untagged_vlan(switch.bridge.settings):
        return own
    return {n: PLAIN if each == _UNSET else each.exact or each for n, each in own.items()}


def ports_of(fabric: Fabric, switch: Switch) -> dict[int, PortLayout]:
    ports, memberships = {}, _memberships(switch)
    for number, port in switch.bridge.ports.items():
        members, membership = port.settings.members, memberships[number]
        present = tuple(n for n in members or (number,) if n in switch.bridge.interfaces)
        foreign = fabric.links.is_foreign(switch.ends[number])
        ports[number] = PortLayout(
            number, present, bool(members), membership, foreign, port.standby
        )
    return ports


def classes_of(fabric: Fabric, switch: Switch, before: Classes) -> Classes:
    sets = [tree.vlans for tree in switch.bridge.trees.values()]
    if switch.bridge.settings.mode == "pvst":
        # Its trees divide and join with the BPDUs, and a VLAN pauses whenever it changes class.
        sets = [*fabric.groups.by_settings(), *before.values()]
    for membership in set(_memberships(switch).values()):
        sets += [membership.carried, *(1 << vlan for vlan in vlans.each(membership.untagged))]
    for end in switch.ends.values():
        sets += fabric.gates.ordered(end)
    classes = {vlans.highest(members): members for members in vlans.partition(sets)}
    return classes if untagged_vlan(switch.bridge.settings) else {0: _VLAN_0} | classes


def moved(before: Classes, after: Classes) -> Vlans:
    """The VLANs whose class has another number now."""
    return sum(members & ~after.get(number, vlans.NONE) for number, members in before.items())


def blocks(members: Vlans) -> Iterator[tuple[int, int]]:
    """The VLANs as few (value, mask) pairs."""
    for first, last in vlans.ranges(members):
        start = first
        while start <= last:
            size = min(start & -start or 1, 1 << (last - start + 1).bit_length() - 1)
            yield start, 0xFFF & -size
            start += size
