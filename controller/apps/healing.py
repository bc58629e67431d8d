"""What a change of the tree has made wrong, in an app's memory and in its flows. Only reads."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

from controller.apps.flows import AppFlow, Flows
from controller.apps.hosts import Hosts
from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import swap_local
from controller.protocol import vlans

# By switch and host: the port that now leads to it, or None where that cannot be known.
Corrections = dict[tuple[int, int], int | None]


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


class Tree:
    """The ports that forward in one VLAN."""

    def __init__(self, fabric: Fabric, vlan: int) -> None:
        self._fabric = fabric
        self._vlan = vlan
        self._ways: dict[Switch, dict[Switch, End | None]] = {}

    def forwards(self, end: End) -> bool:
        return end.usable and vlans.has(self._fabric.gates.ordered(end).forwarding, self._vlan)

    def ways_to(self, goal: Switch) -> dict[Switch, End | None]:
        """For each switch that open links join to the goal, its port in that direction."""
        if goal not in self._ways:
            ways = self._ways[goal] = {goal: None}
            queue = [goal]
            for switch in queue:
                for near in filter(self.forwards, switch.ends.values()):
                    for far in near.others:
                        if far.switch not in ways and not far.switch.absent and self.forwards(far):
                            ways[far.switch] = far
                            queue.append(far.switch)
        return self._ways[goal]

    def exits(self, switch: Switch) -> list[End]:
        """The open ports, here or on a switch that is joined to here, with unknown hosts beyond."""
        return [
            end
            for member in self.ways_to(switch)
            for end in member.ends.values()
            if self.forwards(end) and spreads(self._fabric, end)
        ]


def spreads(fabric: Fabric, end: End) -> bool:
    """Whether it leads to a hub or a foreign bridge."""
    is_shared = bool(end.segment and end.port and not end.port.point_to_point)
    return is_shared or len(end.others) > 1 or fabric.links.is_foreign(end)


def corrections(fabric: Fabric, hosts: Hosts, *, beyond: bool) -> Corrections:
    """`beyond`: the tree may also have changed among bridges that are not ours."""
    trees: dict[int, Tree] = {}
    exits: dict[tuple[int, Switch], list[End]] = {}
    found: Corrections = {}
    for dpid, sightings in hosts.sightings.items():
        for host, sighting in sightings.items():
            seen_at = end_at(fabric, dpid, sighting.port)
            if seen_at is None:
                continue
            switch, home = seen_at.switch, hosts.homes.get(host)
            vlan = home.vlan if home else sighting.tag or fabric.gates.framing(seen_at).native_vlan
            tree = trees.get(vlan) or trees.setdefault(vlan, Tree(fabric, vlan))
            if home and is_home(fabric, home.end) and switch in tree.ways_to(home.end.switch):
                doors = [home.end]
            else:
                if (vlan, switch) not in exits:
                    exits[vlan, switch] = tree.exits(switch)
                doors = exits[vlan, switch]
            ways = {tree.ways_to(door.switch)[switch] or door for door in doors}
            if len(ways) == 1 and (way := ways.pop()) is not seen_at and way.port:
                found[dpid, host] = swap_local(way.working[0]) if way.working else None
            elif len(ways) > 1 and beyond:
                found[dpid, host] = None
    return found


def is_home(fabric: Fabric, end: End) -> bool:
    """Whether a host whose frame came in by this port must be plugged in right there."""
    current = fabric.switches.get(end.switch.dpid) is end.switch and end.port is not None
    return current and not end.segment and not fabric.links.is_foreign(end)


def wrong_flows(
    fabric: Fabric, sharing: Sharing, flows: Flows, hosts: Hosts, corrected: Corrections
) -> Iterator[tuple[int, Hashable]]:
    """By switch and key: those that lead the wrong way, and those that lead to one of them."""
    wrong: list[tuple[int, Hashable, AppFlow]] = []
    feeding: defaultdict[tuple[End, object], list[tuple[int, Hashable, AppFlow]]]
    feeding = defaultdict(list)
    for dpid, known in flows.by_switch.items():
        for key, flow in known.items():
            ends = [end for port in flow.ports if (end := end_at(fabric, dpid, port))]
            learned = flow.question is not None and not flow.question.routed
            # One of the host's own frames may have shown the app its new port already.
            host = flow.destination
            has_moved = isinstance(host, int) and hosts.port_of(dpid, host) not in (
                None,
                *flow.ports,
            )
            stale = learned and (has_moved or (dpid, flow.destination) in corrected)
            left = [end for end in ends if end.usable or end.number not in flow.watched] or ends
            impassable = any(_is_impassable(fabric, sharing, end) for end in left)
            if stale or impassable or _hides_lost_host(dpid, flow, hosts, corrected):
                wrong.append((dpid, key, flow))
            else:
                for end in () if learned else ends:
                    feeding[end, flow.destination].append((dpid, key, flow))
    for dpid, key, flow in wrong:
        yield dpid, key
        for entrance in fabric.switches[dpid].ends.values():
            if flow.in_port in (None, entrance.number):
                for far in entrance.others:
                    wrong += feeding.pop((far, flow.destination), ())


def _is_impassable(fabric: Fabric, sharing: Sharing, end: End) -> bool:
    return is_dead(fabric, end) or (end.segment is not None and not sharing.passes(end))


def _hides_lost_host(dpid: int, flow: AppFlow, hosts: Hosts, corrected: Corrections) -> bool:
    """A lost host is found by its next packet-in, so no flow may carry its frames past the app."""
    if flow.question is None:
        return False
    source = flow.question.header.source
    return corrected.get((dpid, source), 0) is None and flow.in_port == hosts.port_of(dpid, source)
