"""Port Protocol Migration (13.32) and Bridge Detection (13.33)."""

from controller.protocol.bpdu import Bpdu
from controller.protocol.effects import Notice
from controller.protocol.state import MIGRATE_TIME, EnginePort


def check_rstp(link: EnginePort) -> None:
    """CHECKING_RSTP."""
    _speak(link, rstp=True)
    link.mdelay_while = MIGRATE_TIME


def sense(link: EnginePort, bpdu: Bpdu) -> None:
    """SENSING, with updtBPDUVersion (13.29.31). `mdelay_while` keeps the two ends from flapping."""
    rstp = bpdu.kind in ("rst", "mst")
    if rstp != link.send_rstp and not link.mdelay_while:
        _speak(link, rstp=rstp)
        link.mdelay_while = MIGRATE_TIME


def _speak(link: EnginePort, *, rstp: bool) -> None:
    if rstp == link.send_rstp:
        return
    link.send_rstp, link.new_info = rstp, link.enabled
    tree = link.cist.tree
    tree.reselect = True
    text = "speaks the rapid protocol again" if rstp else "heard classic STP, and now speaks it"
    tree.effects.notify(Notice("protocol", text, tree.number, link.port.number))
    for port in link.trees.values():
        if not rstp and not port.forwarding:
            # The neighbour cannot agree, and needs the whole Forward Delay.
            port.fd_while = max(port.fd_while, tree.times.forward_delay)
        port.agreed &= rstp


def heard_bridge(link: EnginePort, hello: int) -> None:
    # One more second than the silence that counts, because the first tick can come at once.
    link.edge_delay_while = max(MIGRATE_TIME, hello + 1) + 1
    if link.oper_edge:
        _set_edge(link, edge=False)


def start_edge_delay(link: EnginePort) -> None:
    """EdgeDelay (13.28.8)."""
    delay = MIGRATE_TIME if link.port.point_to_point else link.cist.tree.times.max_age
    link.edge_delay_while = max(link.edge_delay_while, delay)


def tick(link: EnginePort) -> None:
    if link.mdelay_while:
        link.mdelay_while -= 1
    if link.port.deaf:
        # Afresh, since what was held up needs time to get through.
        link.edge_delay_while = max(link.edge_delay_while, MIGRATE_TIME)
    elif link.edge_delay_while:
        link.edge_delay_while -= 1
    silent = not link.edge_delay_while and link.cist.proposing and link.send_rstp
    if silent and link.admin_edge is None and not link.oper_edge:
        _set_edge(link, edge=True)


def _set_edge(link: EnginePort, *, edge: bool) -> None:
    """EDGE and NOT_EDGE."""
    link.oper_edge = edge
    link.cist.tree.effects.changed.add(link.port.number)
    for port in link.trees.values():
        port.proposing &= not edge
        port.wake()
