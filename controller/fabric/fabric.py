"""All bridges together. A driver reports what its switches say, then commits and carries out the
plan; the OpenFlow layer and the simulator are the two drivers."""

import os
from collections.abc import Callable, Mapping

from controller.fabric import wishes
from controller.fabric.directory import Directory
from controller.fabric.ends import Ends
from controller.fabric.journal import Journal
from controller.fabric.model import CLOSED, End, Findings, Node, Plan
from controller.fabric.views import Event
from controller.protocol.bridge import Bridge
from controller.protocol.ports import Interface
from controller.protocol.settings import BridgeSettings

_BEAT = 0.1  # between echoes to a switch that has lost its controller
_SWEEP = 60  # seconds between looks for lost switches that can be forgotten


class Fabric:
    def __init__(self, random_bytes: Callable[[int], bytes] = os.urandom) -> None:
        self.now = 0.0
        self.journal = Journal(lambda: self.now)
        self._directory = directory = Directory(self.journal)
        self.nodes, self.bridges, self.dpids = directory.nodes, directory.bridges, directory.dpids
        self._ends = ends = Ends(directory, self.journal, random_bytes, lambda: self.now)
        self.links, self.interlock = ends.links, ends.interlock
        self._gates, self._adoption = ends.gates, ends.adoption
        self._look_ahead = ends.wire.look_ahead
        self._rising: set[End] = set()
        self._misinformed: list[End] = []
        self._judged_at = 0  # the version for which that list was made
        self.seconds = 0
        self._next_tick = 1.0
        self._next_beat: float | None = None

    @property
    def version(self) -> int:
        return self.journal.version

    @property
    def converged(self) -> bool:
        rising = any(end.node.connected for end in self._rising)
        if rising or self._ends.changed or self._adoption.active or self._gates.busy:
            return False
        if self._judged_at != self.version:
            ends = (end for segment in self.links.segments for end in segment.ends)
            self._judged_at, self._misinformed = (
                self.version,
                list(filter(wishes.is_misinformed, ends)),
            )
        return not any(map(wishes.is_misinformed, self._misinformed))

    def subscribe(self, subscriber: Callable[[Event], None]) -> None:
        self.journal.subscribers.append(subscriber)

    def node(self, name: str) -> Node:
        if name not in self.dpids:
            raise LookupError(f"there is no bridge {name}")
        return self.nodes[self.dpids[name]]

    # What the switches say

    def connect(
        self,
        dpid: int,
        settings: BridgeSettings,
        interfaces: Mapping[int, Interface],
        findings: Findings | None = None,
    ) -> Node:
        """`findings` is None where the switch has none of our flows, and so forwards nothing."""
        returning = dpid in self.nodes
        if not returning:
            self._directory.enter(Node(dpid, Bridge(self._directory.with_free_mac(settings))))
        node = self.nodes[dpid]
        node.connected, node.quiet = True, False
        if returning and findings is None:
            self._restart(node, settings, interfaces)
        self.journal.record("switch", node.name, f"{node.name}: connected", "connected")
        for number in sorted({*interfaces, *node.bridge.interfaces}):
            if node.bridge.interfaces.get(number) != interfaces.get(number):
                node.bridge.set_interface(number, interfaces.get(number))
        self._ends.follow_settings(node)
        for number, end in node.ends.items():
            self._gates.found(end, findings.gates.get(number, CLOSED) if findings else CLOSED)
        if not returning:
            self._adoption.adopt(node, findings)
        self._ends.keep_lease(node, self.now)
        return node

    def _restart(
        self, node: Node, settings: BridgeSettings, interfaces: Mapping[int, Interface]
    ) -> None:
        """The bridge starts afresh. Ports that are the same hardware may keep their wires."""
        for number, end in node.ends.items():
            old, new = node.bridge.interfaces.get(number), interfaces.get(number)
            if old is None or new is None or old.address != new.address:
                self.links.leave(end)
        self._ends.unplug(node)
        self.reconfigure({node.dpid: settings})

    def disconnect(self, node: Node) -> None:
        node.connected = False
        self._gates.disconnected(node)
        self._next_beat = self.now
        self._ends.follow_channel(node)
        text = f"{node.name}: lost; it counts as forwarding until it returns"
        self.journal.record("switch", node.name, text, "lost")

    def set_quiet(self, node: Node, *, quiet: bool) -> None:
        if node.quiet != quiet:
            node.quiet = quiet
            self._ends.follow_channel(node)
            news, detail = ("does not answer", "quiet") if quiet else ("answers again", "answering")
            self.journal.record("switch", node.name, f"{node.name}: {news}", detail)

    def set_interface(self, node: Node, number: int, interface: Interface | None) -> None:
        self._ends.set_interface(node, number, interface)

    def receive(self, node: Node, interface: int, data: bytes) -> None:
        if end := node.ends.get(node.bridge.port_of(interface)):
            self._ends.wire.receive(end, data)
            if end.port and end.port.usable != end.usable:
                self._ends.follow_ports(node)
            if end.foreign and node.lease_until is None:
                self._ends.keep_lease(node, self.now)

    def confirm(self, node: Node, ticket: int) -> None:
        self._gates.confirm(node, ticket, self.now)

    # What the operator says

    def reconfigure(self, changes: Mapping[int, BridgeSettings]) -> None:
        """By datapath ID, and all at once, so that two bridges can swap names or addresses."""
        for dpid in changes:
            self._directory.release(self.nodes[dpid])
        for dpid, wanted in changes.items():
            node, settings = self.nodes[dpid], self._directory.with_free_mac(wanted)
            if settings != node.bridge.settings:
                self._ends.end_adoption()
                self._look_ahead.suspect_roots(node)
                node.bridge.configure(settings)
                self._ends.follow_settings(node)
                self._ends.announce(node)
            self._directory.enter(node)

    def mcheck(self, name: str, port: int | None = None) -> None:
        node = self.node(name)
        for number in node.bridge.ports if port is None else [port]:
            node.bridge.mcheck(number)
        self._look_ahead.wake(node)

    def restore_port(self, name: str, port: int) -> None:
        node = self.node(name)
        node.bridge.restore(port)
        self._ends.follow_ports(node)

    def reset_counters(self, name: str, port: int | None = None) -> None:
        self.node(name).bridge.reset_counters(port)
        self.journal.version += 1

    # Time

    @property
    def next_due(self) -> float:
        """When to advance and commit next, if no switch speaks before."""
        if self._ends.changed:
            return self.now
        times = (self._next_tick, self._next_beat, self._gates.next_due(self.now))
        return min(time for time in times if time is not None)

    def advance(self, now: float) -> None:
        """Time that the controller slept through is not counted against its neighbours."""
        self.now = now
        if self._next_beat is not None and now >= self._next_beat:
            self._next_beat = now + _BEAT if self.links.probe_disconnected() else None
        if now >= self._next_tick:
            self._next_tick += 1
            if self._next_tick < now + 0.5:
                self._next_tick = now + 1
            self._tick()

    def _tick(self) -> None:
        self.seconds += 1
        self.links.tick()
        for node in self.nodes.values():
            node.bridge.tick()
            self._ends.follow_ports(node)
            self._ends.keep_lease(node, self.now)
        awaited = self._adoption.awaited
        if awaited or any(not node.connected for node in self.nodes.values()):
            self._next_beat = self._next_beat or self.now + _BEAT
        for dpid in awaited:
            self.journal.warn("", f"switch {dpid:#x} has not come back, and counts as forwarding")
        if self._adoption.active and self._adoption.is_over():
            self._ends.end_adoption()
        if self.seconds % _SWEEP == 0:
            for node in self._directory.stranded():
                self._forget(node)

    def _forget(self, node: Node) -> None:
        self._ends.unplug(node)
        for end in list(node.ends.values()):
            self._ends.drop(end)
            self._rising.discard(end)
        self._directory.release(node)
        del self.nodes[node.dpid]
        self.journal.forget(node)
        self.journal.record("switch", node.name, f"{node.name}: gone", "gone")

    # From inputs to orders

    def commit(self) -> Plan:
        for node in self._look_ahead.settle(len(self.nodes) + 1):
            if self.nodes.get(node.dpid) is node:
                self._collect(node)
        changed, self._ends.changed = self._ends.changed, {}
        for end in changed:
            self._wish(end)
        flush = self._gates.advance(self.now)
        closes_pending = bool(self._gates.closing(self.now))
        self._ends.wire.release(self.now, closes_pending=closes_pending, busy=self._gates.busy)
        changed.update(self._gates.touched)
        self._gates.touched.clear()
        for end in changed:
            self._review(end)
        self.journal.convergence(converged=self.converged)
        return Plan(self._ends.outbox.take(), flush)

    def _collect(self, node: Node) -> None:
        effects = node.bridge.effects
        for number in effects.changed:
            if end := node.ends.get(number):
                self._ends.changed[end] = None
        for number, port in effects.flushes:
            if (tree := node.bridge.trees.get(number)) and port in node.ends:
                self._gates.flush(node.ends[port], tree.vlans)
        self.journal.roots(node)
        for notice in effects.notices:
            self.journal.notice(node, notice)
        effects.changed.clear()
        effects.flushes.clear()
        effects.notices.clear()

    def _wish(self, end: End) -> None:
        gate, rising = wishes.protocol_gate(end)
        gate = self._adoption.adjust(end, gate, rising)
        if end.port and end.shape != wishes.shape_of(end.port):
            # The port's frames now go elsewhere, so the interlock must judge it afresh.
            if end.may_forward:
                gate = CLOSED
            else:
                before, end.shape = end.shape, wishes.shape_of(end.port)
                self._gates.links_changed()
                if end.segment and before[0] != end.shape[0]:
                    self._gates.flush_everywhere(1 << before[0] | 1 << end.shape[0])
        (self._rising.add if rising else self._rising.discard)(end)
        self._gates.want(end, gate, self.now)

    def _review(self, end: End) -> None:
        if end.node.ends.get(end.number) is not end:
            return
        if self.journal.port(end):
            self._adoption.roles_moved()
        if end.may_forward:
            return
        if end.port is None:
            self._ends.drop(end)
        elif end.shape != wishes.shape_of(end.port):
            self._ends.changed[end] = None
