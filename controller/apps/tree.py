"""The tree as the apps' frames meet it: what lies behind a port, and which way leads where."""

from functools import cached_property

import networkx as nx

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Segment, Switch
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import swap_local
from controller.protocol import vlans


def end_at(fabric: Fabric, dpid: int, interface: int) -> End | None:
    switch = fabric.switches.get(dpid)
    return switch.ends.get(switch.bridge.port_of(swap_local(interface))) if switch else None


def is_dead(fabric: Fabric, end: End) -> bool:
    """Whether this is a link between bridges that carries nothing."""
    if end.segment is None:
        return not end.usable and not end.switch.bridge.is_edge(end.number)
    works = end.usable and any(other.usable for other in end.others)
    return not works or fabric.links.is_broken(end.segment)


def is_blocked(fabric: Fabric, sharing: Sharing, end: End) -> bool:
    """Whether this is a working link between two of our ports, which no tree uses."""
    return bool(end.peer) and not sharing.on_tree(end) and not is_dead(fabric, end)


def spreads(fabric: Fabric, end: End) -> bool:
    """Whether it leads to a hub or a foreign bridge."""
    is_shared = bool(end.segment and end.port and not end.port.point_to_point)
    return is_shared or len(end.others) > 1 or fabric.links.is_foreign(end)


def is_home(fabric: Fabric, end: End) -> bool:
    """Whether a host whose frame came in by this port must be plugged in right there."""
    current = fabric.switches.get(end.switch.dpid) is end.switch and end.port is not None
    return current and not end.segment and not fabric.links.is_foreign(end)


class Tree:
    """The ports that forward in one VLAN, just now."""

    def __init__(self, fabric: Fabric, vlan: int) -> None:
        self._fabric = fabric
        self._vlan = vlan
        self._ways: dict[Switch, dict[Switch, End | None]] = {}

    def _forwards(self, end: End) -> bool:
        return end.usable and vlans.has(self._fabric.gates.ordered(end).forwarding, self._vlan)

    @cached_property
    def _graph(self) -> "nx.Graph[Switch | Segment]":
        """Each open port joins its switch to its link."""
        graph: nx.Graph[Switch | Segment] = nx.Graph()
        for switch in self._fabric.switches.values():
            for end in () if switch.absent else switch.ends.values():
                if end.segment and self._forwards(end):
                    graph.add_edge(switch, end.segment, end=end)
        return graph

    def ways_to(self, goal: Switch) -> dict[Switch, End | None]:
        """For each switch that open links join to the goal, its port in that direction."""
        if goal not in self._ways:
            steps = nx.bfs_edges(self._graph, goal) if goal in self._graph else ()
            self._ways[goal] = {goal: None} | {
                far: self._graph.edges[near, far]["end"]
                for near, far in steps
                if isinstance(far, Switch)
            }
        return self._ways[goal]

    def exits(self, switch: Switch) -> list[End]:
        """The open ports, here or on a switch that is joined to here, with unknown hosts beyond."""
        return [
            end
            for member in self.ways_to(switch)
            for end in member.ends.values()
            if self._forwards(end) and spreads(self._fabric, end)
        ]


def way(ways: dict[Switch, End | None], switch: Switch) -> set[End]:
    """The ports by which the tree leads from here to its first switch, as far as the next hub."""
    passed = set()
    while end := ways.get(switch):
        passed.add(end)
        if end.peer is None:
            break
        switch = end.peer.switch
    return passed
