"""The fabric's driver for OpenFlow switches: one bridge for each datapath ID."""

import math
import os
from collections.abc import Callable
from dataclasses import replace

from controller.cluster.election import Election
from controller.fabric.fabric import Fabric
from controller.fabric.model import Orders, Switch
from controller.openflow.admission import Admission
from controller.openflow.checks import tracers
from controller.openflow.checks.watchdog import Watchdog
from controller.openflow.flows import addresses, marks
from controller.openflow.flows.addresses import Address
from controller.openflow.flows.moves import Flushes, Moves
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import Batch, PacketIn
from controller.openflow.session import Session, Xid
from controller.protocol import vlans
from controller.protocol.settings import BridgeSettings
from controller.protocol.vectors import mac_text

_MOST_DELETIONS = 4000  # flow-mods for departed hosts; beyond that, flushing ports is cheaper
_CHECKS = 10  # switches that are audited in a second


class Driver:
    def __init__(
        self,
        fabric: Fabric,
        settings_for: Callable[[int, str], BridgeSettings],
        election: Election,
        random_bytes: Callable[[int], bytes] = os.urandom,
    ) -> None:
        self.fabric = fabric
        self.election = election
        self.sharing = Sharing(fabric, tracers.source_for(election.generation.seat))
        self.watchdog = Watchdog(fabric, self.sharing.tracer_source, random_bytes)
        self._moves = Moves(fabric)
        self._admission = Admission(fabric, election, settings_for)
        self._sessions: dict[Session, None] = {}
        self._was_active = election.active
        self._leader: str | None = None
        self._released = False
        self._second = 0

    @property
    def holds_any(self) -> bool:
        return self._admission.holds_any

    def standby(self) -> str | None:
        """None on the active controller, and else a sentence that says who is."""
        if self.election.active:
            return None
        who = f"the active one is on {self._leader}" if self._leader else "ask the active one"
        return f"This controller stands by, and does not know the tree; {who}."

    def read_addresses(self, name: str, then: Callable[[list[tuple[int, str, int]]], None]) -> None:
        """Asks the switch for each address's VLAN and port. It may never answer."""
        session = self._admission.in_charge.get(self.fabric.switch(name).dpid)
        if session is None or (tables := session.tables) is None:
            then([])
            return

        def listed(found: list[Address]) -> None:
            suspended = tables.addresses.suspended
            kept = (a for a in found if not vlans.has(suspended(a.port), a.vlan))
            then(sorted({(vlan or 1, mac_text(mac), port) for vlan, mac, port in kept}))

        session.address_table.read(addresses.READ_ALL, listed)
        session.flush()

    # What the switches say

    def connected(self, dpid: int, send: Callable[[Batch], None], host: str = "") -> Session:
        session = Session(self.fabric, self.sharing, self._moves, dpid, send, host)
        self._sessions[session] = None
        self._admission.connected(session)
        return session

    def disconnected(self, session: Session) -> None:
        del self._sessions[session]
        self._admission.disconnected(session)

    def role_reply(self, session: Session, xid: int, generation: int | None) -> None:
        session.answered(xid)
        if xid == Xid.ASK_ROLE and not self._released:
            self._admission.role_read(session, generation)
            self._follow_election()

    def error(self, session: Session, xid: int, description: str) -> None:
        if xid == Xid.HEARTBEAT:
            session.answered(xid)
        refused = "OFPRRFC_STALE" in description or "OFPBRC_IS_SLAVE" in description
        if refused and xid != Xid.MAY_FAIL and self._admission.holds(session):
            self.election.step_down()
            self._follow_election()
        elif xid == Xid.ASK_ROLE:
            session.do_without_roles()
            self.role_reply(session, xid, None)
        elif not refused:
            session.error(xid, description)

    def listed(self, session: Session) -> None:
        """Call after each of a session's `flows_listed`."""
        if not session.take_reading():
            return
        if session.switch:
            session.rewrite(session.switch)
        else:
            self._admission.flows_read(session)

    def packet_in(self, session: Session, packet_in: PacketIn) -> None:
        if (switch := session.switch) is None:
            return
        session.heard()
        interface, metadata, data, by_tunnel = packet_in
        if by_tunnel:
            session.tunnel_seen(interface)
        if not metadata & marks.CONTROL:
            return  # an earlier release's flows report unknown sources
        if tracers.is_tracer(data):
            self.watchdog.arrived(switch, interface, data)
        else:
            session.control_frame_in(switch, interface, data)

    # Who is active

    def set_elected(self, elected: bool | None, leader: str | None) -> None:
        self._leader = leader
        self.election.set_elected(elected)
        self._follow_election()

    def _follow_election(self) -> None:
        journal, active = self.fabric.journal, self.election.active
        if active and not self._was_active:
            journal.set_standby(None)
            self._admission.ask_all()
        elif not active:
            journal.set_standby(self.standby())
            if self.holds_any:
                self._admission.give_up_all()
        self._was_active = active

    def release(self) -> None:
        """The controller is about to stop. It writes nothing more, and says so in each switch."""
        self._released = True
        for session in self._admission.in_charge.values():
            session.assert_role(self.election.generation.released().number)
            session.flush()

    # Time

    @property
    def next_due(self) -> float:
        if self._released:
            return math.inf
        due = self._admission.next_due
        return min(self.fabric.next_due, self.watchdog.next_due, math.inf if due is None else due)

    def close_dead_ports(self) -> bool:
        """Returns whether any orders were sent, which should leave before the commit."""
        orders = {} if self._released else self.fabric.close_dead_ports()
        self._carry_out(orders, {})
        return bool(orders)

    def commit(self) -> None:
        if self._released:
            return
        self._follow_election()
        if self._second != self.fabric.seconds:
            self._tick()
        self._admission.poll()
        in_charge = self._admission.in_charge
        awaits_apps = not self.sharing.awaiting_apps.isdisjoint(in_charge)
        self.fabric.expects_switches = self._admission.has_strangers or awaits_apps
        injections = self.watchdog.advance()
        plan = self.fabric.commit()
        self._moves.follow(plan)
        self._forget_departed()
        for switch in self.sharing.take_outdated():
            plan.orders.setdefault(switch, Orders()).rebuild = True
        self._carry_out(plan.orders, self._moves.take_flushes())
        for switch, tracer in injections:
            if switch.dpid in in_charge:
                in_charge[switch.dpid].post(Xid.BEST_EFFORT, [tracer])
        for session in self._sessions:
            session.flush()

    def _carry_out(self, orders: dict[Switch, Orders], flushes: Flushes) -> None:
        """A switch that is not connected misses its flushes, and forgets all when it returns."""
        self.watchdog.follow(orders)
        moved = [switch for switch, each in orders.items() if each.gates]
        routed = [each for switch in moved for each in self.sharing.routed_neighbours(switch)]
        far_ends = (far for switch in moved for end in switch.ends.values() for far in end.others)
        beside = dict.fromkeys(far.switch for far in far_ends)
        # Switches with ports to move go first.
        for switch in dict.fromkeys([*moved, *beside, *flushes, *orders]):
            if switch.connected:
                own = replace(orders.get(switch, Orders()), flushes=flushes.get(switch, {}))
                session = self._admission.in_charge[switch.dpid]
                session.carry_out(own, refresh=switch in routed)
                if switch in beside:
                    session.follow_neighbours()
                session.flush()

    def _forget_departed(self) -> None:
        """A host that its own switch has forgotten may be elsewhere now, without having said so.

        Only the ways between switches are forgotten. A switch where the host has turned up must
        keep it, or nobody would know of it when that port closes in turn.
        """
        sessions = self._admission.in_charge
        for origin in [session for session in sessions.values() if session.departed]:
            departed = [each for each in origin.departed if self._moves.was_home(origin.dpid, each)]
            origin.departed.clear()
            ends = [end for end in self._moves.ways() if end.switch is not origin.switch]
            if len(departed) * len(ends) > _MOST_DELETIONS:
                which = vlans.without_0(vlans.of(address.vlan for address in departed))
                self._moves.flush_between_bridges(which)
                continue
            for end in ends:
                deletions = (addresses.deletion(address, end.number) for address in departed)
                sessions[end.switch.dpid].post(Xid.BEST_EFFORT, deletions)

    def _tick(self) -> None:
        self._second = self.fabric.seconds
        self.election.beat()
        sessions = list(self._admission.in_charge.values())
        period = math.ceil(len(sessions) / _CHECKS)
        for index, session in enumerate(sessions):
            check = (index + self._second) % period == 0 and not self.fabric.is_recovering
            session.tick(self.election.generation.number, check=check)
        self._admission.tick()
