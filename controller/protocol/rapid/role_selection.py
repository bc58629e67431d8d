"""Port Role Selection (13.36)."""

from controller.protocol import guards, selection
from controller.protocol.rapid import information, role_transitions
from controller.protocol.state import Tree


def select(cist: Tree, mstis: list[Tree]) -> None:
    if cist.reselect:
        before = cist.root
        _update_roles(cist)
        for msti in mstis:
            msti.reselect = True
        leaves_region = before.external_cost or cist.root.external_cost
        if leaves_region and before.regional_root != cist.root.regional_root:
            _sync_master(mstis)
    for msti in mstis:
        if msti.reselect:
            _update_roles(msti)
            _update_master_flags(msti)


def _update_roles(tree: Tree) -> None:
    """updtRolesTree (13.29.34)."""
    tree.reselect = False
    selection.select_root(tree)
    if not tree.is_msti:
        tree.times = tree.times._replace(hello=tree.bridge_times.hello)
    for port in tree.ports.values():
        designated = selection.designated_vector(port)
        guards.review(port, designated)
        role = selection.select_role(port, designated)
        speaks_for_itself = role == "designated" or selection.follows_cist(port)
        current = port.info_is == "mine" and port.vector == designated and port.times == tree.times
        if speaks_for_itself and not current:
            information.update(port, designated, tree.times)
            port.wake()
        if role != port.role:
            role_transitions.take_role(port, role)


def _update_master_flags(tree: Tree) -> None:
    """Which ports tell their neighbours that a master port lies behind them."""
    ways_out = {
        port
        for port in tree.ports.values()
        if port.role == "master" or (port.mastered and port.role in ("root", "designated"))
    }
    for port in tree.ports.values():
        master = port.role in ("root", "designated") and len(ways_out) > (port in ways_out)
        if port.master and not master:
            port.tell()  # a root port sends no hellos, so its neighbour would keep the flag
        port.master = master


def _sync_master(mstis: list[Tree]) -> None:
    """syncMaster (13.29.26): each MSTI must agree afresh before a new master port opens."""
    for tree in mstis:
        for port in tree.ports.values():
            if port.link.rcvd_internal:
                port.agree = port.agreed = False
                port.sync = True
                tree.unsynced.add(port.number)
                port.wake()
