"""Port Role Transitions (13.37).

Each role has a function that takes the first transition whose condition holds, and says whether
it took one; the comments give the standard's names. Whatever changes another port's inputs wakes
that port. `Tree.unsynced` holds the ports whose `synced` is false, so `all_synced` needs no scan.
Timers that the standard holds constant during a role are set when the role ends.
"""

from collections.abc import Callable

from controller.protocol import selection
from controller.protocol.rapid import migration
from controller.protocol.state import EnginePort, Role, Tree, TreePort


def take_role(port: TreePort, role: Role) -> None:
    times = port.link.cist.tree.times
    if port.role == "root":
        port.rr_while = times.forward_delay
    elif port.role == "disabled":
        port.fd_while = times.max_age
    elif port.role in ("alternate", "backup"):
        port.fd_while = _forward_delay(port)
        if port.role == "backup":
            port.rb_while = 2 * times.hello
    port.untried = port.role == "disabled"
    port.role = role
    port.disputed, port.dispute_while = False, 0
    if role in ("disabled", "alternate", "backup"):
        port.set_state(learning=False, forwarding=False)
    port.tree.effects.changed.add(port.number)
    port.wake()


def run(port: TreePort) -> None:
    step = _STEPS[port.role]
    while step(port):
        pass


def _forward_delay(port: TreePort) -> int:
    """forwardDelay (13.28.9)."""
    times = port.link.cist.tree.times
    return times.hello if port.link.send_rstp else times.forward_delay


def _synced(port: TreePort) -> bool:
    return port.number not in port.tree.unsynced


def _all_synced(port: TreePort) -> bool:
    """allSynced (13.28.2)."""
    unsynced = port.tree.unsynced
    exempt = port if port.role in ("designated", "master") else port.tree.root_port
    return not unsynced or (len(unsynced) == 1 and exempt is not None and exempt.number in unsynced)


def _re_rooted(port: TreePort) -> bool:
    """reRooted (13.28.20)."""
    return not any(other.rr_while for other in port.tree.ports.values() if other is not port)


def _leader(port: TreePort) -> TreePort | None:
    """The CIST's port, where this is an MSTI's port to another region.

    The other region sees only the CIST, and takes its state for that of every VLAN. So the MSTI
    must never be further on.
    """
    link = port.link
    outward = port.tree.is_msti and link.boundary and link.cist.role == "designated"
    return link.cist if outward or selection.follows_cist(port) else None


def _is_ahead_of_cist(port: TreePort) -> bool:
    cist = _leader(port)
    return cist is not None and (port.learning, port.forwarding) > (cist.learning, cist.forwarding)


def _waits_for_cist(port: TreePort) -> bool:
    cist = _leader(port)
    return cist is not None and not (cist.forwarding if port.learning else cist.learning)


def _set_synced(port: TreePort) -> None:
    tree = port.tree
    port.sync = False
    if port.number in tree.unsynced:
        tree.unsynced.remove(port.number)
        if len(tree.unsynced) <= 1:
            tree.awake.update(tree.ports)


def _stop_being_recent_root(port: TreePort) -> None:
    if port.rr_while:
        port.rr_while = 0
        if port.tree.root_port:
            port.tree.root_port.wake()


def _set_sync_tree(tree: Tree) -> None:
    """setSyncTree (13.29.23)."""
    for port in tree.ports.values():
        port.sync = True
    tree.awake.update(tree.ports)


def _set_re_root_tree(tree: Tree) -> None:
    """setReRootTree (13.29.21)."""
    for port in tree.ports.values():
        port.re_root = True
    tree.awake.update(tree.ports)


def _would_echo(link: EnginePort) -> bool:
    """Agreements end no proposal on a shared link. So two bridges that propose there, each in its
    own tree, would answer each other's answers until the transmit limit is used up."""
    return not link.port.point_to_point and any(port.proposing for port in link.trees.values())


def _answer_proposal(port: TreePort) -> bool:
    if port.proposed and not port.agree:  # *_PROPOSED
        _set_sync_tree(port.tree)
        port.proposed = False
        return True
    if port.role == "root" and port.link.awaits_agreement:
        return False
    if port.proposed if port.agree else _all_synced(port):  # *_AGREED
        if not (port.agree and _would_echo(port.link)):
            port.tell()
        port.proposed, port.agree = False, True
        port.sync &= not _synced(port) and port.role == "master"
        return True
    return False


def _advance(port: TreePort) -> None:
    """*_LEARN and *_FORWARD."""
    forwarding = port.learning
    port.fd_while = 0 if forwarding else _forward_delay(port)
    port.untried &= not forwarding
    port.set_state(learning=True, forwarding=forwarding)


def _disabled(port: TreePort) -> bool:
    """DISABLED_PORT and ALTERNATE_PORT."""
    _set_synced(port)
    _stop_being_recent_root(port)
    port.re_root = False
    return False


def _alternate(port: TreePort) -> bool:
    return _disabled(port) or _answer_proposal(port)


def _root(port: TreePort) -> bool:
    if _answer_proposal(port):
        return True
    if port.sync if _synced(port) else port.agreed:  # ROOT_SYNCED
        _set_synced(port)
    elif port.forwarding:
        port.re_root = False  # REROOTED
        return False
    elif not port.re_root:  # REROOT
        _set_re_root_tree(port.tree)
    elif not port.fd_while or (not port.rb_while and _re_rooted(port)):
        _advance(port)
    else:
        return False
    return True


def _keep_safe(port: TreePort) -> bool:
    """*_SYNCED, *_RETIRED and *_DISCARD, which designated and master ports share."""
    edge, synced = port.link.oper_edge, _synced(port)
    if port.sync if synced else (not port.learning or port.agreed or edge):
        _stop_being_recent_root(port)
        _set_synced(port)
    elif port.re_root and not port.rr_while:
        port.re_root = False
    elif port.learning and (
        port.held_by
        or (not edge and (port.sync or port.re_root or port.disputed))
        or _is_ahead_of_cist(port)
    ):
        port.disputed = False
        port.fd_while = _forward_delay(port)
        port.set_state(learning=False, forwarding=False)
        _stop_being_recent_root(port)
    else:
        return False
    return True


def _designated(port: TreePort) -> bool:
    if _keep_safe(port):
        return True
    link = port.link
    if port.held_by:
        port.proposing = port.agreed = False
        port.fd_while = _forward_delay(port)
        return False
    if not port.agree and port.tree.in_region and _all_synced(port):  # DESIGNATED_AGREED
        port.agree = True
        port.tell()
    elif port.forwarding:
        return False
    elif not (port.agreed or port.proposing or link.oper_edge):  # DESIGNATED_PROPOSE
        port.proposing = True
        if not port.tree.is_msti:
            migration.start_edge_delay(link)
        port.tell()
    elif port.dispute_while:
        port.fd_while = _forward_delay(port)
        return False
    elif _waits_for_cist(port):
        return False
    elif (not port.fd_while or port.agreed or link.oper_edge) and not (port.re_root or port.sync):
        port.disputed = False
        _advance(port)
        if port.forwarding:
            port.agreed, port.proposing = link.send_rstp, False
    else:
        return False
    return True


def _master(port: TreePort) -> bool:
    if _answer_proposal(port) or _keep_safe(port):
        return True
    if port.forwarding or port.held_by or port.re_root or _waits_for_cist(port):
        return False
    if port.fd_while and not _all_synced(port):
        return False
    _advance(port)
    if port.forwarding:
        port.agreed = port.link.send_rstp
    return True


_STEPS: dict[Role, Callable[[TreePort], bool]] = {
    "disabled": _disabled,
    "alternate": _alternate,
    "backup": _alternate,
    "root": _root,
    "designated": _designated,
    "master": _master,
}
