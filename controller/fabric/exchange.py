"""A BPDU's way between a bridge and its links: whether to believe one, and when to send one."""

from collections.abc import Mapping
from functools import lru_cache, partial

from controller.fabric.discovery import probes
from controller.fabric.discovery.links import Links
from controller.fabric.discovery.senders import Claim, Senders
from controller.fabric.ends import Ends
from controller.fabric.enforcement.gates import Gates
from controller.fabric.lookahead.horizon import Horizon
from controller.fabric.lookahead.scheduler import LookAhead
from controller.fabric.model import End, Outbox, Switch
from controller.protocol import codec, vlans
from controller.protocol.bpdu import Frame
from controller.protocol.effects import Route
from controller.protocol.pvst import renumbering
from controller.protocol.pvst.arrivals import Arrivals
from controller.protocol.pvst.groups import VlanGroups
from controller.protocol.pvst.pacing import Pacer
from controller.protocol.state import Port
from controller.protocol.vectors import MAC_MASK, tree_of

# Hellos repeat, so an idle network needs no codec.
_decode = lru_cache(maxsize=2048)(codec.decode)
_encode = lru_cache(maxsize=2048)(codec.encode)

_Way = tuple[End | None, End]  # a BPDU's sender, if it is ours, and its receiver


class Exchange:
    def __init__(
        self,
        outbox: Outbox,
        senders: Senders,
        links: Links,
        gates: Gates,
        look_ahead: LookAhead,
        ends: Ends,
        own_macs: Mapping[int, Switch],
        groups: VlanGroups,
    ) -> None:
        self._outbox = outbox
        self._senders = senders
        self._links = links
        self._gates = gates
        self._look_ahead = look_ahead
        self._ends = ends
        self._own_macs = own_macs
        self._horizon = Horizon(links, own_macs)
        self._held: dict[tuple[End, bool, int | None], Frame] = {}  # by port, TCN and PVST VLAN
        self._groups = groups
        self.pacer = Pacer[Switch, End](self._send_own)
        self._arrivals = Arrivals(groups, self._arrived)
        groups.on_divide += partial(renumbering.copy_frames, self._held), look_ahead.divide_group

    def tick(self) -> None:
        self._arrivals.release()
        if self._look_ahead.is_idle and not (self._held or self._gates.busy):
            ends = (end for switch in self._own_macs.values() for end in switch.ends.values())
            self._groups.join_equals(which for end in ends for which in self._gates.ordered(end))

    # In

    def receive(self, end: End, data: bytes, now: float) -> None:
        port = end.port
        if port is None or not end.usable:
            return
        if data.startswith(probes.REPLY_ADDRESS):
            self._receive_probe(end, port, data, now)
            return
        try:
            frame = _decode(data)
        except codec.InvalidBpduError:
            port.counters["invalid"] += 1
            return
        port.count("received", frame)
        way, bridge = (self._senders.sender_of(data), end), end.switch.bridge
        if bridge.screen(port, frame):
            self._look_ahead.wake(end.switch)
        elif bridge.settings.mode == "pvst" and bridge.runs_on(port):
            self._arrivals.add(way, frame)
        else:
            self._arrived(way, frame)

    def _arrived(self, way: _Way, frame: Frame) -> None:
        sender, end = way
        if (port := end.port) is None or not end.usable:
            return
        self._look_ahead.wake(end.switch)
        if sender is None:
            self._from_outside(end, port, frame)
        elif sender is not end:
            self._from_own(sender, end, port, frame)

    def _receive_probe(self, end: End, port: Port, data: bytes, now: float) -> None:
        if any(nonce := probes.nonce_of(data)):
            if claim := self._senders.proven(end, nonce):
                self._accept(claim, port)
            return
        for reflector in self._links.echo_returned(end, data):
            if probes.answers(data, end.switch.dpid):
                self._gates.echo_returned(reflector, end.switch, data, now)

    def _from_outside(self, end: End, port: Port, frame: Frame) -> None:
        vector = frame.bpdu.cist.vector
        if frame.bpdu.kind != "tcn" and (named := self._own_macs.get(vector.bridge & MAC_MASK)):
            sender = named.ends.get(named.bridge.port_named(vector.port))
            self._in_our_name(sender, end, port, frame)
            return
        if self._ends.awaits_neighbour(end):
            return  # the controller that we are replacing may still speak through that switch
        # A PVST BPDU passes through other bridges, so on a known link it tells of no neighbour.
        if frame.origin is None or end.segment is None:
            self._links.heard_foreign(end, frame)
        self._hand_over(end, port, frame, own=False)

    def _in_our_name(self, sender: End | None, end: End, port: Port, frame: Frame) -> None:
        """A forgery, or our own BPDU come back through a device that rewrites source addresses.

        Until a challenge proves the link, it may block the port that heard it, which is what ends
        a loop. It may not make that port the root port, which would move others.
        """
        if sender is None or sender is end or not self._is_last_sent(sender, frame):
            port.counters["forged"] += self._groups.members(frame.origin or 0).bit_count()
        elif self._links.joins(sender, end):
            self._from_own(sender, end, port, frame)
        else:
            if frame.origin is None:
                self._senders.challenge(Claim(sender, end, frame))
            linked = any(self._links.joins(end, other) for other in end.others)
            if not linked and not self._links.is_foreign(end):
                self._hand_over(end, port, frame.as_unproven(), own=False)

    def _is_last_sent(self, sender: End, frame: Frame) -> bool:
        tree = tree_of(frame.bpdu.cist.vector.bridge)
        sent = sender.port.last_sent.get(tree) if sender.port and sender.usable else None
        if sent is None or tree not in sender.switch.bridge.trees:
            return False
        on_wire = _encode(self._horizon.renewed(sender, sent), bytes(6))
        return _decode(on_wire).bpdu == frame.bpdu

    def _from_own(self, sender: End, end: End, port: Port, frame: Frame) -> None:
        if frame.origin is None:
            if not self._links.joins(sender, end):
                self._senders.challenge(Claim(sender, end, frame))
                self._await_proof(end, port, frame)
                return
            self._links.bpdu_arrived(sender, end)
        if sender in end.others and port.look_ahead:
            # The wire is behind what went ahead in memory, and only shows that the link works.
            newest = sender.port.undelivered.get(frame.origin or 0, frame) if sender.port else frame
            if newest is None:
                return
            frame = newest
        self._hand_over(end, port, frame, own=True)

    def _await_proof(self, end: End, port: Port, frame: Frame) -> None:
        """The challenge may be lost, in a storm above all. Meanwhile the port is no edge."""
        if end.leads_only_to_hosts:
            self._hand_over(end, port, frame.as_unproven(), own=False)
        elif not port.settings.bpdu_filter:
            end.switch.bridge.heard_bridge(end.number)

    def _accept(self, claim: Claim, port: Port) -> None:
        sender, end, frame = claim
        self._links.join(sender, end)
        self._from_own(sender, end, port, frame)
        self._look_ahead.wake(end.switch)

    def _hand_over(self, end: End, port: Port, frame: Frame, *, own: bool) -> None:
        bridge, ordered = end.switch.bridge, self._gates.ordered
        bridge.receive(end.number, frame, own=own)
        if bridge.settings.tc_snooping and not bridge.runs_on(port) and ordered(end).forwarding:
            for other in end.switch.ends.values():
                passes = other.port and ordered(other).forwarding and not bridge.runs_on(other.port)
                if passes and other is not end:
                    self._send(other, frame)

    # Out

    def run_bridges(self, count: int) -> dict[Switch, None]:
        """Until they have nothing more to tell each other in memory. Returns those that ran."""
        self._arrivals.release(unless=_rest_may_follow)
        ran: dict[Switch, None] = {}
        for switch in self._look_ahead.run_bridges(count):
            ran[switch] = None
            self._take_frames(switch)
        for switch in ran:
            switch.bridge.send_copies()
            self._take_frames(switch)
        return ran

    def _take_frames(self, switch: Switch) -> None:
        for port, frame, route in switch.bridge.take_frames():
            end = switch.ends[port.number]
            self._transmit(end, port, self._horizon.renewed(end, frame), route)

    def _transmit(self, end: End, port: Port, frame: Frame, route: Route) -> None:
        if route != "copy":
            port.undelivered[frame.origin or 0] = frame if route == "wire" else None
        if route == "ahead":
            for other in end.others:
                self._look_ahead.deliver(end, other, frame)
            return
        silent, busy = self._links.is_silent, self._links.is_busy(end.segment)
        for other in end.others:
            if end.switch.reachable and other.switch.reachable and not busy:
                if frame.origin is None and other.usable:
                    self._links.bpdu_sent(end)
            elif route == "wire" and not (silent(end) or silent(other) or other.switch.absent):
                # A switch without its controller neither sends nor reports BPDUs, and a full link
                # loses them. While the link works they pass here, so that the tree stays as it is.
                self._look_ahead.deliver(end, other, frame)
        if end.switch.connected:
            # Only a port's newest BPDU leaves: an older one may name a root that is dead by now.
            key = end, frame.bpdu.kind == "tcn", frame.origin
            self._held[key] = frame.in_place_of(self._held.pop(key, None))

    def release(self, now: float, *, recovering: bool) -> None:
        """Puts BPDUs on the wire, unless they must wait.

        A BPDU may tell the neighbour that ports here are closed, so it leaves only once they are.
        The copy of one that went ahead in memory is in no hurry, and lets flow-mods pass first.
        """
        self._look_ahead.advance(now)
        held = self._held.copy()
        self._held.clear()
        closes_pending = bool(self._gates.closing(now))
        for end, _, _ in held:
            if end.port:
                end.port.waiting.clear()
        tagged = {key[0] for key, frame in held.items() if frame.tag}
        to_hosts = {end for end in tagged if end.leads_only_to_hosts}
        for key, frame in held.items():
            end, port = key[0], key[0].port
            if port is None:
                continue
            waits = end.usable and (recovering if port.look_ahead else closes_pending)
            if waits:
                self._held[key] = frame
                if frame.bpdu.kind != "tcn":
                    port.waiting.add(tree_of(frame.bpdu.cist.vector.bridge))
            else:
                origins = self._groups.members(frame.origin or 0)
                self.pacer.send(end.switch, end, frame, origins, to_hosts=end in to_hosts)
        self.pacer.take_turn(now, lambda switch: recovering or switch.behind)

    def _send_own(self, end: End, frame: Frame, origins: vlans.Vlans) -> None:
        if end.port and end.usable:
            end.port.count("sent", frame, vlans.listed(origins))
            self._send(end, frame, vlans.listed(origins))

    def _send(self, end: End, frame: Frame, origins: tuple[int, ...] = ()) -> None:
        data = _encode(frame, self._senders.address(end, frame))
        self._outbox.send(end, *codec.for_each_vlan(data, origins))


def _rest_may_follow(way: _Way) -> bool:
    """A neighbour of ours sends a group's BPDUs together. Its link may not be known yet."""
    sender, end = way
    return sender is not None and (end.segment is None or sender in end.others)
