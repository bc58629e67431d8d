"""A BPDU's way between a bridge and its links: who sent it, and whether to believe it."""

from collections.abc import Callable, Container
from functools import lru_cache

from controller.fabric import probes
from controller.fabric.links import Claim, Links
from controller.fabric.lookahead import LookAhead
from controller.fabric.model import End, Outbox
from controller.protocol import codec
from controller.protocol.bpdu import Frame
from controller.protocol.effects import Route
from controller.protocol.state import Port
from controller.protocol.vectors import MAC_MASK

_COURTESY = 0.2  # seconds

# Hellos repeat, so an idle network needs no codec.
_decode = lru_cache(maxsize=2048)(codec.decode)
_encode = lru_cache(maxsize=2048)(codec.encode)


class Wire:
    def __init__(
        self,
        outbox: Outbox,
        links: Links,
        own_macs: Container[int],
        found_foreign: Callable[[End], None],
    ) -> None:
        self.look_ahead = LookAhead(self._transmit)
        self._outbox = outbox
        self._links = links
        self._own_macs = own_macs
        self._found_foreign = found_foreign
        self._held: list[tuple[End, Frame]] = []
        self._busy_since: float | None = None

    def receive(self, end: End, data: bytes) -> None:
        port = end.port
        if port is None or not end.usable:
            return
        if data.startswith(probes.REPORT_ADDRESS):
            if claim := self._links.report(end, data):
                self._accept(claim, port)
            return
        try:
            frame = _decode(data)
        except codec.InvalidBpduError:
            port.counters["invalid"] += 1
            return
        _count(port, "received", frame)
        self.look_ahead.wake(end.node)
        if end.node.bridge.screen(port, frame):
            return
        sender = self._links.sender_of(data)
        if sender is None:
            self._from_outside(end, port, frame)
        elif sender is not end:
            self._from_own(sender, end, port, frame)

    def _from_outside(self, end: End, port: Port, frame: Frame) -> None:
        if frame.bpdu.kind != "tcn" and frame.bpdu.cist.vector.bridge & MAC_MASK in self._own_macs:
            port.counters["forged"] += 1
            return
        # A PVST BPDU passes through other bridges, so on a known link it tells of no neighbour.
        if not end.foreign and (frame.origin is None or end.segment is None):
            self._found_foreign(end)
        self._hand_over(end, port, frame, own=False)

    def _from_own(self, sender: End, end: End, port: Port, frame: Frame) -> None:
        linked = end.segment is not None and end.segment is sender.segment
        if frame.origin is None:
            if not linked or end.stale or sender.stale:
                self._links.verify(Claim(sender, end, frame))
                return
            self._links.arrived(sender, end)
        if linked and port.look_ahead:
            # The wire is behind what went ahead, and only shows that the link works.
            latest = sender.latest.get(frame.origin, frame)
            if latest is None:
                return
            frame = latest
        self._hand_over(end, port, frame, own=True)

    def _accept(self, claim: Claim, port: Port) -> None:
        sender, end, frame = claim
        known = end.segment is sender.segment and end.segment and not (end.stale or sender.stale)
        self._links.join(sender, end)
        self._from_own(sender, end, port, frame)
        # One of them may have spoken before the other could listen.
        for each in () if known else (sender, end):
            each.node.bridge.announce(each.number)
            self.look_ahead.wake(each.node)
        self.look_ahead.wake(end.node)

    def _hand_over(self, end: End, port: Port, frame: Frame, *, own: bool) -> None:
        bridge = end.node.bridge
        bridge.receive(end.number, frame, own=own)
        if bridge.settings.tc_snooping and not bridge.runs_on(port) and end.sent.forwarding:
            for other in end.node.ends.values():
                passes = other.port and other.sent.forwarding and not bridge.runs_on(other.port)
                if passes and other is not end:
                    self._outbox.send(other, _encode(frame, _source(other, frame)))

    def _transmit(self, end: End, frame: Frame, route: Route) -> None:
        if route == "ahead":
            if peer := end.peer:
                end.latest[frame.origin] = None
                self.look_ahead.deliver(peer, frame)
            return
        reachable = end.node.reachable
        if route == "wire":
            end.latest[frame.origin] = frame
        for other in end.others:
            if reachable and other.node.reachable:
                if frame.origin is None and other.usable:
                    end.unanswered = end.unanswered or 1
            elif route == "wire" and not (end.mute or other.mute or other.node.absent):
                # A switch without its controller neither sends nor reports BPDUs, but while its
                # links work its bridge goes on here, so that the tree stays as it is.
                self.look_ahead.deliver(other, frame)
        if end.node.connected and end.port:
            _count(end.port, "sent", frame)
            self._held.append((end, frame))

    def release(self, now: float, *, closes_pending: bool, busy: bool) -> None:
        """A BPDU may say that ports are closed, so it leaves only once they are. One that went
        ahead in memory is in no hurry, and lets flow-mods and barriers pass first."""
        held, self._held = self._held, []
        self._busy_since = (self._busy_since or now) if busy else None
        yields = self._busy_since is not None and now < self._busy_since + _COURTESY
        for end, frame in held:
            if yields if end.port and end.port.look_ahead else closes_pending:
                self._held.append((end, frame))
            else:
                self._outbox.send(end, _encode(frame, _source(end, frame)))


def _source(end: End, frame: Frame) -> bytes:
    # PVST frames reach hosts as data, and must not give the IEEE address away.
    return end.addresses[frame.origin is not None]


def _count(port: Port, direction: str, frame: Frame) -> None:
    port.counters[f"{direction}_{frame.bpdu.kind}"] += 1
    if frame.bpdu.signals_change:
        port.counters[f"{direction}_tc"] += 1
