"""All bridges together. A driver reports what its switches say, then commits and carries out the
plan; the OpenFlow layer and the simulator are the two drivers."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from controller.fabric import wishes
from controller.fabric.adoption import Adoption
from controller.fabric.gates import Gates
from controller.fabric.interlock import Interlock
from controller.fabric.journal import Journal
from controller.fabric.links import Links
from controller.fabric.model import CLOSED, End, Findings, Node, Outbox, Plan
from controller.fabric.views import Event
from controller.fabric.wire import Wire
from controller.protocol.bridge import Bridge
from controller.protocol.ports import Interface
from controller.protocol.settings import BridgeSettings
from controller.protocol.vectors import MAC_MASK, mac_text

_BEAT = 0.1  # between echoes to a switch that has lost its controller
_FORGET_AFTER = 60  # seconds between sweeps for lost switches that no connected one leads to


class Fabric:
    def __init__(self, random_bytes: Callable[[int], bytes] = os.urandom) -> None:
        self.now = 0.0
        self.nodes: dict[int, Node] = {}
        self.bridges: dict[str, Bridge] = {}
        self.dpids: dict[str, int] = {}
        self.journal = Journal(lambda: self.now)
        self._outbox = Outbox()
        self._macs: dict[int, Node] = {}
        self.links = Links(self._outbox, random_bytes, self._links_changed)
        self.interlock = Interlock(self.links.segments)
        self.adoption = Adoption(self.links, self.nodes)
        self._gates = Gates(self._outbox, self.interlock)
        self._wire = Wire(self._outbox, self.links, self._macs, self._found_foreign)
        self._look_ahead = self._wire.look_ahead
        self._changed: dict[End, None] = {}
        self._rising: set[End] = set()
        self._stranded: set[Node] = set()
        self._seconds = 0
        self._next_tick = 1.0
        self._next_beat: float | None = None

    @property
    def version(self) -> int:
        return self.journal.version

    @property
    def converged(self) -> bool:
        rising = any(end.node.connected for end in self._rising)
        return not (rising or self.adoption.active or self._gates.busy)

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
        if dpid in self.nodes and findings is None:
            self._restart(self.nodes[dpid], settings, interfaces)
        returning = dpid in self.nodes
        if not returning:
            self.nodes[dpid] = Node(dpid, Bridge(self._with_unique_mac(settings)))
            self._index(self.nodes[dpid])
        node = self.nodes[dpid]
        node.connected = True
        self.journal.record("switch", node.name, f"{node.name}: connected", "connected")
        for number in sorted({*interfaces, *node.bridge.interfaces}):
            if node.bridge.interfaces.get(number) != interfaces.get(number):
                node.bridge.set_interface(number, interfaces.get(number))
        self._ports_changed(node)
        self._links_changed([e for end in node.ends.values() for e in (end, *end.others)], None)
        for number, end in node.ends.items():
            self._gates.found(end, findings.gates.get(number, CLOSED) if findings else CLOSED)
            self._changed[end] = None
        if not returning:
            self.adoption.adopt(node, findings)
        self._keep_lease(node)
        orders = self._outbox.to(node)
        orders.reshape = orders.gates = True
        return node

    def disconnect(self, node: Node) -> None:
        node.connected = False
        self._gates.disconnected(node)
        self._next_beat = self.now
        for end in node.ends.values():
            for each in (end, *end.others):
                self.links.arrived(each)
        self._links_changed(node.ends.values(), None)
        text = f"{node.name}: lost; it counts as forwarding until it returns"
        self.journal.record("switch", node.name, text, "lost")

    def _restart(
        self, node: Node, settings: BridgeSettings, interfaces: Mapping[int, Interface]
    ) -> None:
        """The bridge starts afresh. Ports that are the same hardware may keep their wires."""
        node.connected = True
        for number, end in node.ends.items():
            old, new = node.bridge.interfaces.get(number), interfaces.get(number)
            if old is None or new is None or old.address != new.address:
                self.links.leave(end)
        self._unplug(node)
        self.reconfigure({node.dpid: settings})

    def _unplug(self, node: Node) -> None:
        for number in list(node.bridge.interfaces):
            node.bridge.set_interface(number, None)
        self._sync_ends(node)

    def _remove(self, node: Node) -> None:
        self._unplug(node)
        for end in list(node.ends.values()):
            self._drop(end)
        del self.nodes[node.dpid]
        self._unindex(node)
        self.journal.forget(node)
        self.journal.record("switch", node.name, f"{node.name}: gone", "gone")

    def set_interface(self, node: Node, number: int, interface: Interface | None) -> None:
        before = node.bridge.interfaces.get(number)
        if before == interface:
            return
        node.bridge.set_interface(number, interface)
        if before is None or interface is None:
            self._outbox.to(node).reshape = True
        self._sync_ends(node)

    def receive(self, node: Node, interface: int, data: bytes) -> None:
        if end := node.ends.get(node.bridge.port_of(interface)):
            self._wire.receive(end, data)
            if end.port and end.port.usable != end.usable:
                self._sync_ends(node)

    def confirm(self, node: Node, ticket: int) -> None:
        self._gates.confirm(node, ticket, self.now)

    # What the operator says

    def reconfigure(self, changes: Mapping[int, BridgeSettings]) -> None:
        """By datapath ID, and all at once, so that two bridges can swap names or addresses."""
        for dpid in changes:
            self._unindex(self.nodes[dpid])
        for dpid, wanted in changes.items():
            node, settings = self.nodes[dpid], self._with_unique_mac(wanted)
            if settings != node.bridge.settings:
                self._end_adoption()
                self._look_ahead.suspect_roots(node)
                node.bridge.configure(settings)
                self._ports_changed(node)
                for end in node.ends.values():
                    self._links_changed([end, *end.others], None)
                    for each in (end, *end.others):
                        each.node.bridge.announce(each.number)
            self._index(node)

    def mcheck(self, name: str, port: int | None = None) -> None:
        node = self.node(name)
        for number in node.bridge.ports if port is None else [port]:
            node.bridge.mcheck(number)
        self._look_ahead.wake(node)

    def restore_port(self, name: str, port: int) -> None:
        node = self.node(name)
        node.bridge.restore(port)
        self._sync_ends(node)

    def reset_counters(self, name: str, port: int | None = None) -> None:
        bridge = self.node(name).bridge
        for number, each in bridge.ports.items():
            if port in (None, number):
                each.counters.clear()
        if port is None:
            for tree in bridge.trees.values():
                tree.topology_changes = 0
        self.journal.version += 1

    # Time

    @property
    def next_due(self) -> float:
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
        self._seconds += 1
        self.links.tick()
        for node in self.nodes.values():
            node.bridge.tick()
            self._sync_ends(node)
            self._keep_lease(node)
        if any(not node.connected for node in self.nodes.values()) or self.adoption.awaited:
            self._next_beat = self._next_beat or self.now + _BEAT
        for dpid in self.adoption.awaited:
            self.journal.warn("", f"switch {dpid:#x} has not come back, and counts as forwarding")
        if self.adoption.active and self.adoption.is_over():
            self._end_adoption()
        if self._seconds % _FORGET_AFTER == 0:
            self._forget_stranded()

    def commit(self) -> Plan:
        for node in self._look_ahead.settle(len(self.nodes) + 1):
            if self.nodes.get(node.dpid) is node:
                self._collect(node)
        changed, self._changed = self._changed, {}
        for end in changed:
            self._wish(end)
        flush = self._gates.advance(self.now)
        self._wire.release(closes_pending=bool(self._gates.closing(self.now)))
        changed.update(self._gates.touched)
        self._gates.touched.clear()
        for end in changed:
            self._review(end)
        self.journal.convergence(converged=self.converged)
        return Plan(self._outbox.take(), flush)

    def _collect(self, node: Node) -> None:
        effects = node.bridge.effects
        for number in effects.changed:
            if end := node.ends.get(number):
                self._changed[end] = None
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
        gate = self.adoption.adjust(end, gate, rising)
        if end.port and end.shape != wishes.shape_of(end.port):
            # The port's frames now go elsewhere, so the interlock must judge it afresh.
            if end.may_forward:
                gate = CLOSED
            else:
                end.shape = wishes.shape_of(end.port)
                self._gates.links_changed()
        (self._rising.add if rising else self._rising.discard)(end)
        self._gates.want(end, gate, self.now)

    def _review(self, end: End) -> None:
        if end.node.ends.get(end.number) is not end:
            return
        if self.journal.port(end):
            self.adoption.roles_moved()
        if end.may_forward:
            return
        if end.port is None:
            self._drop(end)
        elif end.shape != wishes.shape_of(end.port):
            self._changed[end] = None
            self._next_beat = self.now

    # Keeping ends, ports and links in step

    def _ports_changed(self, node: Node) -> None:
        self._sync_ends(node)
        self._outbox.to(node).reshape = True
        for number, end in node.ends.items():
            aggregate = node.ends.get(node.bridge.port_of(number))
            if end.segment and aggregate and aggregate is not end:
                # The member's link is now the aggregate's, whatever its far end thinks.
                self.links.merge(end, aggregate)
                self._links_changed([end, *end.others], None)

    def _sync_ends(self, node: Node) -> None:
        self._look_ahead.wake(node)
        ports = node.bridge.ports
        for number, port in ports.items():
            if number not in node.ends:
                node.ends[number] = End(node, number, shape=wishes.shape_of(port))
                self.links.register(node.ends[number])
        for number, end in node.ends.items():
            current = ports.get(number)
            usable = current is not None and current.usable
            if end.port is not current or end.usable != usable:
                if end.usable and end.segment:
                    self._end_adoption()
                end.port, end.usable = current, usable
                self._look_ahead.discard(end)
                self._changed[end] = None
                self.links.carrier_changed(end)

    def _links_changed(self, ends: Iterable[End], news: str | None) -> None:
        ends = list(ends)
        self._gates.links_changed()
        self.journal.version += 1
        for end in ends:
            if not end.node.absent:
                self._follow_link(end)
        if news:
            text = f"link {' - '.join(end.label for end in ends)} {news}"
            self.journal.record("link", ends[0].node.name, text, port=ends[0].number)

    def _follow_link(self, end: End) -> None:
        node, peer = end.node, end.peer
        was_trusted, end.trusted = end.trusted, self.links.is_trusted(end)
        if was_trusted and not end.trusted:
            self._look_ahead.suspect_roots(node, end.number)
        neighbours = sorted((other.node.dpid, other.number) for other in end.others)
        if neighbours != end.neighbours:
            end.neighbours = neighbours
            self._outbox.to(node).reshape = True
        self._look_ahead.wake(node)
        if end.port is None:
            return
        end.port.look_ahead = end.trusted
        broken = peer is not None and (end.mute or peer.mute) and node.bridge.settings.accelerate
        node.bridge.set_unreliable(end.number, unreliable=broken)
        if peer and not peer.usable and not end.foreign:
            # The far port is down or shut, though this switch may not have noticed.
            self._look_ahead.discard(end)
            for _, port in node.bridge.tree_ports(end.number):
                port.age()
        if peer and not node.connected and peer.node.connected and node.dpid in self.nodes:
            self._mirror_carrier(end, up=bool(peer.port and peer.port.working))

    def _mirror_carrier(self, end: End, *, up: bool) -> None:
        """A lost switch reports nothing, but its neighbour sees the same wire."""
        interface = end.node.bridge.interfaces.get(end.number)
        if interface and end.port and not end.port.settings.members:
            self.set_interface(end.node, end.number, interface._replace(up=up))

    def _found_foreign(self, end: End) -> None:
        end.foreign = True
        if end.stale:
            self.links.leave(end)
        self._outbox.to(end.node).reshape = True
        self._keep_lease(end.node)
        self._changed[end] = None
        self._links_changed([end, *end.others], None)

    def _keep_lease(self, node: Node) -> None:
        """Foreign bridges open their ports once our BPDUs stop, so ours must close sooner."""
        foreign = [end.port for end in node.ends.values() if end.foreign and end.port]
        if node.lease_until is not None and self.now > node.lease_until:
            # The switch has closed these ports, and they must earn their states again.
            node.lease_until = None
            for number in (number for port in foreign for number in port.working):
                interface = node.bridge.interfaces[number]
                self.set_interface(node, number, interface._replace(up=False))
                self.set_interface(node, number, interface._replace(up=node.connected))
        elif foreign and node.connected:
            seconds = max(2, 2 * node.bridge.settings.timers.hello - 1)
            self._outbox.to(node).lease, node.lease_until = seconds, self.now + seconds
        elif not foreign:
            node.lease_until = None

    def _drop(self, end: End) -> None:
        self.links.unregister(end)
        del end.node.ends[end.number]
        self._gates.forget(end)
        self._changed.pop(end, None)
        self._rising.discard(end)
        self.journal.forget(end)

    def _end_adoption(self) -> None:
        if self.adoption.active:
            self.adoption.active = False
            self._changed.update((e, None) for n in self.nodes.values() for e in n.ends.values())

    def _forget_stranded(self) -> None:
        reached = [node for node in self.nodes.values() if node.connected]
        seen = set(reached)
        for node in reached:
            beyond = {other.node for end in node.ends.values() for other in end.others} - seen
            seen |= beyond
            reached += beyond
        stranded = [node for node in self.nodes.values() if node not in seen]
        for node in stranded:
            if node in self._stranded:
                self._remove(node)
        self._stranded = set(stranded)

    def _with_unique_mac(self, settings: BridgeSettings) -> BridgeSettings:
        mac = settings.mac
        while mac in self._macs:
            mac = (mac + (2 << 40)) & MAC_MASK
        if mac == settings.mac:
            return settings
        self.journal.warn(
            settings.name,
            f"{settings.name}: {self._macs[settings.mac].name} has the address "
            f"{mac_text(settings.mac)} too, so this bridge uses {mac_text(mac)}; set its mac",
        )
        return replace(settings, mac=mac)

    def _index(self, node: Node) -> None:
        self.bridges[node.name], self.dpids[node.name] = node.bridge, node.dpid
        self._macs[node.bridge.settings.mac] = node

    def _unindex(self, node: Node) -> None:
        if self.dpids.get(node.name) == node.dpid:
            del self.bridges[node.name], self.dpids[node.name]
        del self._macs[node.bridge.settings.mac]
