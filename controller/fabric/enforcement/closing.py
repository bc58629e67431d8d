"""When a port that was ordered closed may be taken to be closed.

A barrier reply is not enough. Open vSwitch sends it once its flow tables have changed, but it
forwards from a cache. Other threads bring that up to date in *rounds*: each round visits every
cached flow once, and the next begins only when it has ended. Under load a round is slow.

So we count rounds. A switch marks the echoes that it returns with a number, its *stamp*, and those
echoes use one cached flow. We keep changing the stamp, so each new one that comes back proves that
another round has reached that flow. After a close:

1. The first round that we see may have begun before the close, and passed some flows too early.
2. The second began after the close, so it revises every flow. But it may not have finished.
3. The third proves that the second has.

An echo that is not in the cache gets the new stamp at once, so the first reply proves no round. It
only shows that the flow is there, and must have been sent after the close. Each port, and each
neighbour that sends to it, has a cached flow of its own, so only one such pair's echoes count.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from controller.fabric.discovery import probes
from controller.fabric.discovery.links import Links
from controller.fabric.enforcement.state import GateStates
from controller.fabric.model import End, Hold, Outbox, Switch

_ROUNDS = 3  # of the cache, as argued above
_MOST_AHEAD = 24  # stamps set before one comes back; far fewer than it takes to wrap around
_MOST_LAPSES = 6  # witnesses in a row that return nothing, after which the close is blind
# Seconds:
_POLL = 0.0015  # between echoes at first; later a sixth of the time that the close has taken
_DRAIN = 0.005  # at the least, for frames that are still queued
_WITNESS_PATIENCE = 0.5  # without an echo, after which another port is tried
_BLIND_DRAIN = 1.0  # where no echo can be had: twice the longest pause between rounds
# How long ports wait that the interlock would let open. It waits for as long as it takes.
_PATIENCE = 0.25  # for the barrier's reply
_CACHE_PATIENCE = 2.0  # then for the rounds
_BLIND_PATIENCE = 0.025  # or for a usual round, where none can be seen


def _is_up(end: End) -> bool:
    return end.port is not None and end.switch.bridge.has_carrier(end.port)


class Phase(Enum):
    """A close ends in the first or the last of these, once the switch has confirmed it."""

    LINK_DOWN = auto()  # nothing crosses the link, so the cache does not matter
    PRIMING = auto()  # for the first echo, which shows that its flow is in the cache
    COUNTING = auto()  # the rounds
    DRAINING = auto()  # until `not_before`


@dataclass(slots=True)
class Close:
    ticket: int | None  # None once the switch has confirmed the orders
    carrying: bool  # frames could cross the link, as its far end was not known to be closed
    patience: float  # when other ports stop waiting for it
    phase: Phase = Phase.LINK_DOWN
    stamp: int = 0  # the first that was set after it
    rounds: int = 0  # that are still to be seen
    not_before: float = 0.0

    @property
    def needs_echoes(self) -> bool:
        return self.phase in (Phase.PRIMING, Phase.COUNTING)

    def count_afresh(self, witness: End | None) -> None:
        """A switch's ports on one hub answer alike, and one round can show in each one's flow."""
        flows = 1
        if witness and len(witness.others) > 1:
            flows += sum(end.switch is witness.switch for end in witness.others)
        self.phase, self.rounds = Phase.PRIMING, _ROUNDS * flows


@dataclass(slots=True)
class _Cache:
    """What is known of one switch's cache."""

    stamp: int = 0
    seen: int = 0  # the newest stamp that has come back through the witness
    witness: End | None = None  # the port whose echoes are counted
    asker: Switch | None = None  # and who sends them
    heard_at: float = 0.0
    lapses: int = 0  # times in a row that a witness returned nothing at all
    began_at: float = 0.0  # the latest close
    poll_at: float | None = None


class Closes:
    """The closes that are under way."""

    def __init__(self, outbox: Outbox, links: Links, states: GateStates) -> None:
        self._states = states
        self.pending: dict[End, Close] = {}
        self._outbox = outbox
        self._links = links
        self._caches: dict[Switch, _Cache] = {}
        self._polled: dict[Switch, _Cache] = {}
        self._echoed_at: dict[End, float] = {}
        self._risen_at: dict[End, float] = {}

    def stamp(self, switch: Switch) -> int:
        cache = self._caches.get(switch)
        return cache.stamp % probes.STAMPS if cache else 0

    def is_watched(self, switch: Switch) -> bool:
        return switch in self._polled

    def resume(self, switch: Switch, stamp: int) -> None:
        """The switch has connected with this stamp, and its cache may hold any before it."""
        self._caches[switch] = _Cache(stamp, stamp)
        self._polled.pop(switch, None)

    def came_up(self, end: End, now: float) -> None:
        self._risen_at[end] = now

    def _has_carrier(self, end: End, now: float) -> bool:
        """The far switch may be the first to report that a link is down. But if this port has
        just come up, that report may be late, and of a flap that is already over."""
        peer = end.peer
        is_down_there = peer is not None and not peer.switch.absent and not _is_up(peer)
        has_just_risen = now < self._risen_at.get(end, -math.inf) + _CACHE_PATIENCE
        return _is_up(end) and (has_just_risen or not is_down_there)

    def begin(self, end: End, ticket: int, now: float, *, carrying: bool) -> None:
        self.pending[end] = close = Close(ticket, carrying, now + _PATIENCE)
        self._follow_carrier(end, close, now)

    def _follow_carrier(self, end: End, close: Close, now: float) -> None:
        if not self._has_carrier(end, now):
            close.phase = Phase.LINK_DOWN
        elif close.phase is not Phase.LINK_DOWN or not end.switch.connected:
            return
        elif not (end.segment or self._links.is_foreign(end)):
            close.phase = Phase.DRAINING  # it is on no cycle, so far as is known
        else:
            cache = self._caches[end.switch]
            if end.switch not in self._polled:
                self._polled[end.switch], cache.witness, cache.lapses = cache, None, 0
            close.count_afresh(cache.witness)
            close.not_before = now + _DRAIN
            close.stamp = cache.stamp + 1
            self._restamp(end.switch)
            cache.began_at, cache.poll_at = now, now + _POLL

    def _restamp(self, switch: Switch) -> None:
        orders, cache = self._outbox.to(switch), self._caches[switch]
        if not orders.stamp:
            orders.stamp = True
            cache.stamp += 1

    def cancel(self, end: End) -> None:
        self.pending.pop(end, None)

    def forget(self, gone: End | Switch) -> None:
        if isinstance(gone, End):
            self._echoed_at.pop(gone, None)
            self._risen_at.pop(gone, None)
        else:
            self._caches.pop(gone, None)
            self._polled.pop(gone, None)

    def _closes_on(self, switch: Switch) -> list[Close]:
        return [close for end in switch.ends.values() if (close := self.pending.get(end))]

    def confirm(self, switch: Switch, ticket: int, now: float) -> None:
        for close in self._closes_on(switch):
            if close.ticket is not None and close.ticket <= ticket:
                close.ticket, close.patience = None, now + _CACHE_PATIENCE

    def echo_returned(self, reflector: End, asker: Switch, reply: bytes, now: float) -> None:
        self._echoed_at[reflector] = now
        cache = self._polled.get(reflector.switch)
        if cache is None or reflector is not cache.witness or asker is not cache.asker:
            return
        cache.heard_at, cache.lapses = now, 0
        stamp, sent_at = probes.stamp_and_time(reply)
        newest = cache.stamp - (cache.stamp - stamp) % probes.STAMPS
        is_new, cache.seen = newest > cache.seen, max(newest, cache.seen)
        for close in self._closes_on(reflector.switch):
            if close.phase is Phase.PRIMING and sent_at >= cache.began_at:
                close.phase = Phase.COUNTING
            elif close.phase is Phase.COUNTING and is_new and close.stamp <= newest:
                close.rounds -= 1
                close.phase = Phase.COUNTING if close.rounds else Phase.DRAINING

    def take_finished(self, now: float) -> list[End]:
        """The ends that count as closed from now on. Sends the echoes that the others wait for."""
        for end, close in self.pending.items():
            self._follow_carrier(end, close, now)
        for switch, cache in list(self._polled.items()):
            closes = [close for close in self._closes_on(switch) if close.needs_echoes]
            if not closes:
                del self._polled[switch]
            elif not (switch.reachable and switch.prompt):
                # Its stamp cannot change, so its closes wait for its return.
                cache.poll_at, cache.heard_at, cache.lapses = None, now, 0
            elif cache.witness is None or (cache.poll_at or now) <= now:
                self._poll(switch, cache, closes, now)
        finished = [
            end
            for end, close in self.pending.items()
            if close.ticket is None and not close.needs_echoes and close.not_before <= now
        ]
        for end in finished:
            del self.pending[end]
        return finished

    def _poll(self, switch: Switch, cache: _Cache, closes: list[Close], now: float) -> None:
        witness = cache.witness
        lapsed = now > cache.heard_at + _WITNESS_PATIENCE
        cache.lapses += lapsed and witness is not None
        if witness is None or lapsed or self._asker(witness) is not cache.asker:
            witness = self._next_witness(switch, cache, closes, now)
        cache.poll_at = now + max(_POLL, min((now - cache.began_at) / 6, _PATIENCE))
        if witness and cache.lapses < _MOST_LAPSES and (prober := self._prober(witness)):
            self._outbox.send(prober, probes.echo(prober.switch.dpid, prober.number, sent_at=now))
            if cache.stamp - cache.seen < _MOST_AHEAD:
                self._restamp(switch)
        elif all(close.ticket is None for close in closes):
            for end in switch.ends.values():
                if (close := self.pending.get(end)) and close.needs_echoes:
                    close.phase, close.patience = Phase.DRAINING, now + _BLIND_PATIENCE
                    close.not_before = now + (_BLIND_DRAIN if end.segment else _BLIND_PATIENCE)
        else:
            cache.poll_at = None  # until the switch confirms

    def _next_witness(
        self, switch: Switch, cache: _Cache, closes: list[Close], now: float
    ) -> End | None:
        def merit(end: End) -> tuple[bool, bool, float]:
            return end is not before[0], len(end.others) == 1, self._echoed_at.get(end, -math.inf)

        before, cache.heard_at = (cache.witness, cache.asker), now
        cache.witness = max(filter(self._prober, switch.ends.values()), key=merit, default=None)
        cache.asker = self._asker(cache.witness) if cache.witness else None
        if cache.witness and (cache.witness, cache.asker) != before:
            for close in closes:
                close.count_afresh(cache.witness)
        return cache.witness

    def _asker(self, witness: End) -> Switch | None:
        return prober.switch if (prober := self._prober(witness)) else None

    def _prober(self, witness: End) -> End | None:
        """The neighbour's port that can send echoes to this one."""
        # A quarantined port's echoes are returned by a flow of its own, which has no stamp. Those
        # over a patch port are worked out through both bridges at once, and meet no cache.
        if (
            not witness.usable
            or self._states[witness].held(Hold.LOOP_DETECTION)
            or self._links.is_silent(witness)
            or any(each.may_be_patch for each in witness.interfaces)
        ):
            return None
        probers = (far for far in witness.others if far.usable and far.switch.reachable)
        return next((far for far in probers if not self._links.is_silent(far)), None)

    def awaited(self, now: float) -> list[tuple[End, Close]]:
        """The closes that should be over in a moment, and so are worth waiting for."""
        pending = self.pending.items()
        return [(e, close) for e, close in pending if close.patience > now and e.switch.connected]

    def next_due(self, now: float) -> float | None:
        times = [cache.poll_at for cache in self._polled.values()]
        times += (
            time for each in self.pending.values() for time in (each.patience, each.not_before)
        )
        return min((time for time in times if time is not None and time > now), default=None)
