"""The way that frames take between two places, over the ports that are open now."""

from collections.abc import Callable
from itertools import pairwise

import networkx

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.insight.reasons import end_title, port_title, tree_title
from controller.protocol import vlans

Location = tuple[str, int | None]
_Hop = tuple[End, End]


def explain_path(
    fabric: Fabric, start: Location, end: Location, vlan: int | None = None
) -> list[str]:
    return trace_path(fabric, start, end, vlan)[0]


def trace_path(
    fabric: Fabric, start: Location, end: Location, vlan: int | None = None
) -> tuple[list[str], list[End]]:
    """The sentences, and the ports on the way."""
    first, last = fabric.switch(start[0]), fabric.switch(end[0])
    doors = [_door(switch, place[1]) for switch, place in ((first, start), (last, end))]
    if vlan is None:
        vlan = next((fabric.gates.framing(door).native_vlan for door in doors if door), 1)
    if not 1 <= vlan <= vlans.MAX_VLAN:
        raise LookupError(f"there is no VLAN {vlan}; VLANs run from 1 to {vlans.MAX_VLAN}")
    bit, ordered = 1 << vlan, fabric.gates.ordered
    for door in doors:
        if door and not ordered(door).forwarding & bit:
            carries = door.port and door.port.settings.membership.carried & bit
            why = "is not forwarding in" if carries else "does not carry"
            return [f"There is no path: {end_title(door)} {why} VLAN {vlan}."], []
    passed = [door for door in doors if door]
    if first is last:
        return [f"Both are on {first.name}, so frames in VLAN {vlan} cross no link."], passed
    route = _route(fabric, first, last, lambda each: bool(ordered(each).forwarding & bit))
    if route is None:
        text = f"No open links join {first.name} to {last.name} in VLAN {vlan}"
        ends = (each for switch in fabric.switches.values() for each in switch.ends.values())
        foreign = any(map(fabric.links.is_foreign, ends))
        return [f"{text}, but a path may cross foreign bridges." if foreign else f"{text}."], []
    tree = next(tree for tree in first.bridge.trees.values() if tree.vlans & bit)
    names = " -> ".join([first.name, *(far.switch.name for _, far in route)])
    follows = "has a tree of its own" if vlan in tree.numbers and not tree.is_msti else None
    sentences = [f"VLAN {vlan} {follows or 'follows ' + tree_title(first, tree)}: {names}."]
    sentences += [f"{_with_role(near, bit)} to {_with_role(far, bit)}." for near, far in route]
    shortest = _route(fabric, first, last, lambda each: each.usable)
    if shortest and len(shortest) < len(route):
        closed = [e for hop in shortest for e in hop if not ordered(e).forwarding & bit]
        blocked = ", ".join(_with_role(each, bit) for each in closed)
        sentences.append(f"A way with fewer hops is closed at {blocked}.")
    return sentences, passed + [each for hop in route for each in hop]


def _door(switch: Switch, port: int | None) -> End | None:
    if port is not None and port not in switch.bridge.interfaces:
        raise LookupError(f"{switch.name} has no port {port}")
    if port is not None and switch.bridge.port_of(port) not in switch.bridge.ports:
        raise LookupError(
            f"{port_title(switch, port)} is a routed port, so no frame is bridged there"
        )
    return None if port is None else switch.ends[switch.bridge.port_of(port)]


def _with_role(end: End, vlan_bit: int) -> str:
    roles = (p.role for _, p in end.switch.bridge.tree_ports(end.number) if p.tree.vlans & vlan_bit)
    return f"{end_title(end)} ({next(roles, 'not in this VLAN')})"


def _route(
    fabric: Fabric, first: Switch, last: Switch, passes: Callable[[End], bool]
) -> list[_Hop] | None:
    graph: networkx.DiGraph[Switch] = networkx.DiGraph()
    for switch in fabric.switches.values():
        graph.add_node(switch)
        for near in filter(passes, switch.ends.values()):
            for far in filter(passes, near.others):
                if not graph.has_edge(switch, far.switch):
                    graph.add_edge(switch, far.switch, hop=(near, far))
    way = networkx.single_source_shortest_path(graph, first).get(last)
    return None if way is None else [graph.edges[step]["hop"] for step in pairwise(way)]
