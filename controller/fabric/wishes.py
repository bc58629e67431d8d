"""What the protocol wants of a port, in VLANs."""

from controller.fabric.model import CLOSED, End, Gate
from controller.protocol import vlans
from controller.protocol.state import ACTIVE_ROLES, Port
from controller.protocol.vlans import Vlans


def shape_of(port: Port) -> tuple[int, tuple[int, ...]]:
    return port.settings.membership.pvid, port.settings.members


def protocol_gate(end: End) -> tuple[Gate, Vlans]:
    """The gate, and the VLANs in which the port is on its way to forwarding."""
    port = end.port
    if port is None or not port.usable:
        return CLOSED, vlans.NONE
    learning = forwarding = rising = vlans.NONE
    for _, each in end.node.bridge.tree_ports(end.number):
        members = each.tree.vlans
        if each.forwarding or not each.link.enabled:
            forwarding |= members
        elif each.role in ACTIVE_ROLES and not (each.held_by or each.dispute_while):
            # Bit 0 is no VLAN: a tree that the port carries nothing of must settle too.
            rising |= members | 1
        if each.learning:
            learning |= members
    carried = port.settings.membership.carried
    return Gate((learning | forwarding) & carried, forwarding & carried), rising
