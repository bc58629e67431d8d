"""The driver's interface: report what the switches say, commit, and carry out the plan."""

import math
import os
from collections.abc import Callable, Mapping

from controller.fabric.convergence import Convergence
from controller.fabric.directory import Directory
from controller.fabric.discovery.links import Links
from controller.fabric.discovery.senders import Senders
from controller.fabric.ends import Ends
from controller.fabric.enforcement.adoption import Adoption
from controller.fabric.enforcement.gates import Gates
from controller.fabric.enforcement.lease import Leases
from controller.fabric.enforcement.wanted import wanted_by_protocol
from controller.fabric.exchange import Exchange
from controller.fabric.journal import Event, Journal
from controller.fabric.lookahead.scheduler import LookAhead
from controller.fabric.model import CLOSED, End, Findings, Hold, Orders, Outbox, Plan, Switch
from controller.protocol import vlans
from controller.protocol.bridge import Bridge
from controller.protocol.effects import Notice
from controller.protocol.ports import Interface
from controller.protocol.pvst.groups import VlanGroups
from controller.protocol.settings import BridgeSettings

_PRECEDENCE = 0.8  # seconds for which a recovery's messages go before probes and spare BPDUs
_SWEEP = 60  # seconds between looks for lost switches that can be forgotten

_Advice = Callable[[Switch, Notice], Notice | None]  # may add a remedy to a notice, or drop it


def _as_it_is(_switch: Switch, notice: Notice) -> Notice:
    return notice


def _absence(dpid: int) -> str:
    return f"switch {dpid:#x} has not come back, and counts as forwarding"


class Fabric:
    def __init__(
        self, random_bytes: Callable[[int], bytes] = os.urandom, *, has_counters: bool = False
    ) -> None:
        """`has_counters`: the driver reads port counters when an order asks for them."""
        self.now = 0.0
        self.journal = journal = Journal(lambda: self.now)
        self._directory = directory = Directory(journal)
        self.switches = directory.switches
        self.bridges, self.dpids = directory.bridges, directory.dpids
        self._outbox = outbox = Outbox()
        self._senders = senders = Senders(outbox, random_bytes)
        self.links = links = Links(outbox, lambda: self.now, has_counters=has_counters)
        self.gates = gates = Gates(outbox, links)
        self._leases = Leases(outbox, links, gates)
        self.look_ahead = look_ahead = LookAhead()
        self._adoption = adoption = Adoption(links, gates, self.switches)
        self._ends = ends = Ends(outbox, journal, senders, links, gates, adoption, look_ahead)
        self.groups = groups = VlanGroups(lambda: (each.bridge for each in self.switches.values()))
        self._exchange = Exchange(
            outbox, senders, links, gates, look_ahead, ends, directory.macs, groups
        )
        self._convergence = Convergence(links)
        self.adviser: Callable[[], _Advice] = lambda: _as_it_is  # made anew for each commit
        self.expects_switches = False  # the driver's: some have called, and are not yet set up
        self._asked: set[Switch] = set()  # for a heartbeat that has not come yet
        self._recovery_until = 0.0  # 0 while no port waits
        self.seconds = 0
        self._next_tick = 1.0

    @property
    def version(self) -> int:
        return self.journal.version

    @property
    def converged(self) -> bool:
        if self._ends.any_changed or self._adoption.active or self.gates.busy:
            return False
        if self.expects_switches or self.journal.is_unsettled or not self.links.are_settled:
            return False
        return self._convergence.is_reached(self.version)

    @property
    def is_recovering(self) -> bool:
        """Whether ports are waiting for each other just now, so that other work should wait too."""
        return self.now < self._recovery_until

    def subscribe(self, subscriber: Callable[[Event], None]) -> None:
        self.journal.subscribers.append(subscriber)

    def switch(self, name: str) -> Switch:
        if name not in self.dpids:
            raise LookupError(f"there is no bridge {name}")
        return self.switches[self.dpids[name]]

    def is_current(self, end: End) -> bool:
        switch = end.switch
        return self.switches.get(switch.dpid) is switch and switch.ends.get(end.number) is end

    # What the switches say

    def connect(
        self,
        dpid: int,
        settings: BridgeSettings,
        interfaces: Mapping[int, Interface],
        findings: Findings | None = None,
    ) -> Switch:
        """`findings` is None where the switch has none of our flows, and so forwards nothing."""
        returning = dpid in self.switches
        if not returning:
            bridge = Bridge(self._directory.with_free_mac(settings), self.groups)
            self._directory.enter(Switch(dpid, bridge))
        switch = self.switches[dpid]
        switch.connected, switch.quiet = True, False
        if returning and findings is None:
            self._restart(switch, settings, interfaces)
        self.journal.record("switch", switch.name, f"{switch.name}: connected", "connected")
        self.journal.withdraw(_absence(dpid))
        self._ends.replace_interfaces(switch, interfaces)
        self._ends.follow_settings(switch)
        self.gates.found(switch, findings, self.now)
        if not returning:
            self._adoption.adopt(switch, findings)
            self.links.recognise(self._directory.macs)
        if findings:
            self.groups.divide(*{which for gate in findings.gates.values() for which in gate})
            if findings.closing:
                self.gates.doubt_closed_ports(switch, self.now)
            self._ends.announce(switch)
        self._leases.renew(switch, self.now)
        return switch

    def _restart(
        self, switch: Switch, settings: BridgeSettings, interfaces: Mapping[int, Interface]
    ) -> None:
        """The bridge starts afresh. Ports that are the same hardware may keep their wires."""
        for number, end in switch.ends.items():
            old, new = switch.bridge.interfaces.get(number), interfaces.get(number)
            if old is None or new is None or old.address != new.address:
                self.links.leave(end)
        self._ends.replace_interfaces(switch, {})
        self.reconfigure({switch.dpid: settings})

    def disconnect(self, switch: Switch) -> None:
        switch.connected = False
        self.set_asked(switch, asked=False)
        self.gates.disconnected(switch)
        self._ends.follow_channel(switch)
        text = f"{switch.name}: lost; it counts as forwarding until it returns"
        self.journal.record("switch", switch.name, text, "lost")

    def set_asked(self, switch: Switch, *, asked: bool) -> None:
        """Whether a heartbeat is unanswered. If so at the next tick, the switch is behind."""
        (self._asked.add if asked else self._asked.discard)(switch)
        switch.behind &= asked

    def set_quiet(self, switch: Switch, *, quiet: bool) -> None:
        if switch.quiet != quiet:
            switch.quiet = quiet
            self._ends.follow_channel(switch)
            news, detail = ("does not answer", "quiet") if quiet else ("answers again", "answering")
            self.journal.record("switch", switch.name, f"{switch.name}: {news}", detail)

    def set_interface(self, switch: Switch, number: int, interface: Interface | None) -> None:
        before = switch.bridge.interfaces.get(number)
        self._ends.set_interface(switch, number, interface)
        has_risen = before and interface and interface.has_carrier and not before.has_carrier
        if has_risen and (end := switch.ends.get(switch.bridge.port_of(number))):
            self.gates.came_up(end, self.now)

    def receive(self, switch: Switch, interface: int, data: bytes) -> None:
        end = switch.ends.get(switch.bridge.port_of(interface))
        if end and not (end.port and interface in end.port.standby):
            self._exchange.receive(end, data, self.now)
            if end.port and end.port.usable != end.usable:
                self._ends.follow_ports(switch)
            self._leases.start(end, self.now)

    def counted(self, switch: Switch, received: dict[int, int]) -> None:
        """The bytes that each of its ports has received so far."""
        self.links.counted(switch, received)

    def quarantine(self, end: End, *, held: bool) -> None:
        """Holds a port closed, whatever the protocol wants, or lets it go."""
        self.gates.hold(end, Hold.LOOP_DETECTION, vlans.ALL if held else vlans.NONE)
        self._ends.mark_changed(end)
        self._outbox.rebuild(end.switch)

    def confirm(self, switch: Switch, ticket: int) -> None:
        self.gates.confirm(switch, ticket, self.now)

    # What the operator says

    def reconfigure(self, changes: Mapping[int, BridgeSettings]) -> None:
        """By datapath ID, and all at once, so that two bridges can swap names or addresses."""
        for dpid in changes:
            self._directory.release(self.switches[dpid])
        for dpid, wanted in changes.items():
            switch, settings = self.switches[dpid], self._directory.with_free_mac(wanted)
            if settings != switch.bridge.settings:
                self._adoption.disturb()
                self.look_ahead.suspect_roots(switch)
                switch.bridge.configure(settings)
                self._ends.follow_settings(switch)
                self._ends.announce(switch)
            self._directory.enter(switch)

    def mcheck(self, name: str, port: int | None = None) -> None:
        switch = self.switch(name)
        for number in switch.bridge.ports if port is None else [port]:
            switch.bridge.mcheck(number)
        self.look_ahead.wake(switch)

    def restore_port(self, name: str, port: int) -> None:
        switch = self.switch(name)
        switch.bridge.restore(port)
        self._ends.follow_ports(switch)

    def reset_counters(self, name: str, port: int | None = None) -> None:
        self.switch(name).bridge.reset_counters(port)
        self.journal.touch()

    # Time

    @property
    def next_due(self) -> float:
        """When to advance and commit next, if no switch speaks before."""
        if self._ends.any_changed:
            return self.now
        links_due = self.links.next_due(self._recovery_until)
        gates_due = self.gates.next_due(self.now) or math.inf
        return min(self._next_tick, links_due, gates_due, self._exchange.pacer.next_due)

    def set_time(self, now: float) -> None:
        """The time of the reports that follow. Nothing falls due until `advance`."""
        self.now = now

    def advance(self, now: float) -> None:
        """Time that the controller slept through is not counted against its neighbours."""
        self.set_time(now)
        self.links.advance(self._is_in_use, no_sweep_before=self._recovery_until)
        if now >= self._next_tick:
            self._next_tick += 1
            if self._next_tick < now + 0.5:
                self._next_tick = now + 1
            self._tick()

    def _is_in_use(self, end: End) -> bool:
        return self.look_ahead.covers(end) and bool(self.gates.ordered(end).forwarding)

    def _tick(self) -> None:
        self.seconds += 1
        self.journal.tick()
        self._exchange.tick()
        for switch in self._asked:
            switch.behind = True
        if not self._asked:
            self._senders.tick()
            self._adoption.tick()
        self.links.tick()
        for switch in self.switches.values():
            switch.bridge.tick(deaf=[n for n, end in switch.ends.items() if self._is_deaf(end)])
            self._ends.follow_ports(switch)
            self._leases.renew(switch, self.now)
        for dpid in self._adoption.awaited:
            self.journal.warn("", _absence(dpid))
        if self.seconds % _SWEEP == 0:
            for switch in self._directory.long_stranded():
                self.forget(switch)

    def _is_deaf(self, end: End) -> bool:
        """Whether a neighbour's BPDU could have failed to reach us in the last second."""
        if self.links.is_foreign(end):
            return not end.switch.prompt
        if end.segment is None:  # it may lead to any switch of ours
            return bool(self._asked) or not end.switch.connected
        behind = any(each.switch.behind for each in end.segment.ends)
        return behind and not self.links.is_broken(end.segment)

    def forget_stranded(self) -> None:
        """The lost switches that no connected one leads to."""
        for switch in self._directory.stranded():
            self.forget(switch)

    def forget_all(self) -> None:
        """Another controller has taken over."""
        for switch in self.switches.values():
            switch.connected = False
        for switch in list(self.switches.values()):
            self.forget(switch)

    def forget(self, switch: Switch) -> None:
        self._asked.discard(switch)
        for end in switch.ends.values():
            self._convergence.set_rising(end, rising=False)
        self._ends.drop_switch(switch)
        self._leases.forget(switch)
        self._directory.release(switch)
        del self.switches[switch.dpid]
        self._adoption.forget_strays()
        self.journal.record("switch", switch.name, f"{switch.name}: gone", "gone")

    # From inputs to orders

    def close_dead_ports(self) -> dict[Switch, Orders]:
        """May precede a commit, so that these closes are on their way while the bridges run.

        A switch whose flows are to be rebuilt has to wait for its bridge.
        """
        switches: dict[Switch, None] = {}
        for end in self._ends.newly_dead():
            if end.switch.connected and not self._outbox.to(end.switch).rebuild:
                self.gates.want(end, CLOSED, self.now)
                switches[end.switch] = None
        return self._outbox.take_for(switches)

    def commit(self) -> Plan:
        advice = self.adviser()
        for switch in self._exchange.run_bridges(len(self.switches) + 1):
            if self.switches.get(switch.dpid) is switch:
                self._collect(switch, advice)
        for end in self._ends.take_changed() | dict.fromkeys(self._adoption.end_if_due()):
            wanted = wanted_by_protocol(end)
            self._convergence.set_rising(end, rising=bool(wanted.rising))
            self.gates.want(end, self._adoption.adjust(end, wanted), self.now)
        rerouted = self.gates.advance(self.now)
        until = self._recovery_until or self.now + _PRECEDENCE
        self._recovery_until = until if self.gates.busy else 0.0
        self._exchange.release(self.now, recovering=self.is_recovering)
        for end in self.gates.take_moved():
            self._review(end)
        self.journal.convergence(converged=self.converged)
        return Plan(self._outbox.take(), rerouted)

    def _collect(self, switch: Switch, advice: _Advice) -> None:
        """Take what the bridge's run has left to do."""
        effects = switch.bridge.effects
        for number in effects.changed:
            if end := switch.ends.get(number):
                self._ends.mark_changed(end)
        for number, port in effects.flushes:
            if tree := switch.bridge.trees.get(number):
                flushes = self._outbox.to(switch).flushes
                flushes[port] = flushes.get(port, vlans.NONE) | tree.vlans
        self.journal.roots(switch)
        for notice in effects.notices:
            if advised := advice(switch, notice):
                self.journal.notice(switch, advised)
        effects.changed.clear()
        effects.flushes.clear()
        effects.notices.clear()

    def _review(self, end: End) -> None:
        """Report the port's new state, and do what had to wait until it was closed."""
        if not self.is_current(end):
            return
        if self.journal.port(end, self.gates.ordered(end), self.gates.refused(end)):
            self._adoption.roles_moved()
        if self.gates.may_forward(end):
            return
        if end.port is None:
            self._ends.drop(end)
        elif self.gates.is_reframed(end):
            self._ends.mark_changed(end)
