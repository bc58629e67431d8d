"""Whether opening a port would complete a cycle.

Think of a graph whose vertices are the bridges and the links, with an edge for each port that may
be forwarding. A port that was ordered closed keeps its edge until the close is certain. The graph
must stay a forest, which a union-find checks in nearly constant time for each opening.

There is one such graph for each class of VLANs: those that every port treats alike. Where a
link's native VLANs differ, untagged frames change their VLAN on it while tagged ones keep theirs.
So each class then gets a second graph, with negative numbers, in which native VLANs are joined.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise

import networkx

from controller.fabric.enforcement.state import GateStates
from controller.fabric.model import End, Segment, Switch
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

_Vertex = tuple[Switch | Segment | None, int]
_UNTAGGED = 0


class Interlock:
    def __init__(self, segments: Iterable[Segment], gates: GateStates) -> None:
        self._segments = segments
        self._gates = gates
        self._parents: dict[_Vertex, _Vertex] = {}
        self._classes: list[Vlans] = []
        self._members: dict[Vlans, list[int]] = {}  # a set of VLANs -> one VLAN of each class in it
        self._mismatched: set[Vlans] = set()  # each native VLAN that differs from its far end's

    def invalidate(self) -> None:
        """An edge went away, or the links changed."""
        self._members = {}

    def admit(self, end: End, wanted: Vlans) -> bool:
        """Count the end as open in these VLANs, unless that closes a cycle in any of them."""
        if end.segment is None:
            return True
        if wanted not in self._members:
            self._build(wanted)
        for count, (bridge, segment) in enumerate(self._edges(end, wanted)):
            if not self._unite(bridge, segment) and end.switch.bridge.settings.interlock:
                if count:
                    self.invalidate()
                return False
        return True

    def cycle(self, end: End, wanted: Vlans) -> list[End]:
        """The open ends that would form a cycle with this one, in order."""
        if wanted not in self._members:
            self._build(wanted)
        graph: networkx.Graph[_Vertex] = networkx.Graph()
        for other in self._ends():
            graph.add_edges_from(self._edges(other, self._gates[other].may_forward), end=other)
        for start, goal in self._edges(end, wanted):
            with suppress(networkx.NetworkXException):
                path = networkx.shortest_path(graph, start, goal)
                return [graph.edges[step]["end"] for step in pairwise(path)]
        return []

    def _native_vlan(self, end: End) -> int:
        return self._gates[end].framing.native_vlan

    def _ends(self) -> Iterator[End]:
        return (end for segment in self._segments for end in segment.ends)

    def _build(self, wanted: Vlans) -> None:
        natives = ({self._native_vlan(end) for end in each.ends} for each in self._segments)
        self._mismatched = {1 << vlan for each in natives if len(each) > 1 for vlan in each}
        open_in = {self._gates[end].may_forward for end in self._ends()}
        sets = {wanted, *self._members, *self._mismatched, *open_in}
        classes = vlans.partition(sets)
        unchanged = self._members and classes == self._classes
        self._classes = classes
        self._members = {each: [vlans.highest(c) for c in classes if c & each] for each in sets}
        if unchanged:
            return
        self._parents = {}
        for end in self._ends():
            for bridge, wire in self._edges(end, self._gates[end].may_forward):
                self._unite(bridge, wire)

    def _edges(self, end: End, open_in: Vlans) -> Iterator[tuple[_Vertex, _Vertex]]:
        segment = end.segment
        if segment is None:
            return
        members = self._members.get(open_in)
        if members is None:
            members = [vlans.highest(each) for each in self._classes if each & open_in]
        # Nothing is known of the links among absent switches, so they all count as one.
        bridge = None if end.switch.absent else end.switch
        for vlan in members:
            yield (bridge, vlan), (segment, vlan)
            if self._mismatched:
                is_native = vlan == self._native_vlan(end)
                yield (bridge, -vlan), (segment, _UNTAGGED if is_native else -vlan)

    def _unite(self, first: _Vertex, second: _Vertex) -> bool:
        first, second = self._find(first), self._find(second)
        if first == second:
            return False
        self._parents[second] = first
        return True

    def _find(self, vertex: _Vertex) -> _Vertex:
        parents = self._parents
        while (parent := parents.get(vertex)) is not None:
            grandparent = parents.get(parent)
            if grandparent is None:
                return parent
            parents[vertex] = grandparent
            vertex = grandparent
        return vertex
