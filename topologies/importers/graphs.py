"""A graph as a network: a bridge with one host for each node, and a link for each edge."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from controller.config.errors import quoted
from controller.config.layers import Keys
from controller.config.schema import MAX_BRIDGES
from topologies.importers.names import Names
from topologies.importers.reading import ProjectError

MAX_NODES = MAX_BRIDGES
MAX_EDGES = 50_000


class Node(NamedTuple):
    id: str
    label: str


class Edge(NamedTuple):
    ends: tuple[str, ...]  # the nodes' IDs; a hyperedge has more than two
    directed: bool = False


class Graph(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]


def document_of(graph: Graph) -> Keys:
    """Datapath IDs and port numbers follow the file's order, so the first node is the root."""
    if not graph.nodes:
        raise ProjectError("the graph has no nodes")
    names = Names(node.label for node in graph.nodes)
    bridges: dict[str, str] = {}
    for number, node in enumerate(graph.nodes, 1):
        if node.id in bridges:
            raise ProjectError(f"two nodes have the id {quoted(node.id)}")
        bridges[node.id] = names.give(node.label, f"s{number}")
    for number, edge in enumerate(graph.edges, 1):
        for end in edge.ends:
            if end not in bridges:
                raise ProjectError(f"edge {number} ends at {quoted(end)}, which is no node's id")
    numbered = list(enumerate(bridges.values(), 1))
    return {
        "bridges": {name: {"dpid": number} for number, name in numbered},
        "links": [[bridges[end] for end in ends] for ends in _cables(graph.edges)],
        "hosts": {names.give("", f"h{number}"): {"at": name} for number, name in numbered},
    }


def _cables(edges: list[Edge]) -> Iterator[tuple[str, ...]]:
    """A directed edge and its reverse are one cable. Edges that repeat are parallel ones."""
    awaited: Counter[tuple[str, ...]] = Counter()
    for ends, directed in edges:
        if directed and awaited[ends]:
            awaited[ends] -= 1
        else:
            awaited[ends[::-1]] += directed
            yield ends
