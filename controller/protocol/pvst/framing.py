"""Which VLAN's tree a port is in, and how each tree's BPDUs are framed."""

from controller.protocol import vlans
from controller.protocol.bpdu import Bpdu, Frame
from controller.protocol.settings import Membership

COMMON_VLAN = 1


def takes_part(membership: Membership, vlan: int) -> bool:
    """A trunk is on the common tree even where it does not carry VLAN 1."""
    return vlans.has(membership.carried, vlan) or (vlan == COMMON_VLAN and not membership.access)


def ieee_vlan(membership: Membership) -> int:
    """The VLAN whose tree speaks plain IEEE BPDUs on the port."""
    return membership.pvid if membership.access else COMMON_VLAN


def frames(membership: Membership, vlan: int, bpdu: Bpdu) -> list[Frame]:
    plain = [Frame(bpdu)] if vlan == ieee_vlan(membership) else []
    if membership.access:
        return plain
    return [*plain, Frame(bpdu, vlan, None if vlan == membership.pvid else vlan)]
