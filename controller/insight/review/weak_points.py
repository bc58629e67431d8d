"""The links and bridges without which some bridge has no working cable."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, permutations
from typing import NamedTuple

import networkx as nx

from controller.config import Network, interfaces
from controller.config.numbering import port_names
from controller.insight.review.findings import Finding, listed
from controller.insight.review.places import is_routed, is_shut, plug_title
from controller.insight.review.wires import Place, Wires


class WeakPoint(NamedTuple):
    name: str  # as in `link s1:1 - s2:1`
    bridge: str | None
    ends: Sequence[Place]
    ports: tuple[str, ...]
    lost: list[str]


class SinglePoints(NamedTuple):
    findings: list[Finding]  # those that a shut cable would mend, and those that lack a cable
    remarks: list[Finding]  # where nobody laid a spare cable at all, they are no news


def single_points(wires: Wires, network: Network, points: list[WeakPoint]) -> SinglePoints:
    plain = _without_a_spare(network)
    evident, lacking, mendable = [], [], []
    spares: list[str] = []
    for point in sorted(points, key=lambda point: -len(point.lost)):
        loose = wires.loose.keys() - {point.bridge}
        if loose & set(point.lost) and loose - set(point.lost):
            continue  # a cable that is not known may join them
        if point.bridge and _is_a_stack(network, point.bridge, point.lost):
            continue
        if point.lost[0] in plain:
            evident.append(point)
        elif spare := _shut_spare(network, point):
            mendable.append(point)
            spares += spare
        else:
            lacking.append(point)
    found = SinglePoints([], [])
    if mendable:
        shut = tuple(dict.fromkeys(spares))
        text = f"{_described(mendable, 'working cable')} A spare cable is shut down at "
        finding = _finding(mendable, f"{text}{listed(shut)}.", f"Bring {listed(shut)} up.")
        found.findings.append(finding._replace(ports=shut))
    if lacking:
        found.findings.append(_finding(lacking, _described(lacking, "cable"), _remedy(lacking)))
    if evident:
        where = "" if len(plain) == len(network.names()) else f" among {listed(_named(evident))}"
        text = f"No link{where} has a spare, so each is a single point of failure."
        found.remarks.append(_finding(evident, text, _remedy(evident)))
    return found


def _without_a_spare(network: Network) -> set[str]:
    """The bridges of each part whose cables, working or not, are a tree."""
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(network.names())
    for link in network.wiring().links:
        nx.add_path(graph, [name for name, _ in link])
    parts = nx.connected_components(graph)
    return {name for part in parts if nx.is_tree(graph.subgraph(part)) for name in part}


def _is_a_stack(network: Network, bridge: str, lost: list[str]) -> bool:
    """Whether each lost neighbour has cables to two of its units, as at 1/0/49 and 2/0/49."""
    names, units = port_names(network.keys(bridge)), defaultdict(set)
    for link in network.wiring().links:
        for (near, number), (far, _) in permutations(link, 2):
            if near == bridge and far in lost:
                place = interfaces.position(names.get(number, ""))
                units[far].add(place.slot[0] if place and len(place.slot) > 1 else None)
    return all(len(each) > 1 for each in units.values())


def _described(points: list[WeakPoint], cable: str) -> str:
    if points[1:]:
        names = listed(f"{each.name} (cuts off {listed(each.lost)})" for each in points)
        return f"There are {len(points)} single points of failure, the worst first: {names}."
    name, lost = points[0].name, listed(points[0].lost)
    return (
        f"{name[0].upper()}{name[1:]} is a single point of failure: "
        f"without it, no {cable} leads to {lost}."
    )


def _remedy(points: list[WeakPoint]) -> str:
    if points[1:]:
        return "Add links that go around them."
    return f"Add a link around {points[0].bridge}." if points[0].bridge else "Add a second link."


def _named(points: list[WeakPoint]) -> tuple[str, ...]:
    names = ([each.bridge] if each.bridge else [name for name, _ in each.ends] for each in points)
    return tuple(dict.fromkeys(chain(*names)))


def _finding(points: list[WeakPoint], text: str, remedy: str) -> Finding:
    ports = tuple(port for each in points for port in each.ports)
    after = tuple(each.name for each in points)
    return Finding("single-point-of-failure", text, remedy, _named(points), ports, after=after)


def _shut_spare(network: Network, point: WeakPoint) -> tuple[str, ...]:
    """The shut ports of the cables that would still join the lost bridges to the others."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(network.names())
    spares = []
    for link in network.wiring().links:
        gone = point.ends if len(link) > 2 else link * (link[0] in point.ends)
        ends = [e for e in link if e not in gone and e[0] != point.bridge]
        ends = [end for end in ends if not is_routed(network, end)]
        nx.add_path(graph, [name for name, _ in ends])
        if len({name in point.lost for name, _ in ends}) > 1:
            spares += [end for end in ends if is_shut(network, end)]
    if not all(nx.node_connected_component(graph, name) - set(point.lost) for name in point.lost):
        return ()
    return tuple(plug_title(network, end) for end in spares)
