"""Keeps each end in step with its port and its link, and tells the bridge what the link is like."""

from collections.abc import Callable, Iterable

from controller.fabric import wishes
from controller.fabric.adoption import Adoption
from controller.fabric.directory import Directory
from controller.fabric.gates import Gates
from controller.fabric.interlock import Interlock
from controller.fabric.journal import Journal
from controller.fabric.links import Links
from controller.fabric.model import End, Node, Outbox
from controller.fabric.wire import Wire
from controller.protocol.ports import Interface


class Ends:
    def __init__(
        self,
        directory: Directory,
        journal: Journal,
        random_bytes: Callable[[int], bytes],
        clock: Callable[[], float],
    ) -> None:
        self.changed: dict[End, None] = {}  # what these want is to be worked out afresh
        self.outbox = Outbox()
        self.links = Links(
            self.outbox,
            random_bytes,
            self.links_changed,
            lambda end, stamp: self.gates.reflected(end, stamp, clock()),
        )
        self.interlock = Interlock(self.links.segments)
        self.gates: Gates = Gates(self.outbox, self.interlock)
        self.adoption = Adoption(self.links, directory.nodes)
        self.wire = Wire(self.outbox, self.links, directory.macs, self._found_foreign)
        self._look_ahead = self.wire.look_ahead
        self._nodes = directory.nodes
        self._journal = journal

    def set_interface(self, node: Node, number: int, interface: Interface | None) -> None:
        before = node.bridge.interfaces.get(number)
        if before != interface:
            node.bridge.set_interface(number, interface)
            if before is None or interface is None:
                self.outbox.to(node).reshape = True
            self.follow_ports(node)

    def unplug(self, node: Node) -> None:
        for number in list(node.bridge.interfaces):
            node.bridge.set_interface(number, None)
        self.follow_ports(node)

    def announce(self, node: Node) -> None:
        """Have the bridge and its neighbours speak to each other now."""
        for end in node.ends.values():
            for each in (end, *end.others):
                if not each.node.absent:
                    each.node.bridge.announce(each.number)
                    self._look_ahead.wake(each.node)

    def follow_channel(self, node: Node) -> None:
        for end in node.ends.values():
            self.links.excuse(end)
            self.links_changed([end, *end.others], None)
        self.announce(node)

    def follow_settings(self, node: Node) -> None:
        self.follow_ports(node)
        self.outbox.to(node).reshape = True
        for number, end in node.ends.items():
            aggregate = node.ends.get(node.bridge.port_of(number))
            if end.segment and aggregate and aggregate is not end:
                # The member's link is now the aggregate's, whatever its far end thinks.
                self.links.merge(end, aggregate)
            for member in end.shape[1] if end.segment else ():
                if node.ends.get(member, end).segment is None:
                    self.links.merge(node.ends[member], end)  # it has left, and leads there still
            end.latest.clear()
            self.changed[end] = None
            self.links_changed([end, *end.others], None)

    def follow_ports(self, node: Node) -> None:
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
                    self.end_adoption()
                if end.foreign and not usable:
                    self._set_foreign(end, foreign=False)
                end.port, end.usable = current, usable
                self._look_ahead.discard(end)
                self.changed[end] = None
                self.links.carrier_changed(end)

    def links_changed(self, ends: Iterable[End], news: str | None) -> None:
        ends = list(ends)
        self.gates.links_changed()
        self._journal.version += 1
        for end in ends:
            if not end.node.absent:
                self._follow_link(end)
        if news:
            text = f"link {' - '.join(end.label for end in ends)} {news}"
            self._journal.record("link", ends[0].node.name, text, port=ends[0].number)

    def _follow_link(self, end: End) -> None:
        node, peer = end.node, end.peer
        was_trusted, end.trusted = end.trusted, self.links.is_trusted(end)
        if was_trusted and not end.trusted:
            self._look_ahead.suspect_roots(node, end.number)
        neighbours = sorted((other.node.dpid, other.number) for other in end.others)
        if neighbours != end.neighbours:
            end.neighbours = neighbours
            self.outbox.to(node).reshape = True
        self._look_ahead.wake(node)
        if end.port is None:
            return
        # Classic STP says some things only once, so a later BPDU must not replace an earlier one.
        end.port.look_ahead = end.trusted and all(
            each.node.bridge.settings.mode != "stp" for each in (end, *end.others)
        )
        broken = peer is not None and (end.mute or peer.mute) and node.bridge.settings.accelerate
        node.bridge.set_unreliable(end.number, unreliable=broken)
        if peer and not peer.usable and not end.foreign:
            # The far port is down or shut, though this switch may not have noticed.
            self._look_ahead.discard(end)
            for _, port in node.bridge.tree_ports(end.number):
                port.age()
        if peer and peer.node.connected and not node.connected and not end.port.settings.members:
            # A lost switch reports nothing, but its neighbour sees the same wire.
            self._set_carrier(node, end.number, up=bool(peer.port and peer.port.working))

    def _set_carrier(self, node: Node, number: int, *, up: bool) -> None:
        if interface := node.bridge.interfaces.get(number):
            self.set_interface(node, number, interface._replace(up=up))

    def _found_foreign(self, end: End) -> None:
        self._set_foreign(end, foreign=True)
        if end.stale:
            self.links.leave(end)
        self.links_changed([end, *end.others], None)

    def _set_foreign(self, end: End, *, foreign: bool) -> None:
        end.foreign = foreign
        self.outbox.to(end.node).reshape = True
        self.changed[end] = None

    def keep_lease(self, node: Node, now: float) -> None:
        """Foreign bridges open their ports once our BPDUs stop, so ours must close sooner."""
        foreign = [end for end in node.ends.values() if end.foreign]
        if node.lease_until is not None and now > node.lease_until:
            # The switch has closed these ports, and they must earn their states again.
            node.lease_until = None
            for end in foreign:
                working = end.port.working if end.port else ()
                for up in (False, node.connected):
                    for number in working:
                        self._set_carrier(node, number, up=up)
                self._found_foreign(end)
        elif foreign and node.reachable:
            seconds = max(2, 2 * min(each.hello for each in node.bridge.engines.values()) - 1)
            self.outbox.to(node).lease, node.lease_until = seconds, now + seconds
        elif not foreign:
            node.lease_until = None

    def end_adoption(self) -> None:
        if self.adoption.active:
            self.adoption.active = False
            self.changed.update((e, None) for n in self._nodes.values() for e in n.ends.values())

    def drop(self, end: End) -> None:
        self.links.unregister(end)
        del end.node.ends[end.number]
        self.gates.forget(end)
        self.changed.pop(end, None)
        self._journal.forget(end)
