"""Which ports are wired together, and whether those wires still carry frames.

Each port sends its BPDUs from a random address, so a BPDU names its sender in a way that a host
cannot guess. It could be a replay, so a new link counts only once a fresh number sent from that
port has arrived too. A link is then remembered through silence and loss of carrier, since it can
come back at any moment, until one of its ports is removed or is heard to lead elsewhere.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from controller.fabric import probes
from controller.fabric.model import End, Outbox, Segment
from controller.protocol.bpdu import Frame

_QUICK_MISSES = 5
_PATIENCE = 2  # whole seconds that a BPDU may be late before look-ahead stops trusting its link


class Claim(NamedTuple):
    sender: End
    receiver: End
    frame: Frame


class Links:
    def __init__(
        self,
        outbox: Outbox,
        random_bytes: Callable[[int], bytes],
        changed: Callable[[Iterable[End], str | None], None],
        reflected: Callable[[End, int], None],
    ) -> None:
        """`changed` is told the ends whose link is new, gone or of another health, and why."""
        self.segments: dict[Segment, None] = {}
        self._outbox = outbox
        self._random_bytes = random_bytes
        self._changed = changed
        self._reflected = reflected
        self._senders: dict[bytes, End] = {}
        self._claims: dict[bytes, Claim] = {}
        self._claimed: dict[tuple[End, End], bytes] = {}
        self._old_claims: list[tuple[End, End]] = []
        self._seconds = 0

    def register(self, end: End) -> None:
        end.addresses = (b"\x02" + self._random_bytes(5), b"\x02" + self._random_bytes(5))
        self._senders.update(dict.fromkeys(end.addresses, end))

    def unregister(self, end: End) -> None:
        self.leave(end)
        for address in end.addresses:
            self._senders.pop(address, None)

    def sender_of(self, data: bytes) -> End | None:
        return self._senders.get(data[6:12])

    def verify(self, claim: Claim) -> None:
        pair = claim.sender, claim.receiver
        nonce = self._claimed.get(pair)
        if nonce is None:
            nonce = self._claimed[pair] = self._random_bytes(probes.NONCE_SIZE)
            self._outbox.send(claim.sender, probes.challenge(claim.sender.node.dpid, nonce))
        self._claims[nonce] = claim

    def report(self, end: End, data: bytes) -> Claim | None:
        """Take in a report, and return the claim that it proves, if any."""
        nonce = probes.nonce_of(data)
        if any(nonce):
            claim = self._claims.get(nonce)
            if claim is None or claim.receiver is not end:
                return None
            del self._claims[nonce], self._claimed[claim.sender, end]
            return claim if claim.sender.usable else None
        for other in end.others:
            if (stamp := probes.stamp_in(data, other.node.dpid)) is not None:
                self._answered(end, other)
                self._reflected(other, stamp)
        return None

    def _answered(self, *ends: End) -> None:
        mended = any(end.mute for end in ends)
        for end in ends:
            end.misses, end.mute = 0, False
        if mended:
            self._changed([ends[0], *ends[0].others], "carries frames again")

    def join(self, first: End, second: End) -> None:
        if first.segment is None or first.segment is not second.segment:
            for end in (first, second):
                if end.stale:
                    self.leave(end)
        found = self.merge(first, second)
        if found or first.stale or second.stale:
            first.stale = second.stale = False
            self._changed([first, *first.others], "found" if found else None)

    def merge(self, first: End, second: End) -> bool:
        if first.segment and first.segment is second.segment:
            return False
        self._form([first, *first.others, second, *second.others])
        return True

    def _form(self, ends: list[End]) -> None:
        segment = Segment(sorted(ends, key=lambda end: (end.node.dpid, end.number)), self._seconds)
        for end in segment.ends:
            if end.segment:
                self.segments.pop(end.segment, None)
            end.segment = segment
        self.segments[segment] = None

    def _split(self, segment: Segment, window: int) -> None:
        """Part a segment whose ends have for some time heard each other only in separate groups."""
        since = self._seconds - window
        groups = {end: frozenset([end]) for end in segment.ends}
        for (sender, receiver), second in segment.heard.items():
            if second >= since and sender in groups and receiver in groups:
                joined = groups[sender] | groups[receiver]
                groups.update(dict.fromkeys(joined, joined))
        parts = [group for group in dict.fromkeys(groups.values()) if len(group) > 1]
        if len(parts) > 1 and segment.formed < since:
            self._form([end for end in segment.ends if end not in parts[0]])
            self._form(list(parts[0]))
            for end in segment.ends:
                end.misses, end.mute = 0, False
            self._changed(segment.ends, "has come apart")

    def leave(self, end: End) -> None:
        segment = end.segment
        if segment is None:
            return
        concerned = list(segment.ends)
        segment.ends.remove(end)
        leaving = [end] if len(segment.ends) > 1 else concerned
        for each in leaving:
            each.segment, each.stale, each.mute, each.misses = None, False, False, 0
        if len(segment.ends) < 2:
            del self.segments[segment]
        self._changed(concerned, None)

    def carrier_changed(self, end: End) -> None:
        end.stale = end.segment is not None
        end.latest.clear()
        for each in (end, *end.others):
            each.misses, each.mute, each.unanswered = 0, False, 0
        self._changed([end, *end.others], None)

    def excuse(self, end: End) -> None:
        """What went missing lately was lost on the switch's control channel, not on the link."""
        for each in (end, *end.others):
            each.misses = each.unanswered = 0

    def arrived(self, sender: End, receiver: End) -> None:
        if sender.segment and len(sender.segment.ends) > 2:
            sender.segment.heard[sender, receiver] = self._seconds
        overdue, sender.unanswered = sender.unanswered > _PATIENCE, 0
        if overdue:
            self._changed([sender, *sender.others], None)

    @staticmethod
    def is_trusted(end: End) -> bool:
        peer = end.peer
        return peer is not None and all(
            each.usable
            and each.port
            and each.node.bridge.runs_on(each.port)
            and each.node.bridge.settings.accelerate
            and not (each.stale or each.mute or each.foreign)
            and each.unanswered <= _PATIENCE
            for each in (end, peer)
        )

    def tick(self) -> None:
        self._seconds += 1
        for pair in self._old_claims:
            self._claims.pop(self._claimed.pop(pair, b""), None)
        self._old_claims = list(self._claimed)
        for segment in list(self.segments):
            settings = segment.ends[0].node.bridge.settings
            hello = settings.timers.hello
            missing = any(end.misses and not end.mute for end in segment.ends)
            if missing or self._seconds % hello == 0:
                # A silent link is given up at the moment its BPDUs age out.
                self._probe(segment, (3 * settings.timer_factor - 1) * hello)
            for end in segment.ends:
                if end.unanswered:
                    end.unanswered += 1
                    if end.unanswered == _PATIENCE + 1:
                        self._changed(segment.ends, None)
            if len(segment.ends) > 3:
                self._split(segment, 3 * hello)

    def probe_disconnected(self) -> bool:
        """Tell quickly a switch without its controller from a dead one. True while in doubt."""
        doubtful = [
            segment
            for segment in self.segments
            if any(not end.node.connected and end.usable and not end.mute for end in segment.ends)
        ]
        return any([self._probe(segment, _QUICK_MISSES) for segment in doubtful])  # noqa: C419

    def _probe(self, segment: Segment, limit: int) -> bool:
        usable = [end for end in segment.ends if end.usable]
        probers = [end for end in usable if end.node.reachable]
        if not probers or len(usable) < 2:
            return False
        # The ends take turns, which keeps each switch's echo flow in its cache: see `closing`.
        segment.turn += not any(end.misses for end in usable)
        prober = probers[segment.turn % len(probers)]
        self._outbox.send(prober, probes.echo(prober.node.dpid))
        for end in usable:
            if end is prober or end.mute:
                continue
            end.misses += 1
            if end.misses > limit and end.foreign and prober.foreign:
                self.leave(end)  # what passed BPDUs between them has become a bridge
            elif end.misses > limit:
                end.mute = True
                self._changed(segment.ends, "has carrier, but frames do not cross it both ways")
        return True
