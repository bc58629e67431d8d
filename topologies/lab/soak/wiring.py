"""The network as the steps have left it, and which hosts must therefore hear each other."""

from itertools import permutations

import networkx as nx

from controller.protocol import vlans
from controller.protocol.ports import aggregates
from controller.protocol.settings import PortSettings
from topologies.lab.plan import End, Plan

Cable = tuple[End, End]


class Wiring:
    """`steps.py` writes it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.network = plan.network
        self.cables = [cable for cable in plan.cables if cable[1].node not in plan.hosts]
        self.places = {name: host.at for name, host in plan.hosts.items()}
        self.cut: set[Cable] = set()
        self.silent: set[Cable] = set()  # in one direction at least
        self.deleted: set[End] = set()

    def is_whole(self, cable: Cable) -> bool:
        return cable not in self.cut and cable not in self.silent and self.deleted.isdisjoint(cable)

    def link(self, cable: Cable) -> list[Cable]:
        """The cable alone, or all that lead to its hub."""
        hub = cable[1].node
        return [c for c in self.cables if c[1].node == hub] if hub in self._plan.hubs else [cable]

    def port(self, end: End) -> PortSettings:
        bridge = self.network.settings(end.node)
        return bridge.port(aggregates(bridge).get(end.port, end.port))

    def vlan(self, host: str) -> int:
        return self.port(self.places[host]).membership.pvid

    def carries(self, end: End, vlan: int) -> bool:
        if end.node in self._plan.hubs:
            return True
        port = self.port(end)
        return not (port.shutdown or port.routed) and vlans.has(port.membership.carried, vlan)

    def joined(self) -> set[tuple[str, str]]:
        """The ordered pairs of hosts that share a VLAN, and have whole cables that carry it."""
        pairs: set[tuple[str, str]] = set()
        for vlan in set(map(self.vlan, self.places)):
            graph: nx.Graph[str] = nx.Graph()
            for near, far in filter(self.is_whole, self.cables):
                if self.carries(near, vlan) and self.carries(far, vlan):
                    graph.add_edge(near.node, far.node)
            for host, at in self.places.items():
                if self.vlan(host) == vlan and self.carries(at, vlan):
                    graph.add_edge(host, at.node)
            for nodes in nx.connected_components(graph):
                pairs.update(permutations(nodes & self.places.keys(), 2))
        return pairs

    def within_earshot(self) -> set[tuple[str, str]]:
        """The senders and receivers for which the receiver's port carries the sender's VLAN."""
        return {
            (sender, receiver)
            for sender, receiver in permutations(self.places, 2)
            if self.carries(self.places[receiver], self.vlan(sender))
        }
