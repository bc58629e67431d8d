"""One control connection: reading the switch, keeping its tables, and what it confirms."""

from collections import deque
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import partial

from controller.fabric.fabric import Fabric
from controller.fabric.model import Orders, Switch
from controller.openflow.address_table import AddressTable
from controller.openflow.checks import bpdu_test
from controller.openflow.checks.audit import Audit, Difference
from controller.openflow.flows import addresses, marks
from controller.openflow.flows.addresses import Address
from controller.openflow.flows.moves import Moves
from controller.openflow.flows.pipeline import Metering
from controller.openflow.flows.repair import repairs
from controller.openflow.flows.sharing import Sharing
from controller.openflow.flows.tables import Tables
from controller.openflow.messages import (
    Barrier,
    Batch,
    CountFlows,
    DeleteFlows,
    Flow,
    FlowKey,
    Group,
    Message,
    Meter,
    PacketOut,
    ReadCounters,
    ReadFlows,
    ReadPorts,
    Role,
)
from controller.protocol.ports import Interface
from controller.protocol.settings import MAX_PORT, OWN_PORT

_CROWD = 100  # packet-ins a second, from which on a meter or a full queue may be dropping some


class Xid(IntEnum):
    """A transaction ID says what an error or a reply is about."""

    READ = 0x53540001
    STATE = 0x53540002
    CONFIRM = 0x53540003
    METER = 0x53540004
    BEST_EFFORT = 0x53540005
    MAY_FAIL = 0x53540006
    HEARTBEAT = 0x53540007
    INHERIT = 0x53540008  # the other apps' flows
    AUDIT = 0x53540009
    ASK_ROLE = 0x5354000A
    ADDRESSES = 0x5354000B


class Session:
    def __init__(
        self,
        fabric: Fabric,
        sharing: Sharing,
        moves: Moves,
        dpid: int,
        send: Callable[[Batch], None],
        host: str,
    ) -> None:
        self.dpid = dpid
        self.host = host  # the address that it calls from
        self.own_name = ""
        self.interfaces: dict[int, Interface] = {}
        self.flows: dict[FlowKey, Flow] = {}
        self.tables: Tables | None = None
        self.audit = Audit()
        self.address_table = self._new_address_table()
        self.departed: list[Address] = []  # that it is made to forget; the driver takes them
        self.unanswered = 0  # heartbeats since the switch last spoke
        self._heartbeats = 0  # sent, and not yet answered
        self._fabric = fabric
        self._sharing = sharing
        self._moves = moves
        self._send = send
        self._pending: Batch = []
        self.is_read = True  # False while its flows are being listed
        self._has_reading = False
        self._tickets: deque[int] = deque()
        self._last_ticket = 0
        self._metering = Metering.COPY
        self._has_roles = self._learns = True
        self._tells_liveness = False
        self._rejected = False
        self._needs_audit = False
        self._packet_ins = 0  # in this second
        self._bpdu_test = bpdu_test.BpduTest(fabric)
        self._counters: dict[int, int] = {}

    def _new_address_table(self) -> AddressTable:
        return AddressTable(lambda request: self.post(Xid.ADDRESSES, [request]))

    @property
    def switch(self) -> Switch | None:
        return self.tables.switch if self.tables else None

    def post(self, xid: Xid, messages: Iterable[Message]) -> None:
        self._pending += ((xid, message) for message in messages)

    def flush(self) -> None:
        if self._pending:
            batch, self._pending = self._pending, []
            self._send(batch)

    # Taking charge

    def introduce(self) -> None:
        """Asks what the switch is, and whether it has a master."""
        self.post(Xid.READ, [ReadPorts()])
        self.ask_role()

    def ask_role(self) -> None:
        self.post(Xid.ASK_ROLE, [Role("ask")])

    def do_without_roles(self) -> None:
        self._has_roles = False
        self._warn("it knows no controller roles, so a second controller could write to it too")

    def assert_role(self, generation: int) -> None:
        self._heartbeats += 1
        self.post(Xid.HEARTBEAT, [Role("master", generation) if self._has_roles else Barrier()])

    def read(self) -> None:
        self.flows, self.is_read = {}, False
        self.post(Xid.READ, [ReadFlows(marks.OWNER, marks.ALL_BUT_ADDRESSES)])

    def flows_listed(self, xid: int, flows: Iterable[Flow], *, more: bool) -> None:
        if xid == Xid.AUDIT:
            self.audit.listed(flows)
        elif xid == Xid.ADDRESSES:
            self.address_table.listed(flows, more=more)
        else:
            self.flows.update((flow.key, flow) for flow in flows)
            self.is_read = self._has_reading = not more

    def take_reading(self) -> bool:
        """True once for each reading that is complete."""
        complete, self._has_reading = self._has_reading, False
        return complete

    def take_charge(self, switch: Switch) -> None:
        """Write the tables afresh, from what was read."""
        if self.tables is None:
            self._sharing.note_found(self.dpid, self.flows)
        self.tables = Tables(
            self._fabric,
            self._sharing,
            self._moves,
            switch,
            self.flows,
            self._metering,
            learns=self._learns,
        )
        self.flows, self._rejected, self.unanswered = {}, False, 0
        self._tickets = deque(0 for _ in self._tickets)

    def rewrite(self, switch: Switch) -> None:
        self.take_charge(switch)
        self.carry_out(Orders(rebuild=True, ticket=self._last_ticket))

    def release(self) -> None:
        self._heartbeats -= sum(xid == Xid.HEARTBEAT for xid, _ in self._pending)
        self.tables, self._pending, self.audit = None, [], Audit()
        self.address_table = self._new_address_table()

    # Orders

    def carry_out(self, orders: Orders, *, refresh: bool = False) -> None:
        self._last_ticket = orders.ticket or self._last_ticket
        if self.tables and self.is_read:
            first = not self.tables.is_written
            self._order(self.tables.carry_out(orders, self._fabric.now, refresh=refresh))
            if orders.ticket:
                self._tickets.append(orders.ticket)
                self.post(Xid.CONFIRM, [Barrier()])
            if first and not self._bpdu_test.is_pending:
                self._test_bpdus(self.tables.switch)
        self.post(Xid.BEST_EFFORT, (PacketOut(*frame) for frame in orders.frames))
        if orders.counters:
            self.post(Xid.MAY_FAIL, [ReadCounters()])

    def follow_neighbours(self) -> None:
        """A port at the far end of one of its links may have opened."""
        if self.tables and self.is_read:
            self._order(self.tables.follow_neighbours())

    # What the switch says

    def ports_listed(self, ports: Iterable[tuple[int, Interface]]) -> None:
        ports = list(ports)
        self._tells_liveness |= any(interface.live for _, interface in ports)
        for number, interface in ports:
            self.port_changed(number, interface)

    def port_changed(self, number: int, interface: Interface | None) -> None:
        if number == OWN_PORT and interface:
            self.own_name = interface.name
            # Every switch has this port, and few use it.
            interface = interface._replace(may_be_patch=False) if interface.up else None
        elif number > MAX_PORT and interface:
            self._warn(f"port {number} stays closed: a port's number must be 1 to {MAX_PORT}")
            return
        if interface:
            # Some switches never call a port live.
            self._tells_liveness |= interface.live
            live = interface.live or not self._tells_liveness or not interface.up
            interface = self.interfaces[number] = interface._replace(
                up=interface.up and live, live=live
            )
        else:
            self.interfaces.pop(number, None)
        if self.switch:
            self._fabric.set_interface(self.switch, number, interface)

    def tunnel_seen(self, number: int) -> None:
        if (interface := self.interfaces.get(number)) and interface.may_be_patch:
            self.port_changed(number, interface._replace(may_be_patch=False))

    def counters_listed(self, received: dict[int, int], *, more: bool) -> None:
        self._counters.update(received)
        if not more and self.switch:
            self._fabric.counted(self.switch, self._counters)

    def heard(self) -> None:
        self.unanswered = 0
        if self.tables:
            self._fabric.set_quiet(self.tables.switch, quiet=False)

    def answered(self, xid: int) -> None:
        """The switch has replied to that message, or refused it."""
        self._heartbeats -= xid == Xid.HEARTBEAT
        if self.switch and not self._heartbeats:
            self._fabric.set_asked(self.switch, asked=False)
        self.heard()

    def barrier_reply(self, xid: int) -> None:
        self.answered(xid)
        if xid == Xid.CONFIRM and self._tickets:
            ticket = self._tickets.popleft()
            if self.switch and ticket and not self._rejected:
                self._fabric.confirm(self.switch, ticket)
        elif xid == Xid.AUDIT:
            self._repair(self.audit.finish())
            self._audit_if_needed()

    def error(self, xid: int, description: str) -> None:
        lacks_action = xid == Xid.STATE and "OFPET_BAD_ACTION" in description and not self._rejected
        if xid == Xid.METER and self._metering is not Metering.NONE:
            self._warn("it has no meters, so only the controller limits its packet-ins")
            self._metering = Metering.NONE
            self._write_afresh()
        elif lacks_action and self._metering is Metering.COPY:
            self._metering = Metering.FRAME
            self._write_afresh()
        elif lacks_action and self._learns:
            self._warn("it has no `learn` action with a limit, so it floods every frame")
            self._learns = False
            self._write_afresh()
        elif xid == Xid.STATE and not self._rejected:
            self._rejected = True
            self._warn(f"it rejected a flow ({description}); its ports count as they were before")
        elif xid in (Xid.BEST_EFFORT, Xid.READ) and "BAD_PORT" not in description:
            self._warn(f"it rejected a message ({description})")

    def _write_afresh(self) -> None:
        self._rejected = True
        if self.is_read:
            self.read()

    def flows_deleted(self) -> None:
        self._needs_audit = True
        self._audit_if_needed()

    def _audit_if_needed(self) -> None:
        tables = self.tables if self.is_read and not self.audit.is_under_way else None
        if self._needs_audit and tables and tables.is_written:
            self._needs_audit = False
            self.post(Xid.AUDIT, self.audit.begin(tables.written()))

    def _repair(self, difference: Difference) -> None:
        if any(difference) and self.tables and self.is_read and not self._rejected:
            self._order(repairs(difference.missing | difference.surplus, self.tables.written()))
            if damage := difference.damage:
                self._warn(f"its {damage} were deleted or changed, and are written again")

    def _order(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, ReadFlows):
                self.address_table.read(message, self.departed.extend)
            else:
                self._pending.append((_xid(message), message))

    def control_frame_in(self, switch: Switch, interface: int, data: bytes) -> None:
        """A BPDU, or one of our probes."""
        self._packet_ins += 1
        if data.startswith(bpdu_test.FRAME[:14]):
            self._bpdu_test.arrived(switch, interface)
        else:
            self._fabric.receive(switch, interface, data)

    # Time

    def tick(self, generation: int, *, check: bool) -> None:
        """`check`: it is this switch's turn to be audited and tested."""
        tables = self.tables
        if tables is None:
            return
        # TCP is slow to notice a dead channel, and its silence would be blamed on the links.
        self._fabric.set_quiet(tables.switch, quiet=self.unanswered > 0)
        if self.is_read and self._rejected:
            self.read()
        if self.is_read and tables.is_written and tables.switch.prompt:
            if check or self._bpdu_test.is_pending:
                self._test_bpdus(tables.switch)
            self._needs_audit |= check
            self._audit_if_needed()
            self._order(tables.tick(self._fabric.now))
            if check:
                self.address_table.count(addresses.COUNT_ALL, self._count_by_port)
        self.unanswered += 1
        self.assert_role(generation)
        self._fabric.set_asked(tables.switch, asked=True)
        self._packet_ins = 0

    def _count_by_port(self, total: int) -> None:
        if self.tables and total >= addresses.MAX_ADDRESSES_PER_PORT:
            for port in self.tables.ports:
                request = CountFlows(*addresses.on_port(port))
                self.address_table.count(request, partial(self._hold_to_limit, port))

    def _hold_to_limit(self, port: int, count: int) -> None:
        """The switch takes no new address on a full port, but it does take one that moves there."""
        if count > addresses.MAX_ADDRESSES_PER_PORT and self.tables:
            self.post(Xid.BEST_EFFORT, [DeleteFlows(*addresses.on_port(port))])
        if count >= addresses.MAX_ADDRESSES_PER_PORT:
            self._warn(f"its address table is full on port {port}, so new addresses are flooded")

    def _test_bpdus(self, switch: Switch) -> None:
        crowded = self._packet_ins >= _CROWD
        self.post(Xid.BEST_EFFORT, self._bpdu_test.next(switch, excused=crowded))

    def _warn(self, text: str) -> None:
        name = self.switch.name if self.switch else f"switch {self.dpid:#x}"
        self._fabric.journal.warn(name, f"{name}: {text}")


def _xid(message: Message) -> Xid:
    if isinstance(message, Meter | Group) and message.create:
        return Xid.MAY_FAIL
    return Xid.METER if isinstance(message, Meter) else Xid.STATE
