"""The fabric's ports as the cables join them, and where a frame can get to over them."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from functools import cached_property
from itertools import combinations, permutations

import networkx as nx

from controller.fabric.fabric import Fabric
from controller.fabric.model import End
from controller.protocol import vlans
from controller.protocol.settings import BridgeSettings, Membership, PortSettings
from controller.protocol.state import TreePort
from controller.protocol.vlans import Vlans

Place = tuple[str, int]  # a bridge's name, and a port's number
Arrival = tuple[str, int]  # a bridge's name, and the VLAN that a frame is in there


class Wires:
    """Of one moment. It takes the cables as given, since discovery misses those at shut ports."""

    def __init__(
        self,
        fabric: Fabric,
        cables: Iterable[Iterable[Place]],
        loose_ends: Iterable[Place] = (),
        halves: Container[str] = (),  # the switches that are half of a pair
    ) -> None:
        self.fabric = fabric
        self.loose: dict[str, Vlans] = {}  # what may leave each bridge by a cable that is not known
        for name, number in loose_ends:
            self.loose[name] = self.loose.get(name, vlans.NONE) | self.carried_at((name, number))
        joined: nx.Graph[End] = nx.Graph()
        for cable in cables:  # an aggregate's cables have the same ends, so make one link
            nx.add_path(joined, filter(None, map(self.end, cable)))
        self.links = [in_order(ends) for ends in nx.connected_components(joined) if len(ends) > 1]
        self.hops: dict[str, list[tuple[End, End]]] = {name: [] for name in fabric.dpids}
        for near, far in self.pairs():
            self.hops[near.switch.name].append((near, far))
            self.hops[far.switch.name].append((far, near))
        between_halves = (link for link in self.links if all(e.switch.name in halves for e in link))
        self.never_blocked = {end for link in between_halves for end in link}

    @cached_property
    def retagging(self) -> bool:
        """Whether the ends of any link disagree on which frames have no tag."""
        return any(map(retags, self.links))

    @cached_property
    def joined(self) -> dict[str, int]:
        """The parts that cables join, shut or not."""
        return self.parts(lambda end: True)

    def end(self, place: Place) -> End | None:
        """None for a routed port."""
        switch = self.fabric.switch(place[0])
        end = switch.ends.get(switch.bridge.port_of(place[1]))
        return end if end and end.port else None

    def carried_at(self, place: Place) -> Vlans:
        """A member carries its aggregate's VLANs."""
        bridge = self.fabric.bridges[place[0]]
        return bridge.settings.port(bridge.port_of(place[1])).membership.carried

    def pairs(self) -> Iterator[tuple[End, End]]:
        for link in self.links:
            yield from combinations(link, 2)

    def forwarding(self, end: End) -> Vlans:
        return self.fabric.gates.ordered(end).forwarding

    def open_in(self, end: End) -> Vlans:
        """In the real network. There a pair is one bridge, which blocks no link of its own."""
        passing = self.forwarding(end)
        if end in self.never_blocked:
            for _, port in end.switch.bridge.tree_ports(end.number):
                if port.role == "alternate":
                    passing |= port.tree.vlans & carried(end)
        return passing

    def flood(self, start: Arrival, passes: Callable[[End], Vlans]) -> set[Arrival]:
        """Where a broadcast gets to, if each port lets those VLANs through."""
        reached, queue = {start}, [start]
        for bridge, vlan in queue:
            for near, far in self.hops[bridge]:
                if vlans.has(passes(near), vlan):
                    arrival = far.switch.name, vlan_beyond(near, far, vlan)
                    if arrival not in reached and vlans.has(passes(far), arrival[1]):
                        reached.add(arrival)
                        queue.append(arrival)
        return reached

    def in_looped_parts(self, joins: Callable[[End], bool]) -> set[str]:
        """The bridges of each part in which such ports form a cycle."""
        parts = self.parts(joins)
        ends = (list(filter(joins, link)) for link in self.links)
        hops = Counter(parts[end.switch.name] for link in ends for end in link[1:])
        sizes = Counter(parts.values())
        return {name for name, part in parts.items() if hops[part] >= sizes[part]}

    def distances(self, start: str) -> dict[str, int]:
        """In cables, to each bridge that they lead to."""
        found, queue = {start: 0}, [start]
        for bridge in queue:
            for name in (far.switch.name for _, far in self.hops[bridge]):
                if name not in found:
                    found[name] = found[bridge] + 1
                    queue.append(name)
        return found

    def parts(self, joins: Callable[[End], bool]) -> dict[str, int]:
        """A number for each bridge, which those share that such ports join."""
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(self.hops)
        for link in self.links:
            nx.add_path(graph, [end.switch.name for end in link if joins(end)])
        return {name: n for n, part in enumerate(nx.connected_components(graph)) for name in part}


def in_order(ends: Iterable[End]) -> list[End]:
    return sorted(ends, key=lambda end: (end.switch.dpid, end.number))


def settings_of(end: End) -> PortSettings:
    return end.switch.bridge.settings.port(end.number)


def membership(end: End) -> Membership:
    return settings_of(end).membership


def in_service(end: End) -> bool:
    return not settings_of(end).shutdown


def is_silent(end: End) -> bool:
    """It neither sends nor heeds BPDUs."""
    port = settings_of(end)
    return port.bpdu_filter or not (port.enabled and end.switch.bridge.settings.enabled)


def carried(end: End) -> Vlans:
    """What the port would forward if no tree blocked it."""
    return membership(end).carried if in_service(end) else vlans.NONE


def retags(link: Iterable[End]) -> bool:
    ports = list(map(membership, link))
    return any(near.untagged & ~(1 << far.pvid) for near, far in permutations(ports, 2))


def vlan_beyond(near: End, far: End, vlan: int) -> int:
    """A frame that leaves without a tag arrives in the far end's native VLAN."""
    return membership(far).pvid if vlans.has(membership(near).untagged, vlan) else vlan


def tree_port(end: End, vlan: int) -> TreePort | None:
    ports = (port for _, port in end.switch.bridge.tree_ports(end.number))
    return next((port for port in ports if vlans.has(port.tree.vlans, vlan)), None)


def label(end: End) -> str:
    return port_label(end.switch.bridge.settings, end.number)


def port_label(bridge: BridgeSettings, number: int) -> str:
    return f"{bridge.name}:{bridge.port(number).name or number}"


def labels(ends: Iterable[End]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(label, ends)))


def owners(ends: Iterable[End]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(end.switch.name for end in ends))
