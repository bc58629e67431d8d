"""One switch's flow tables: the messages that take them from what they are to what is ordered."""

from collections.abc import Iterable, Iterator

from controller.fabric.enforcement import lease
from controller.fabric.fabric import Fabric
from controller.fabric.model import CLOSED, Gate, Hold, Orders, Switch
from controller.openflow.flows import addresses, layout, marks, pipeline, readback
from controller.openflow.flows.addresses import Addresses
from controller.openflow.flows.layout import PortLayout
from controller.openflow.flows.marks import Kind, Table
from controller.openflow.flows.moves import Moves
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import (
    Barrier,
    Flow,
    FlowKey,
    Group,
    Message,
    Meter,
    Part,
    SetCarrier,
)
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

_BPDU_RATE = 200
_BPDU_RATE_PER_TREE = 10

_Installed = dict[FlowKey, Flow | None]  # None: found on the switch, and to be written again


class Tables:
    def __init__(
        self,
        fabric: Fabric,
        sharing: Sharing,
        moves: Moves,
        switch: Switch,
        found: readback.Listed,
        metering: pipeline.Metering,
        *,
        learns: bool,
    ) -> None:
        self._fabric = fabric
        self._sharing = sharing
        self._moves = moves
        self._learns = learns
        self.switch = switch
        self.addresses = Addresses(switch.bridge.ageing)
        self.ports: dict[int, PortLayout] = {}
        self.gates: dict[int, Gate] = {}
        self.is_written = False
        self._metering = metering
        self._flooded: dict[int, Vlans] = {}
        self._spared: set[int] = set()  # ports that get no floods, as they face closed ones
        self._classes = readback.classes(found)
        self._fixed: _Installed = {}
        self._gate_flows: _Installed = {}
        self._flood_flows: _Installed = {}
        self._destination_flows: _Installed = {}
        self._lease = lease.SHORTEST  # seconds, as last ordered
        self._meters: dict[int, int] = {}
        self._groups: dict[int, tuple[int, ...]] = {}
        reflector_key = pipeline.reflector(switch.dpid, 0).key
        reflector = found.get(reflector_key)
        self._reflecting = readback.stamp(reflector) if reflector else 0, False
        # The lease is left to run out, and the reflector is replaced.
        apart = {pipeline.lease(1).key, reflector_key}
        for key, flow in found.items():
            kind = marks.read_cookie(flow.cookie)[0]
            is_for_apps = kind in (Kind.DEAF, Kind.LLDP, Kind.EXIT)
            if (key.table == Table.GATE and key.priority) or is_for_apps:
                self._gate_flows[key] = flow
            elif key.table == Table.FLOOD and key.priority:
                self._flood_flows[key] = flow
            elif key.table == Table.DESTINATION and key.priority in (1, 2):
                self._destination_flows[key] = flow
            elif key not in apart:
                # A flow is tied to the meter that had its number when the flow was written.
                self._fixed[key] = None if kind == Kind.REPORT else flow

    def written(self) -> set[Part]:
        """All that the switch should have, apart from what expires."""
        expected: set[Part] = {self._reflector()}
        for installed in (
            self._fixed,
            self._gate_flows,
            self._flood_flows,
            self._destination_flows,
        ):
            expected.update(flow for flow in installed.values() if flow and not flow.hard_timeout)
        expected.update(Meter(*each) for each in self._meters.items())
        expected.update(Group(*each) for each in self._groups.items())
        return expected

    def _reflector(self) -> Flow:
        stamp, closing = self._reflecting
        return pipeline.reflector(self.switch.dpid, stamp, closing=closing)

    def carry_out(self, orders: Orders, now: float, *, refresh: bool = False) -> list[Message]:
        """`refresh`: a neighbour's port has changed, on which these flows depend."""
        switch, messages = self.switch, list[Message]()
        if not self.is_written:
            # Addresses may have moved while nobody was listening. Frames flood meanwhile.
            messages += (addresses.READ_ALL, addresses.DELETE_ALL)
        for port, which in orders.flushes.items():
            # No other switch may know a host that its own has forgotten: it could move unnoticed.
            is_own = port in switch.ends and switch.ends[port].leads_only_to_hosts
            members = vlans.with_0(which)
            self.addresses.flush(port, members, members if is_own else vlans.NONE, now)
        self._lease = orders.lease or self._lease
        if orders.gates or orders.rebuild or refresh or not self.is_written:
            messages += self._follow_states(now, rebuild=orders.rebuild)
        elif orders.flushes:
            messages += self._follow_destinations()
        first, self.is_written = not self.is_written, True
        gates = self._fabric.gates
        reflecting = gates.stamp(switch), gates.awaits_cache(switch)
        # The note alone is not worth a flow-mod while other ports still wait for theirs.
        if first or (reflecting != self._reflecting and (orders.stamp or not gates.busy)):
            self._reflecting = reflecting
            messages.append(self._reflector())
        if orders.lease:
            messages.append(pipeline.lease(orders.lease))
            leased = (flow for flow in self._gate_flows.values() if flow and flow.hard_timeout)
            messages += (flow._replace(hard_timeout=orders.lease) for flow in leased)
        return messages

    def follow_neighbours(self) -> list[Message]:
        """To stop sparing a port is urgent. To begin can wait for the next tick."""
        return list(self._follow_floods()) if self._spare(self._spared) else []

    def tick(self, now: float) -> list[Message]:
        ageing = self.addresses.ageing
        messages = list[Message](self.addresses.tick(self.switch.bridge.ageing, now))
        is_changed = self._spare(self.ports)
        if ageing != self.addresses.ageing:
            messages += self._follow_states(now, rebuild=True)
        elif messages or is_changed:
            messages += [*self._follow_floods(), *self._follow_destinations()]
        return messages

    def _spare(self, ports: Iterable[int]) -> bool:
        """Only those of these that face a closed port. Returns whether that is a change."""
        before, ends, gates = self._spared, self.switch.ends, self._fabric.gates
        self._spared = {n for n in ports if n in ends and gates.faces_closed_port(ends[n])}
        return before != self._spared

    def _follow_floods(self) -> Iterator[Message]:
        floods = pipeline.flood_flows(self.ports, self._flooded, self._spared, self._classes)
        for part in _difference(self._flood_flows, floods):
            yield from part

    def _follow_destinations(self) -> Iterator[Message]:
        flows: list[Flow] = []
        for number, port in self.ports.items():
            believed = self.gates[number].forwarding & ~self.addresses.suspended(number)
            flows += pipeline.destination_flows(port, believed, self._classes)
        for part in _difference(self._destination_flows, flows):
            yield from part

    def _flush_changed(self, old_gates: dict[int, Gate], now: float) -> Iterator[Message]:
        """Asks for the hosts that were reached through a closed port alone: they may turn up
        anywhere."""
        for number, old in old_gates.items():
            new, end = self.gates.get(number, CLOSED), self.switch.ends.get(number)
            if lost := old.learning & ~new.learning | old.forwarding & ~new.forwarding:
                departed = lost
                if end and end.segment:
                    known = vlans.with_0(self._moves.in_transit(end))
                    departed &= ~(known | self.addresses.suspended(number))
                yield from self.addresses.flush(number, lost, departed, now)
            # The cache may yet credit frames that the port dropped while it was blocked.
            opened = new.learning & ~old.learning
            if opened and end and not end.leads_only_to_hosts:
                self.addresses.flush(number, opened, vlans.NONE, now)

    def _flooded_in(self, number: int) -> Vlans:
        """A blocked port that an app routes over drops nothing, so floods must stop here."""
        end, which = self.switch.ends[number], self.gates[number].forwarding
        if end.peer and self._sharing.is_routed(end):
            return which & vlans.with_0(self._fabric.gates.ordered(end.peer).forwarding)
        return which

    def _wanted_gate_flows(self) -> Iterator[Flow]:
        sharing = self._sharing
        for number, port in self.ports.items():
            yield from pipeline.gate_flows(port, self.gates[number], self._classes)
        yield pipeline.portless_gate()
        for number, port in self.ports.items() if sharing.app_forwards else ():
            if not (self.gates[number].forwarding or sharing.is_routed(self.switch.ends[number])):
                yield from pipeline.closed_port_flows(port)
        yield from sharing.exit_flows(self.switch, self.ports, self._lease)

    def _follow_states(self, now: float, *, rebuild: bool) -> Iterator[Message]:
        fabric, switch, old_gates = self._fabric, self.switch, self.gates
        classes = layout.classes_of(fabric, switch, self._classes)
        moved = layout.moved(self._classes, classes)
        rebuild = rebuild or classes != self._classes or not self.is_written
        if rebuild:
            self.ports, self._classes = layout.ports_of(fabric, switch), classes
        self.gates = {
            number: layout.gate_of(port, fabric.gates.ordered(switch.ends[number]))
            for number, port in self.ports.items()
        }
        self._flooded = {number: self._flooded_in(number) for number in self.ports}
        questions = list(self._flush_changed(old_gates, now))
        pauses = pipeline.pause_flows(moved)
        if pauses:
            yield from pauses
            yield Barrier()
        gate_flows = list(self._wanted_gate_flows())
        # A successor goes by the gate table, and we may die after any message. So that table
        # shows less open than the others, or than the cache, only once a note says so.
        staying = {flow.cookie for flow in gate_flows if flow.key.table == Table.GATE}
        rekeyed = {key for key, flow in self._gate_flows.items() if flow and flow.cookie in staying}
        opens, closes = _difference(self._gate_flows, gate_flows)
        first = [key for key in closes if rebuild and key not in rekeyed]
        if fabric.gates.awaits_cache(switch) or first:
            yield from self._note_closing()
        if rebuild:
            yield from first
            yield from self._rebuild()
        yield from opens
        yield from self._follow_floods()
        yield from self._follow_destinations()
        yield from (key for key in closes if not rebuild or key in rekeyed)
        if pauses:
            yield Barrier()
            yield from (flow.key for flow in pauses)
        if rebuild:
            yield from self._retire_groups()
        yield from questions

    def _note_closing(self) -> Iterator[Message]:
        """With the old stamp: a new one must not be seen before the close."""
        stamp, is_noted = self._reflecting
        if not is_noted:
            self._reflecting = stamp, True
            yield self._reflector()

    def _rebuild(self) -> Iterator[Message]:
        bridge = self.switch.bridge
        senders = bridge.settings.pvst_vlans.bit_count() if bridge.settings.mode == "pvst" else 1
        rate = _BPDU_RATE + _BPDU_RATE_PER_TREE * senders
        meters = list(map(pipeline.meter_of, bridge.interfaces))
        for number in meters if self._metering is not pipeline.Metering.NONE else ():
            if self._meters.get(number) != rate:
                self._meters[number] = rate
                yield from (Meter(number, rate, create=True), Meter(number, rate))
        flows = [pipeline.cache_shape_flow()]
        flows += pipeline.frame_flows(bridge.pvst_listened)
        flows += self._sharing.entry_flows(self.switch)
        flows += pipeline.class_flows(self._classes)
        if self._learns:
            flows += pipeline.learning_flows(self.ports, self.addresses.ageing)
        flows += pipeline.app_flood_flows(self.ports, layout.untagged_vlan(bridge.settings))
        flows.append(pipeline.tracer_flow(self._sharing.tracer_source))
        for port in self.ports.values():
            group = pipeline.group_of(port.number)
            used = tuple(n for n in port.interfaces if n not in port.standby) or port.interfaces
            if port.aggregate and self._groups.get(group) != used:
                self._groups[group] = used
                yield from (Group(group, used, create=True), Group(group, used))
            flows += pipeline.port_flows(port, self._metering)
            end = self.switch.ends[port.number]
            if Hold.LOOP_DETECTION in self._fabric.gates.holds(end, vlans.ALL):
                own = [*flows, pipeline.reflector(self.switch.dpid, 0)]
                flows += pipeline.quarantine_flows(port, own)
            once_foreign = self._fabric.links.is_once_foreign(end)
            for far in end.neighbours:
                flows.append(pipeline.neighbour_note(port.number, far, once_foreign=once_foreign))
        shut = {number for port in bridge.ports.values() for number in port.settings.shut_members}
        for number, hardware in bridge.interfaces.items():
            note = pipeline.shut_note(number)
            if (number in shut) != (note.key in self._fixed):
                yield SetCarrier(number, hardware.address, up=number not in shut)
            if number in shut:
                flows.append(note)
        for part in _difference(self._fixed, flows):
            yield from part
        for number in self._meters.keys() - meters:
            del self._meters[number]
            yield Meter(number, 0)

    def _retire_groups(self) -> Iterator[Message]:
        """Last, because deleting a group deletes the flows that still use it."""
        needed = {pipeline.group_of(port.number) for port in self.ports.values() if port.aggregate}
        for number in self._groups.keys() - needed:
            del self._groups[number]
            yield Group(number, ())


def _difference(installed: _Installed, wanted: Iterable[Flow]) -> tuple[list[Flow], list[FlowKey]]:
    """The flows to add and to delete, which `installed` then shows as done."""
    flows = {flow.key: flow for flow in wanted}
    additions = [flow for key, flow in flows.items() if installed.get(key) != flow]
    deletions = [key for key in installed if key not in flows]
    installed.clear()
    installed.update(flows)
    return additions, deletions
