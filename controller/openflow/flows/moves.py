"""Which ports' learned addresses a change of the tree has made wrong.

The standard flushes every port of every bridge, as no bridge knows more than its own ports. Where
all bridges are ours, we know which switches lie behind each port. A port is then flushed only if
one of those has left, and traffic elsewhere never notices the change.

Closing a link moves nothing: it only cuts hosts off. So the tree is compared with its former self
whenever it gains a link.
"""

from collections.abc import Iterator

import networkx

from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.fabric.model import End, Plan, Segment, Switch
from controller.openflow.flows.addresses import Address
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

Flushes = dict[Switch, dict[int, Vlans]]  # by port
_Forest = dict[tuple[End, Segment], Vlans]  # the open ends of links that are open at two or more


class Moves:
    def __init__(self, fabric: Fabric) -> None:
        self._flushes: Flushes = {}
        self._fabric = fabric
        self._forest: _Forest = {}  # by which the addresses may have been learned
        self._is_exact = False
        fabric.subscribe(self._follow_loops)

    def in_transit(self, end: End) -> Vlans:
        """Where the port has led to other switches of ours, and not just to hosts."""
        return self._forest.get((end, end.segment), vlans.NONE) if end.segment else vlans.NONE

    def was_home(self, dpid: int, address: Address) -> bool:
        """Whether the switch had this address from the host itself, and not by another of ours."""
        switch = self._fabric.switches.get(dpid)
        end = switch.ends.get(address.port) if switch else None
        return end is None or not vlans.has(vlans.with_0(self.in_transit(end)), address.vlan)

    def ways(self) -> Iterator[End]:
        """The ports by which a switch may have learned another switch's hosts, and can be told."""
        fabric = self._fabric
        for switch in fabric.switches.values():
            flushes = switch.connected and switch.bridge.settings.mode != "stp"
            for end in switch.ends.values() if flushes else ():
                is_unknown = end.usable and not (end.segment or end.leads_only_to_hosts)
                if is_unknown or self.in_transit(end) or fabric.links.is_foreign(end):
                    yield end

    def take_flushes(self) -> Flushes:
        flushes, self._flushes = self._flushes, {}
        return flushes

    def follow(self, plan: Plan) -> None:
        # Links and settings change only together with some switch's flows.
        is_rebuilt = any(each.rebuild for each in plan.orders.values())
        if is_rebuilt:
            self._is_exact = self._knows_every_way()
        if is_rebuilt or plan.rerouted:
            self._follow_forest()
        if not self._is_exact:
            self.flush_between_bridges(plan.rerouted)
            for switch, orders in plan.orders.items():
                for port, which in orders.flushes.items():
                    self._flush(switch, port, which)

    def _follow_forest(self) -> None:
        before, now, gained = self._forest, dict(self._open_ends()), vlans.NONE
        for edge, which in now.items():
            gained |= which & ~before.get(edge, vlans.NONE)
        if gained:
            self._forest = {edge: which & ~gained for edge, which in before.items() if which}
            self._forest |= {edge: self._forest.get(edge, 0) | each for edge, each in now.items()}
            for end, which in _losers(before, now, gained) if self._is_exact else ():
                self._flush(end.switch, end.number, which)

    def flush_between_bridges(self, which: Vlans) -> None:
        """Classic STP never flushes: it lets addresses age sooner."""
        for switch in self._fabric.switches.values() if which else ():
            for end in switch.ends.values() if switch.bridge.settings.mode != "stp" else ():
                if not end.leads_only_to_hosts:
                    self._flush(switch, end.number, which)

    def _follow_loops(self, event: Event) -> None:
        """Frames that circle teach every switch the wrong ports."""
        if event.kind in ("loop", "loop-cleared"):
            for switch in self._fabric.switches.values():
                self._flushes[switch] = dict.fromkeys(switch.ends, vlans.ALL)

    def _flush(self, switch: Switch, port: int, which: Vlans) -> None:
        flushes = self._flushes.setdefault(switch, {})
        flushes[port] = flushes.get(port, vlans.NONE) | which

    def _open_ends(self) -> Iterator[tuple[tuple[End, Segment], Vlans]]:
        for segment in self._fabric.links.segments:
            gates = [self._open_in(end) for end in segment.ends]
            once = twice = vlans.NONE
            for which in gates:
                once, twice = once | which, twice | once & which
            for end, which in zip(segment.ends, gates, strict=True) if twice else ():
                yield (end, segment), which & twice

    def _open_in(self, end: End) -> Vlans:
        """A closing port only stays in the forest. After a restart every blocked port may count as
        closing, and to add those would make cycles."""
        gates = self._fabric.gates
        return gates.ordered(end).forwarding | gates.may_forward(end) & self.in_transit(end)

    def _knows_every_way(self) -> bool:
        """Not where the standard's own steps are wanted, or a link changes a frame's VLAN."""
        fabric = self._fabric
        bridges = (switch.bridge.settings for switch in fabric.switches.values())
        return (
            fabric.gates.sees_every_cycle
            and all(each.accelerate and each.mode != "stp" for each in bridges)
            and all(map(_is_plain, fabric.links.segments))
        )


def _is_plain(link: Segment) -> bool:
    natives = {end.port.settings.membership.pvid for end in link.ends if end.port}
    return len(natives) <= 1 and not any(end.switch.absent for end in link.ends)


def _losers(before: _Forest, now: _Forest, changed: Vlans) -> Iterator[tuple[End, Vlans]]:
    """The ports that had a switch behind them which is there no more."""
    bits: dict[object, int] = {}
    for which in vlans.partition({changed, *before.values(), *now.values()}):
        if which & changed:
            behind_now = _behind(now, which, bits)
            for end, switches in _behind(before, which, bits).items():
                if switches & ~behind_now.get(end, 0):
                    yield end, which


def _behind(forest: _Forest, which: Vlans, bits: dict[object, int]) -> dict[End, int]:
    """For each port, the switches that it leads to, as a bit for each."""
    graph: networkx.Graph[Switch | Segment] = networkx.Graph()
    for (end, segment), open_in in forest.items():
        if open_in & which:
            graph.add_edge(end.switch, segment, end=end)
            bits.setdefault(end.switch, 1 << len(bits))
    behind = {}
    for part in networkx.connected_components(graph):
        below = {vertex: bits.get(vertex, 0) for vertex in part}
        everyone = sum(below.values())
        for parent, child in reversed(list(networkx.bfs_edges(graph, next(iter(part))))):
            below[parent] |= below[child]
            end = graph[parent][child]["end"]
            behind[end] = below[child] if end.switch is parent else everyone & ~below[child]
    return behind
