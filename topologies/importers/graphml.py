"""The nodes and edges of a GraphML file."""

from xml.etree.ElementTree import Element

from topologies.importers.graphs import MAX_EDGES, MAX_NODES, Edge, Graph, Node
from topologies.importers.reading import ProjectError, parse_xml

_LABELS = ("label", "name")
_MOST = {"node": MAX_NODES, "edge": MAX_EDGES, "hyperedge": MAX_EDGES, "endpoint": MAX_EDGES}


def parse(text: str) -> Graph:
    root = parse_xml(text, _MOST)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        raise ProjectError("not a network in GraphML: expected <graphml> with exactly one <graph>")
    meanings = {key.get("id"): key.get("attr.name", "").lower() for key in root.findall("key")}
    # A node that holds a graph is only a frame, drawn around the nodes inside it.
    nodes = [node for node in root.iter("node") if node.find("graph") is None]
    directed = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    edges = [
        Edge(
            (edge.get("source", ""), edge.get("target", "")),
            edge.get("directed", directed) == "true",
        )
        for edge in root.iter("edge")
    ]
    edges += [
        Edge(tuple(end.get("node", "") for end in hyperedge.findall("endpoint")))
        for hyperedge in root.iter("hyperedge")
    ]
    return Graph([Node(node.get("id", ""), _label(node, meanings)) for node in nodes], edges)


def _label(node: Element, meanings: dict[str | None, str]) -> str:
    data = {meanings.get(each.get("key")): each.text for each in node.findall("data")}
    drawn = node.findtext(".//NodeLabel")  # where yEd keeps it
    labels = (*map(data.get, _LABELS), drawn)
    return next((label.strip() for label in labels if label and label.strip()), node.get("id", ""))
