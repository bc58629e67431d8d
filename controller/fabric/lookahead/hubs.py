"""What look-ahead does for a shared link, beyond passing its BPDUs on.

The standard has no handshake there, as a designated port cannot tell when all of its neighbours
have agreed. So a port that closes for a moment waits two Hello Times to open again, and whether it
closes depends on the order in which news arrives. A controller can ask every neighbour.
"""

from collections.abc import Iterator

from controller.fabric.model import End
from controller.protocol.state import TreePort
from controller.protocol.vectors import MAC_MASK, PORT_MASK


def agreed_ports(end: End) -> Iterator[TreePort]:
    """The end's designated ports that wait, though every other port on the link has agreed.

    A port that has just come up keeps its long wait, in which a bridge not yet known can speak.
    """
    for _, port in end.switch.bridge.tree_ports(end.number):
        waits = port.role == "designated" and port.proposing and not port.untried
        if waits and all(_agrees(other, port) for other in end.others if other.usable):
            yield port


def _agrees(other: End, port: TreePort) -> bool:
    bridge, number = other.switch.bridge, port.link.cist.tree.number
    engine = bridge.engines.get(number)
    link = engine.ports.get(other.number) if engine else None
    if link is None:
        return False
    # Another region's word on the CIST holds for every MSTI.
    inside = link.info_internal or link.cist.role == "designated"
    far = link.trees.get(port.tree.number, link.cist) if inside else link.cist
    return far.role in ("alternate", "backup") or (far.role == "root" and far.agree)


def ports_that_heard_the_departed(end: End) -> Iterator[TreePort]:
    """A hub keeps its carrier when a port leaves it, but what that port said is void."""
    departed = {
        (other.switch.bridge.settings.mac, other.port.id_number if other.port else other.number)
        for other in end.others
        if not other.usable and not other.switch.absent
    }
    for _, port in end.switch.bridge.tree_ports(end.number) if departed else ():
        if (port.vector.bridge & MAC_MASK, port.vector.port & PORT_MASK) in departed:
            yield port
