"""Keeps the fabric's parts in step when a port or a link changes.

Discovery, enforcement, look-ahead and the bridges each keep their own state, and none of them calls
the others about a change. This module does: it makes and drops each `End`, and passes the news on.
"""

from collections.abc import Mapping

from controller.fabric.discovery.links import Change, Links
from controller.fabric.discovery.senders import Senders
from controller.fabric.enforcement.adoption import Adoption
from controller.fabric.enforcement.gates import Gates
from controller.fabric.journal import Journal
from controller.fabric.lookahead.scheduler import LookAhead
from controller.fabric.model import End, Neighbour, Outbox, Switch
from controller.protocol.ports import Interface


class Ends:
    def __init__(
        self,
        outbox: Outbox,
        journal: Journal,
        senders: Senders,
        links: Links,
        gates: Gates,
        adoption: Adoption,
        look_ahead: LookAhead,
    ) -> None:
        self._outbox = outbox
        self._journal = journal
        self._senders = senders
        self._links = links
        self._gates = gates
        self._adoption = adoption
        self._look_ahead = look_ahead
        self._changed: dict[End, None] = {}
        # What the flows note of each port: its neighbours, and whether one is foreign.
        self._noted: dict[End, tuple[list[Neighbour], bool]] = {}
        links.on_change = self._link_changed

    @property
    def any_changed(self) -> bool:
        return bool(self._changed)

    def mark_changed(self, end: End) -> None:
        """The next commit is to work out afresh which gate this port should have."""
        self._changed[end] = None

    def newly_dead(self) -> list[End]:
        """The changed ones that can carry nothing, and are still ordered to forward."""
        return [e for e in self._changed if not e.usable and self._gates.ordered(e).forwarding]

    def take_changed(self) -> dict[End, None]:
        changed, self._changed = self._changed, {}
        return changed

    # Ports

    def set_interface(self, switch: Switch, number: int, interface: Interface | None) -> None:
        before = switch.bridge.interfaces.get(number)
        if before != interface:
            switch.bridge.set_interface(number, interface)
            port = switch.bridge.ports.get(switch.bridge.port_of(number))
            if before is None or interface is None or (port and port.standby):
                self._outbox.rebuild(switch)
            self.follow_ports(switch)

    def replace_interfaces(self, switch: Switch, interfaces: Mapping[int, Interface]) -> None:
        for number in sorted({*interfaces, *switch.bridge.interfaces}):
            if switch.bridge.interfaces.get(number) != interfaces.get(number):
                switch.bridge.set_interface(number, interfaces.get(number))
        self.follow_ports(switch)

    def follow_ports(self, switch: Switch) -> None:
        """The bridge may have gained or lost a port, or a port its carrier."""
        self._look_ahead.wake(switch)
        ports = switch.bridge.ports
        for number, port in ports.items():
            if number not in switch.ends:
                end = switch.ends[number] = End(switch, number)
                self._senders.add(end)
                self._gates.add(end, port)
        for number, end in switch.ends.items():
            current = ports.get(number)
            usable = current is not None and current.usable
            if end.port is not current or end.usable != usable:
                if end.usable and end.segment:
                    self._adoption.disturb()
                end.port, end.usable = current, usable
                self._look_ahead.discard_received(end)
                self._look_ahead.discard_sent(end)
                self.mark_changed(end)
                self._links.carrier_changed(end)

    def follow_settings(self, switch: Switch) -> None:
        self.follow_ports(switch)
        self._outbox.rebuild(switch)
        for number, end in switch.ends.items():
            aggregate = switch.ends.get(switch.bridge.port_of(number))
            if end.segment and aggregate and aggregate is not end:
                # The member's link is now the aggregate's, whatever its far end thinks.
                self._links.merge(end, aggregate)
            for member in self._gates.framing(end).members if end.segment else ():
                if switch.ends.get(member, end).segment is None:
                    # It has left the aggregate, and still leads to the same neighbour.
                    self._links.merge(switch.ends[member], end)
            self._look_ahead.discard_sent(end)
            self.mark_changed(end)
            self._link_changed(Change([end, *end.others]))

    def follow_channel(self, switch: Switch) -> None:
        """The switch has stopped answering, or answers again."""
        for end in switch.ends.values():
            self._links.excuse(end)
        self.announce(switch)

    def announce(self, switch: Switch) -> None:
        """Have the bridge and its neighbours speak to each other now."""
        for end in switch.ends.values():
            for each in (end, *end.others):
                if not each.switch.absent:
                    each.switch.bridge.announce(each.number)
                    self._look_ahead.wake(each.switch)

    def drop(self, end: End) -> None:
        self._links.forget(end)
        del end.switch.ends[end.number]
        for part in (self._senders, self._gates, self._adoption, self._look_ahead, self._journal):
            part.forget(end)
        self._changed.pop(end, None)
        self._noted.pop(end, None)

    def drop_switch(self, switch: Switch) -> None:
        self.replace_interfaces(switch, {})
        for end in list(switch.ends.values()):
            self.drop(end)
        for part in (self._gates, self._journal):
            part.forget(switch)

    # Links

    def _link_changed(self, change: Change) -> None:
        ends = change.ends
        self._gates.links_changed()
        self._journal.touch()
        for end in ends:
            if not end.switch.absent:
                self._follow_link(end)
                if change.repeat:
                    end.switch.bridge.announce(end.number)
        if change.news:
            text = f"link {' - '.join(end.label for end in ends)} {change.news}"
            self._journal.record("link", ends[0].switch.name, text, port=ends[0].number)

    def _follow_link(self, end: End) -> None:
        switch, peer, is_foreign = end.switch, end.peer, self._links.is_foreign(end)
        self._look_ahead.follow_link(end, sound=self._links.is_sound(end))
        if (noted := (end.neighbours, is_foreign)) != self._noted.get(end, ([], False)):
            self._noted[end] = noted
            self._outbox.rebuild(switch)
            self.mark_changed(end)
        if end.port is None:
            return
        broken = peer is not None and self._links.is_broken(end.segment)
        switch.bridge.set_reliability(
            end.number,
            unreliable=broken and switch.bridge.settings.accelerate,
            damped=end.segment in self._links.damped,
        )
        if peer and not peer.usable and not is_foreign:
            # The far port is down or shut, though this switch may not have noticed.
            self._look_ahead.discard_received(end)
            for _, port in switch.bridge.tree_ports(end.number):
                port.age()
        interface = None if end.port.settings.members else switch.bridge.interfaces.get(end.number)
        if interface and peer and peer.switch.connected and not switch.connected:
            # A lost switch reports nothing, but its neighbour sees the same wire.
            self.set_interface(switch, end.number, interface._replace(up=bool(peer.working)))

    # Restarts

    def awaits_neighbour(self, end: End) -> bool:
        """Whether the port leads to a switch of ours that has not connected since a restart."""
        absent = any(other.switch.absent for other in end.others)
        return absent and self._adoption.active and not self._links.is_foreign(end)
