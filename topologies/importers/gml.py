"""The nodes and edges of a GML file.

NetworkX's reader refuses what real files have: repeated edges, and text that is not ASCII.
"""

import html
import re
from collections import Counter

from controller.config.errors import quoted
from topologies.importers.graphs import MAX_EDGES, MAX_NODES, Edge, Graph, Node
from topologies.importers.reading import MAX_DEPTH, MAX_ELEMENTS, ProjectError, over_limit

_Pairs = list[tuple[str, "str | _Pairs"]]

_TOKEN = re.compile(r'#[^\r\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_MOST = {"node": MAX_NODES, "edge": MAX_EDGES}


def parse(text: str) -> Graph:
    graphs = _lists(_pairs(text), "graph")
    if len(graphs) != 1:
        raise ProjectError("not a network in GML: expected exactly one 'graph [ ... ]'")
    graph = graphs[0]
    nodes = [
        Node(_value(node, "id", "label"), _value(node, "label", "name", "id"))
        for node in _lists(graph, "node")
        if _value(node, "isgroup") != "1"  # a frame that yEd draws around other nodes
    ]
    directed = _value(graph, "directed") == "1"
    edges = [
        Edge((_value(edge, "source"), _value(edge, "target")), directed)
        for edge in _lists(graph, "edge")
    ]
    return Graph(nodes, edges)


def _pairs(text: str) -> _Pairs:
    """A file is keys with values, and a value is a word, a string or more pairs in brackets."""

    def refusal(at: int, cause: str) -> ProjectError:
        line = text.count("\n", 0, at) + 1
        return ProjectError(f"line {line}: not valid GML: {cause}")

    open_lists: list[_Pairs] = [[]]
    key, values = None, 0
    counts: Counter[str] = Counter()
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None:
            if not token[0].isalpha() and token[0] != "_":
                raise refusal(found.start(), f"expected a key, not {quoted(token)}")
            key = token.lower()
        elif token == "]" or token.count('"') == 1:
            raise refusal(found.start(), f"{quoted(key)} has no value, or its quote is not closed")
        else:
            value: str | _Pairs = [] if token == "[" else token.strip('"')
            open_lists[-1].append((key, value))
            if isinstance(value, list):
                open_lists.append(value)
                counts[key] += 1
            if counts[key] > _MOST.get(key, MAX_ELEMENTS):
                raise over_limit(counts[key] - 1, f"{key}s")
            if len(open_lists) > MAX_DEPTH:
                raise over_limit(MAX_DEPTH, "levels")
            key, values = None, values + 1
            if values > MAX_ELEMENTS:
                raise over_limit(MAX_ELEMENTS, "values")
    if key or len(open_lists) > 1:
        raise refusal(len(text.rstrip()), "the file ends too early")
    return open_lists[0]


def _lists(pairs: _Pairs, wanted: str) -> list[_Pairs]:
    return [value for key, value in pairs if key == wanted and isinstance(value, list)]


def _value(pairs: _Pairs, *wanted: str) -> str:
    """Of the first of these keys that has one."""
    values = {key: value for key, value in pairs if isinstance(value, str)}
    return html.unescape(next(filter(None, map(values.get, wanted)), "")[:1000])
