"""Follows what a forwarding app is told and what it does, and repairs both when the tree changes.

Two kinds of answer to a packet-in must be told apart. A *learned* one sends the frame to where the
app last saw its destination, so it is right only as long as the tree stays. A *routed* one names
some other port: the app has worked out a way of its own, which may cross blocked links.
"""

import math
from collections.abc import Collection, Container, Hashable
from typing import NamedTuple

from controller.apps import frames, healing
from controller.apps.clashes import Clashes
from controller.apps.filters import Filters
from controller.apps.flows import AppFlow, Flows, Question
from controller.apps.frames import Header, Journey
from controller.apps.hosts import Home, Hosts, Sighting, Via
from controller.apps.repeats import Repeats
from controller.apps.tree import Tree, end_at, is_dead, is_home
from controller.apps.wire import FlowId, FlowMod
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.fabric.model import End
from controller.openflow.flows.sharing import Sharing
from controller.protocol import vlans

_PATIENCE = 0.25  # seconds for which healing waits for the switches to confirm a change
# Seconds in which frames that crossed the old tree may still be reported. They are counted by the
# fabric's ticks, which leave out the time that the controller was stalled.
_AFTERMATH = 2
_RETRY = 0.1


class Announcement(NamedTuple):
    """A packet-in to make up for the app, as if the host had sent a broadcast."""

    question: Question
    frame: bytes
    via: Via


class Cure(NamedTuple):
    changed: list[int]  # the switches that saw a topology change
    announcements: list[Announcement]
    removals: list[tuple[int, FlowMod]]  # each with its switch
    returns: list[tuple[int, FlowMod]]  # removed earlier, and right again
    undiverted: list[int]  # the switches where a flow that has gone kept frames from their host


class Watch:
    def __init__(self, fabric: Fabric, sharing: Sharing) -> None:
        self._fabric = fabric
        self._sharing = sharing
        self._hosts = Hosts()
        self.filters = Filters(fabric, sharing, self._hosts)
        self._flows = Flows()
        self.clashes = Clashes(fabric, sharing, self._hosts, self._flows, self._is_calm)
        self._repeats = Repeats()
        self._changed: dict[int, None] = {}
        self._tree = 0
        self._crossed: set[End] = set()  # the ports of blocked links that the app's frames took
        self._opening = False
        self._due: float | None = None
        self._closing: set[str] = set()  # the bridges where a port has just closed
        self._away: set[int] = set()  # the switches that have missed a healing
        self._changed_at = -math.inf  # the last tick at which any port was changing
        self._moved_at = -math.inf  # when a link or the tree itself last changed
        fabric.subscribe(self._on_event)

    # What the app is told

    def told(
        self, dpid: int, in_port: int, frame: bytes, via: Via, journey: Journey
    ) -> Question | None:
        """A switch has reported this frame. None if the app is not to get it."""
        fabric, header = self._fabric, frames.read(frame)
        if not self._admits(dpid, in_port, header):
            return None
        tree = self._repeats.first_tree(dpid, in_port, frame, self._tree, fabric.now)
        if tree is None:
            return None
        hosts, host = self._hosts, header.source
        learned_port = hosts.port_of(dpid, header.destination)
        end = end_at(fabric, dpid, in_port)
        if end and header.ethertype != frames.LLDP and not frames.is_multicast(host):
            if is_home(fabric, end):
                vlan = header.tag or fabric.gates.framing(end).native_vlan
                hosts.settle(host, Home(end, vlan), header.source_ip)
            elif end.peer and self._is_calm() and not self._sharing.on_tree(end):
                self._crossed.add(end)
            is_news = hosts.port_of(dpid, host) != in_port
            if is_news and fabric.seconds <= self._changed_at + _AFTERMATH:
                self._heal_in(_RETRY)
            hosts.see(dpid, host, Sighting(in_port, header.tag, via))
        return Question(dpid, in_port, header, learned_port, tree, journey)

    def _is_calm(self) -> bool:
        """Whether every frame that crossed an old tree has been reported."""
        return self._fabric.now > self._moved_at + _AFTERMATH

    def _admits(self, dpid: int, in_port: int, header: Header) -> bool:
        """The switch drops what comes in by a closed port, but not what is closed in one VLAN."""
        end = end_at(self._fabric, dpid, in_port)
        if end is None or header.ethertype == frames.LLDP or self._sharing.is_routed(end):
            return True
        # An app that names a port sends frames as they came, so an untagged one has kept its VLAN.
        home = self._hosts.homes.get(header.source) if end.segment else None
        native = self._fabric.gates.framing(end).native_vlan
        forwarding = self._fabric.gates.ordered(end).forwarding
        return vlans.has(forwarding, header.tag or (home.vlan if home else native))

    # What the app does

    def is_outdated(self, question: Question | None) -> bool:
        """A frame that began its flood on one tree and ends it on another can arrive twice."""
        return question is not None and question.tree != self._tree

    def is_lost(self, dpid: int, port: int, host: int, question: Question | None) -> bool:
        """Whether the app relies on a link for this host that may be the wrong one by now."""
        end = end_at(self._fabric, dpid, port)
        if end and end.usable and is_home(self._fabric, end):
            return False  # no change of the tree moves a host from its own port
        if port == self._hosts.port_of(dpid, host):
            return self._hosts.is_lost(dpid, host)
        # The host has been seen elsewhere, in a packet-in that the app has yet to get.
        return bool(question and not question.routed and _learned(dpid, (port,), host, question))

    def is_cut_off(self, dpid: int, host: int) -> bool:
        """Whether the host's place is known, and no open link leads from this switch to there."""
        fabric, home = self._fabric, self._hosts.homes.get(host)
        if home is None:
            return False
        tree, switch = Tree(fabric, home.vlan), fabric.switches[dpid]
        return switch not in tree.ways_to(home.end.switch) and not tree.exits(switch)

    def links_onward(self, dpid: int, in_port: int) -> list[int]:
        """Where to look for a lost host. At no host's port, since the app may keep hosts apart."""
        fabric, entrance = self._fabric, end_at(self._fabric, dpid, in_port)
        switch = fabric.switches.get(dpid)
        return [
            interface
            for end in (switch.ends.values() if switch else ())
            if end.port and end is not entrance
            if not is_home(fabric, end) and self._sharing.on_tree(end)
            for interface in end.port.settings.members or (end.number,)
        ]

    def is_barred(self, dpid: int, ports: tuple[int, ...], question: Question | None) -> bool:
        """Whether it answers with what it has learned on a port that has closed since."""
        if question is None or question.routed:
            return False
        return self._is_closed(dpid, _learned(dpid, ports, question.header.destination, question))

    def _is_closed(self, dpid: int, ports: tuple[int, ...]) -> bool:
        """Such a port still sends what the app names it for, and the far end may take that in."""
        ends = filter(None, (end_at(self._fabric, dpid, port) for port in ports))
        closed = (e for e in ends if e.usable and not self._fabric.gates.ordered(e).forwarding)
        return not all(map(self._sharing.is_routed, closed))

    def sends(
        self, dpid: int, ports: tuple[int, ...], host: int, question: Question | None
    ) -> None:
        """It sends one unicast frame out of these ports."""
        learned = _learned(dpid, ports, host, question) if question else ()
        for port in ports:
            if port not in learned:
                self.routes(dpid, port, None if learned else question)

    def routes(self, dpid: int, port: int, question: Question | None = None) -> None:
        self._sharing.route_over(dpid, port)
        if question and not question.routed:
            question.routed = True
            for place in question.named:
                self._sharing.route_over(*place)

    def adds(
        self, dpid: int, key: Hashable, flow: AppFlow, question: Question, *, guarded: bool
    ) -> bool:
        """It answers a packet-in with this flow. False if that is already out of date.

        `guarded`: the flow's outputs follow the tree.
        """
        host = self._host_of(dpid, flow, question)
        learned = () if question.routed else _learned(dpid, flow.ports, host, question)
        if learned:
            if self._hosts.is_elsewhere(dpid, host, learned) or self._is_closed(dpid, learned):
                return False
            question.named.append((dpid, learned[0]))
            for mirror in () if guarded else set(flow.ports).difference(learned):
                self.routes(dpid, mirror)
        elif guarded:
            return True
        for port in () if learned else flow.ports:
            self.routes(dpid, port, question)
            end = end_at(self._fabric, dpid, port)
            if end and is_dead(self._fabric, end):
                self._heal_in(_RETRY)  # it has not heard yet
        way = flow._replace(ports=learned or flow.ports, destination=host, question=question)
        self._flows.add(dpid, key, way)
        return True

    def _host_of(self, dpid: int, flow: AppFlow, question: Question) -> int:
        """The host that a flow leads to, also where it matches no MAC address."""
        header, destination = question.header, flow.destination
        if isinstance(destination, int):
            return destination
        back = (dpid, flow.ports[0]) == (question.dpid, question.in_port)
        if back or (destination and destination == header.source_ip):
            return header.source
        if header.is_unicast or destination is None:
            return header.destination
        return self._hosts.owners.get(destination, header.destination)

    def inherits(self, dpid: int, key: Hashable, flow: AppFlow) -> None:
        """The switch had this flow when it connected."""
        known = self._flows.get(dpid, key)
        if known and known.written.instructions == flow.written.instructions:
            self._flows.add(dpid, key, known._replace(written=flow.written, is_withdrawn=False))
            return
        self._flows.add(dpid, key, flow)
        for port in flow.ports:
            end = end_at(self._fabric, dpid, port)
            if end and end.usable and not self._sharing.passes(end):
                self.routes(dpid, port)

    def replaces(self, dpid: int, key: FlowId) -> None:
        self._flows.remove(dpid, key)
        self.filters.removes(dpid, key)

    # When the tree changes

    def _on_event(self, event: Event) -> None:
        if event.detail == "gone":
            known = {*self._hosts.sightings, *self._flows.by_switch}
            for dpid in known - self._fabric.switches.keys():
                for part in (self._hosts, self._flows, self._sharing):
                    part.forget(dpid)
                self._crossed = {end for end in self._crossed if end.switch.dpid != dpid}
        opened = event.port if event.state == "forwarding" else None
        if opened and not self._fabric.bridges[event.bridge].is_edge(opened):
            self._tree, self._opening = self._tree + 1, True
        if event.kind == "port" and not opened and event.role != "disabled":
            self._closing.add(event.bridge)
        if event.kind == "topology-change":
            self._changed[self._fabric.dpids[event.bridge]] = None
        if event.kind == "link" or (event.kind, event.detail) == ("topology-change", "detected"):
            self._moved_at = event.time
        if event.kind in ("topology-change", "port", "link"):
            self._changed_at = self._fabric.seconds
            self._heal_in(0)

    def _heal_in(self, seconds: float) -> None:
        due = self._fabric.now + seconds
        self._due = due if self._due is None else min(self._due, due)

    @property
    def next_due(self) -> float | None:
        if self._due is not None and self._fabric.gates.busy:
            return self._due + _PATIENCE
        return self._due

    def take_barred(self) -> list[tuple[int, FlowMod]]:
        """Call after each commit. The learned flows that must go before another port opens.

        They stay on record until `heal`, which also finds the flows that lead to them.
        """
        closing, self._closing = self._closing, set()
        return [
            (dpid, flow.written)
            for dpid in filter(None, map(self._fabric.dpids.get, closing))
            for flow in self._flows.by_switch.get(dpid, {}).values()
            if flow.is_learned and self._is_closed(dpid, flow.ports)
        ]

    def heal(self, in_use: Collection[int]) -> Cure | None:
        """Call after each commit. The switches that are not `in_use` are healed once they are."""
        fabric, hosts = self._fabric, self._hosts
        if fabric.gates.busy:
            self._changed_at = fabric.seconds
        if not self._away.isdisjoint(in_use):
            self._heal_in(0)
        if (due := self.next_due) is None or due > fabric.now:
            return None
        changed, self._changed, self._due = list(self._changed), {}, None
        self._away = fabric.switches.keys() - in_use
        # Packet-ins from the old tree were still arriving until the switches confirmed the new.
        self._tree, self._opening = self._tree + self._opening, False
        cure = Cure(changed, [], [], [], [])
        corrections = healing.corrections(
            fabric, self._sharing, hosts, self._crossed, beyond=bool(changed)
        )
        for (dpid, host), port in corrections.items():
            if port is None:
                hosts.lose(dpid, host)
            elif dpid in in_use:
                cure.announcements.append(self._announce(dpid, host, port))
        wrong = set(healing.wrong_flows(fabric, self._sharing, self._flows, hosts))
        for dpid in in_use:
            self._mend_flows(dpid, wrong, cure)
        return cure

    def _mend_flows(self, dpid: int, wrong: Container[tuple[int, Hashable]], cure: Cure) -> None:
        known = self._flows.by_switch.get(dpid, {})
        changing = {k: f for k, f in known.items() if ((dpid, k) in wrong) != f.is_withdrawn}
        leaving = [key for key, flow in changing.items() if not flow.is_withdrawn]
        if leaving and healing.overrides_learning(self._flows, dpid, leaving):
            cure.undiverted.append(dpid)
        for key, flow in changing.items():
            (cure.returns if flow.is_withdrawn else cure.removals).append((dpid, flow.written))
            if flow.is_lasting:
                self._flows.add(dpid, key, flow._replace(is_withdrawn=not flow.is_withdrawn))
            else:
                self._flows.remove(dpid, key)

    def _announce(self, dpid: int, host: int, port: int) -> Announcement:
        _, tag, via = self._hosts.sightings[dpid][host]
        self._hosts.see(dpid, host, Sighting(port, tag, via))
        frame = frames.announcement(host, tag)
        question = Question(dpid, port, frames.read(frame), None, self._tree, Journey())
        return Announcement(question, frame, via)


def _learned(
    dpid: int, ports: tuple[int, ...], host: int, question: Question
) -> tuple[int] | tuple[()]:
    """The one of these ports where the app last saw the host. Any others only get a copy."""
    header = question.header  # a router may have given the frame another destination
    learned = {header.destination: question.learned_port, header.source: question.in_port}.get(host)
    return (learned,) if dpid == question.dpid and learned is not None and learned in ports else ()
