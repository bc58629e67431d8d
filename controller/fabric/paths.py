"""The way that frames take between two places, over the ports that are open now."""

from collections.abc import Callable

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Node
from controller.fabric.reasons import tree_title
from controller.protocol import vlans

Place = tuple[str, int | None]
_Hop = tuple[End, End]


def explain_path(fabric: Fabric, start: Place, end: Place, vlan: int | None = None) -> list[str]:
    first, last = fabric.node(start[0]), fabric.node(end[0])
    doors = [_door(node, place[1]) for node, place in ((first, start), (last, end))]
    if vlan is None:
        vlan = next((door.shape[0] for door in doors if door), 1)
    if not 1 <= vlan <= vlans.MAX_VLAN:
        raise LookupError(f"there is no VLAN {vlan}; VLANs run from 1 to {vlans.MAX_VLAN}")
    bit = 1 << vlan
    for door in doors:
        if door and not door.sent.forwarding & bit:
            carries = door.port and door.port.settings.membership.carried & bit
            why = "is not forwarding in" if carries else "does not carry"
            return [f"There is no path: {door.label} {why} VLAN {vlan}."]
    if first is last:
        return [f"Both are on {first.name}, so frames in VLAN {vlan} cross no link."]
    route = _route(first, last, lambda each: bool(each.sent.forwarding & bit))
    if route is None:
        text = f"No open links join {first.name} to {last.name} in VLAN {vlan}"
        foreign = any(e.foreign for node in fabric.nodes.values() for e in node.ends.values())
        return [f"{text}, but a path may cross foreign bridges." if foreign else f"{text}."]
    tree = next(tree for tree in first.bridge.trees.values() if tree.vlans & bit)
    names = " -> ".join([first.name, *(far.node.name for _, far in route)])
    follows = "has a tree of its own" if tree.number == vlan and not tree.is_msti else None
    sentences = [f"VLAN {vlan} {follows or 'follows ' + tree_title(first, tree)}: {names}."]
    sentences += [f"{_with_role(near, bit)} to {_with_role(far, bit)}." for near, far in route]
    shortest = _route(first, last, lambda each: each.usable)
    if shortest and len(shortest) < len(route):
        closed = [e for hop in shortest for e in hop if not e.sent.forwarding & bit]
        blocked = ", ".join(_with_role(each, bit) for each in closed)
        sentences.append(f"A way with fewer hops is closed at {blocked}.")
    return sentences


def _door(node: Node, port: int | None) -> End | None:
    if port is not None and port not in node.bridge.interfaces:
        raise LookupError(f"{node.name} has no port {port}")
    return None if port is None else node.ends[node.bridge.port_of(port)]


def _with_role(end: End, vlan_bit: int) -> str:
    roles = (p.role for _, p in end.node.bridge.tree_ports(end.number) if p.tree.vlans & vlan_bit)
    return f"{end.label} ({next(roles, 'not in this VLAN')})"


def _route(first: Node, last: Node, passes: Callable[[End], bool]) -> list[_Hop] | None:
    routes: dict[Node, list[_Hop]] = {first: []}
    queue = [first]
    for node in queue:
        for near in filter(passes, node.ends.values()):
            for far in filter(passes, near.others):
                if far.node not in routes:
                    routes[far.node] = [*routes[node], (near, far)]
                    queue.append(far.node)
    return routes.get(last)
