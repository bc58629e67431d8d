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


def is_misinformed(end: End) -> bool:
    """Whether the port believes in a root that its neighbour has given up, and must yet change."""
    peer = end.peer
    if peer is None:
        return False
    for number, engine in end.node.bridge.engines.items():
        link, far = engine.ports.get(end.number), peer.node.bridge.trees.get(number)
        if link and far and link.cist.info_is == "received" and not end.foreign:
            sender = far.ports.get(peer.number)
            if sender and sender.link.enabled and far.root_id != link.cist.vector.root:
                return True
    return False
