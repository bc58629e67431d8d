"""The links and bridges without which some bridge has no working cable."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from controller.config import Network
from controller.insight.review.aggregates import is_routed, is_shut, plug_title
from controller.insight.review.findings import Finding, listed
from controller.insight.review.wires import Place, Wires


class WeakPoint(NamedTuple):
    name: str  # as in `link s1:1 - s2:1`
    bridge: str | None
    ends: Sequence[Place]
    ports: tuple[str, ...]
    lost: list[str]


def single_points(wires: Wires, network: Network, points: list[WeakPoint]) -> Iterator[Finding]:
    """One finding for those that lack a cable, and one for those that a shut cable would mend."""
    by_spare = defaultdict(list)
    spares: dict[str, None] = {}
    for point in sorted(points, key=lambda point: -len(point.lost)):
        loose = wires.loose.keys() - {point.bridge}
        if loose.isdisjoint(point.lost) or loose.issubset(point.lost):  # or a cable may join them
            spare = _shut_spare(network, point)
            by_spare[bool(spare)].append(point)
            spares.update(dict.fromkeys(spare))
    if len(network.names()) == 2:  # nobody needs telling that their one cable is the only one
        by_spare.pop(False, None)
    for mendable, alike in by_spare.items():
        worst, shut = alike[0], tuple(spares) if mendable else ()
        if alike[1:]:
            names = listed(f"{each.name} (cuts off {listed(each.lost)})" for each in alike)
            text = f"There are {len(alike)} single points of failure, the worst first: {names}."
            remedy = "Add links that go around them."
        else:
            text = (
                f"{worst.name[0].upper()}{worst.name[1:]} is a single point of failure: "
                f"without it, no {'working ' * bool(shut)}cable leads to {listed(worst.lost)}."
            )
            remedy = f"Add a link around {worst.bridge}." if worst.bridge else "Add a second link."
        if shut:
            text += f" A spare cable is shut down at {listed(shut)}."
            remedy = f"Bring {listed(shut)} up."
        owners = ([each.bridge] if each.bridge else [n for n, _ in each.ends] for each in alike)
        yield Finding(
            "single-point-of-failure",
            text,
            remedy,
            tuple(dict.fromkeys(name for names in owners for name in names)),
            shut or tuple(port for each in alike for port in each.ports),
            after=tuple(each.name for each in alike),
        )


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
