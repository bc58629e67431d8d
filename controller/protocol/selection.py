"""The priority vector calculations (13.10, 13.11), which every mode and explanation shares."""

from controller.protocol.state import Role, Tree, TreePort
from controller.protocol.vectors import MAC_MASK, Times, Vector, same_bridge

# A root path vector, then the ID of the port that heard it, which breaks the last tie.
Path = tuple[Vector, int]


def own_vector(tree: Tree) -> Vector:
    """BridgePriority (13.26.3)."""
    own = tree.bridge_id
    return Vector(0 if tree.is_msti else own, 0, own, 0, own, 0)


def root_path(port: TreePort) -> Path:
    """The root path priority vector (13.10, 13.11)."""
    internal = port.tree.is_msti or port.link.info_internal
    return port.vector.through(port.cost, port.tree.bridge_id, internal=internal), port.port_id


def from_own_bridge(port: TreePort) -> bool:
    return not (port.vector.bridge ^ port.tree.bridge_id) & MAC_MASK


def names_own_bridge_as_root(port: TreePort) -> bool:
    """Then it is the bridge's own news come back, perhaps from before its priority changed."""
    own = port.tree.bridge_id
    return same_bridge(port.vector.root, own) or (
        (port.tree.is_msti or port.link.info_internal)
        and same_bridge(port.vector.regional_root, own)
    )


def is_restricted(port: TreePort) -> bool:
    link = port.link
    return link.port.settings.role_restriction or link.port.unreliable or link.unproven


def would_be_root_port(port: TreePort) -> bool:
    """Whether only a restriction keeps the port from being the root port."""
    tree = port.tree
    if port.role != "alternate" or follows_cist(port):
        return False
    return root_path(port) < (root_path(tree.root_port) if tree.root_port else (tree.root, 0))


def follows_cist(port: TreePort) -> bool:
    """An MSTI's port takes its role from the CIST's where that heard another region."""
    link = port.link
    return port.tree.is_msti and link.cist.info_is == "received" and not link.info_internal


def may_be_root_port(port: TreePort) -> bool:
    return port.info_is == "received" and not (
        from_own_bridge(port)
        or names_own_bridge_as_root(port)
        or is_restricted(port)
        or follows_cist(port)
    )


def select_root(tree: Tree) -> None:
    """The first part of updtRolesTree (13.29.34): the root vector, port and times."""
    best: Path = (own_vector(tree), 0)
    tree.root_port = None
    for port in tree.ports.values():
        if may_be_root_port(port) and (path := root_path(port)) < best:
            best, tree.root_port = path, port
    tree.root = best[0]
    tree.times = _root_times(tree)


def _root_times(tree: Tree) -> Times:
    if tree.root_port is None:
        return tree.bridge_times
    age, max_age, hello, forward_delay, hops = tree.root_port.times
    if tree.is_msti:
        return Times(remaining_hops=hops - 1)
    if tree.root_port.link.info_internal:
        hops -= 1
    else:
        age, hops = age + 1, tree.bridge_times.remaining_hops
    # A root that asks for no Forward Delay must not switch the waiting states off.
    return Times(age, max_age, max(hello, 1), max(forward_delay, 1), hops)


def designated_vector(port: TreePort) -> Vector:
    """designatedPriority (13.27.20)."""
    tree = port.tree
    root, external, regional_root, internal, _, _ = tree.root
    if not port.link.send_rstp and not tree.is_msti:
        # All that a Configuration BPDU can say, so that both ends compare the same things.
        regional_root, internal = tree.bridge_id, 0
    return Vector(root, external, regional_root, internal, tree.bridge_id, port.port_id)


def select_role(port: TreePort, designated: Vector) -> Role:
    """The last part of updtRolesTree (13.29.34)."""
    if port.info_is == "disabled":
        return "disabled"
    if follows_cist(port):
        role = port.link.cist.role
        return "master" if role == "root" else role
    if port is port.tree.root_port:
        return "root"
    if port.info_is != "received" or designated < port.vector:
        return "designated"
    return "backup" if from_own_bridge(port) else "alternate"
