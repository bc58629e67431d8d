"""Topology Change (13.39)."""

from controller.protocol.state import ACTIVE_ROLES, EnginePort, Tree, TreePort


def follow_state(port: TreePort) -> None:
    """INACTIVE, LEARNING and DETECTED."""
    if port.role not in ACTIVE_ROLES:
        port.tc_active, port.tc_while = False, 0
    elif port.link.oper_edge:
        port.tc_active = False
    elif port.forwarding and not port.tc_active:
        port.tc_active = True
        port.tree.note_change(port.number, "detected")
        _new_tc_while(port)
        _set_tc_prop_tree(port, limited=False)
        port.tell()


def received_tcn(link: EnginePort, *, own: bool) -> None:
    """NOTIFIED_TCN."""
    if link.cist.tc_active:
        _new_tc_while(link.cist)
        link.new_info = True
    for port in link.trees.values():
        received_tc(port, own=own, carrier=" in a TCN")


def received_tc(port: TreePort, *, own: bool, carrier: str = "") -> None:
    """NOTIFIED_TC."""
    if not port.tc_active:
        return
    if port.role == "designated" and not port.tree.is_msti:
        port.link.tc_ack = not port.link.send_rstp
    if not port.link.port.settings.tc_restriction:
        if not port.tc_noted_while:
            port.tc_noted_while = port.link.cist.tree.times.hello + 1
            port.tree.note_change(port.number, "received", carrier)
        _set_tc_prop_tree(port, limited=not own)


def _set_tc_prop_tree(port: TreePort, *, limited: bool) -> None:
    """setTcPropTree (13.29.25)."""
    sources = port.tree.tc_sources
    sources[port.number] = limited and sources.get(port.number, True)


def propagate(tree: Tree) -> None:
    """PROPAGATING, once for all the changes of a run."""
    sources, tree.tc_sources = tree.tc_sources, {}
    flushes = tree.effects.requested_flushes if all(sources.values()) else tree.effects.flushes
    for port in tree.ports.values():
        if port.tc_active and (len(sources) > 1 or port.number not in sources):
            _new_tc_while(port)
            flushes.add((tree.number, port.number))


def _new_tc_while(port: TreePort) -> None:
    """newTcWhile (13.29.10)."""
    if port.tc_while:
        return
    times = port.link.cist.tree.times
    port.tc_while = times.hello + 1 if port.link.send_rstp else times.max_age + times.forward_delay
    port.tell()
