"""Finds the drop rules that mean something else on a loop.

On a network without loops, a rule on one switch stops all that must pass there. A loop gives those
frames another way, and the tree may choose it. We cannot tell which frames the rule was meant for,
so it is not copied to other switches. The user is told.

A rule that drops all that comes in by a link is how an app breaks a loop by itself. The user is
told if the tree has broken it somewhere else.
"""

import math
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import NamedTuple

import networkx as nx

from controller.apps import actions, frames, wire
from controller.apps.hosts import Hosts
from controller.apps.tree import Tree, end_at, is_blocked, is_home, way
from controller.apps.wire import FlowId, FlowMod
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.fabric.model import End, Segment, Switch
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import CONTROLLER_PORT
from controller.protocol.settings import OWN_PORT

_MAX_RULES = 1000
_MAX_DROPS = 100  # of one rule on one switch
_MACS = wire.ETH_DST, wire.ETH_SRC
_IPS = wire.IPV4_SRC, wire.IPV4_DST, wire.ARP_SPA, wire.ARP_TPA

_Rule = frozenset[tuple[int, tuple[int, int]]]  # a match, less its port


class _Drop(NamedTuple):
    app: str
    in_port: int | None  # by which the frames come that it is for
    until: float
    is_answer: bool = False  # to a packet-in


_Places = dict[int, dict[FlowId, _Drop]]  # by switch


class Filters:
    def __init__(self, fabric: Fabric, sharing: Sharing, hosts: Hosts) -> None:
        self._fabric = fabric
        self._sharing = sharing
        self._hosts = hosts
        self._hears_hosts = False  # some flow sends packet-ins
        self._answering: set[int] = set()  # switches where the app has answered with a drop
        self._rules: dict[_Rule, _Places] = {}
        self._closed: dict[tuple[int, FlowId], _Drop] = {}  # whole ports
        self._ways_round: dict[frozenset[int], Switch | None] = {}  # until the wiring changes
        fabric.subscribe(self._on_event)

    def _on_event(self, event: Event) -> None:
        if event.kind in ("switch", "link", "port"):
            self._ways_round.clear()

    def writes(self, app: str, dpid: int, flow: FlowMod, in_port: int | None) -> None:
        """`in_port` is that of the packet-in which this flow answers."""
        if any(targets := actions.of_flow(flow)):
            self._hears_hosts |= CONTROLLER_PORT in targets.ports
            return
        rule = _rule_of(key := flow.id)
        until = self._fabric.now + (flow.hard_timeout or flow.idle_timeout or math.inf)
        if is_answer := in_port is not None:
            self._answering.add(dpid)
        if port := dict(key[2]).get(wire.IN_PORT):
            if not rule:
                if flow.table == 0 and flow.priority:  # or it is only a default
                    self._closed[dpid, key] = _Drop(app, port[0], until)
                return
            in_port = port[0]
        drops = self._rules.setdefault(rule, {}).setdefault(dpid, {})
        if len(drops) < _MAX_DROPS:
            drops[key] = _Drop(app, in_port, until, is_answer)
        if len(self._rules) > _MAX_RULES:
            del self._rules[next(iter(self._rules))]

    def removes(self, dpid: int, key: FlowId) -> None:
        self._closed.pop((dpid, key), None)
        places = self._rules.get(rule := _rule_of(key), {})
        if places.get(dpid, {}).pop(key, None) and not places[dpid]:
            del places[dpid]
            if not places:
                del self._rules[rule]

    def blocked_twice(self) -> tuple[str, End] | None:
        """An app, and a port that it closes, on the tree's way round a blocked link."""
        fabric = self._fabric
        closed = {
            end: drop.app
            for (dpid, _), drop in self._closed.items()
            if drop.until > fabric.now and (end := end_at(fabric, dpid, drop.in_port or 0))
            if end.peer and self._sharing.on_tree(end)
        }
        tree = Tree(fabric, 1)
        for switch in fabric.switches.values() if closed else ():
            for end in switch.ends.values():
                if end.peer and is_blocked(fabric, self._sharing, end):
                    for step in way(tree.ways_to(switch), end.peer.switch) & closed.keys():
                        return closed[step], step
        return None

    def bypassed(self) -> tuple[str, Switch] | None:
        """An app, and a switch where it drops frames that could go round."""
        switches, now = self._fabric.switches, self._fabric.now
        for rule, places in self._rules.items():
            if places.keys() >= switches.keys():
                continue
            drops = [(n, d) for n, each in places.items() for d in each.values() if d.until > now]
            if not drops or self._is_local(rule, drops):
                continue
            apps = {dpid: drop.app for dpid, drop in drops}
            guards = frozenset(apps)
            if all(drop.is_answer for _, drop in drops):  # it would do the same at those
                guards |= self._answering
            if guards not in self._ways_round:
                self._ways_round[guards] = self._way_round(guards)
            if switch := self._ways_round[guards]:
                return apps.get(switch.dpid, drops[0][1].app), switch
        return None

    def _is_local(self, rule: _Rule, drops: list[tuple[int, _Drop]]) -> bool:
        """Whether it is for a host of such a switch, whose frames pass there on any tree."""
        ends = (end_at(self._fabric, dpid, drop.in_port or 0) for dpid, drop in drops)
        if any(end and is_home(self._fabric, end) for end in ends):
            return True
        homes = [self._hosts.homes.get(host or 0) for host in self._hosts_in(rule)]
        if self._sharing.app_forwards and self._hears_hosts and not all(homes):
            return True  # until the host's first packet-in shows where it is
        return any(home.end.switch.dpid == dpid for home in homes if home for dpid, _ in drops)

    def _hosts_in(self, rule: _Rule) -> Iterator[int | None]:
        """None stands for one whose MAC address is not known."""
        for field, (value, mask) in rule:
            if field in _MACS and mask == (1 << 48) - 1 and not frames.is_multicast(value):
                yield value
            elif field in _IPS and mask == (1 << 32) - 1:
                yield self._hosts.owners.get(str(IPv4Address(value)))

    def _way_round(self, guards: frozenset[int]) -> Switch | None:
        """One of these switches, if others with hosts are joined both through them and not."""
        wiring: nx.Graph[Switch | Segment] = nx.Graph()
        with_hosts = set()
        for switch in self._fabric.switches.values():
            for end in switch.ends.values():
                if end.segment:
                    wiring.add_edge(switch, end.segment)
                elif end.usable and end.number != OWN_PORT:
                    with_hosts.add(switch)
        guarded = [node for node in wiring if isinstance(node, Switch) and node.dpid in guards]
        through = wiring.subgraph([*guarded, *(link for each in guarded for link in wiring[each])])
        for rest in nx.connected_components(wiring.subgraph(set(wiring).difference(guarded))):
            for part in nx.connected_components(through) if len(rest & with_hosts) > 1 else ():
                links = part & rest
                if len(links) > 1 and len({far for n in links for far in wiring[n]} & rest) > 1:
                    return next(switch for switch in guarded if switch in part)
        return None


def _rule_of(key: FlowId) -> _Rule:
    return frozenset(each for each in key[2] if each[0] != wire.IN_PORT)
