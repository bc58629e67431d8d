"""The health of one link: a state, and the signs that move it.

A link that has carrier may still lose every frame. So one end sends an *echo*, which the other
ends' switches return, and a BPDU that one end sends should arrive at the others. When either is
late, an inquiry finds out why. When echoes stay away for as long as BPDUs last, the link is silent
whatever the inquiry says.

`_TRANSITIONS` has every change of state. A sign that is not listed for a state changes nothing.
Each method that may change the state returns the `Transition`, which holds its reason.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from controller.fabric.discovery import probes, tuning
from controller.fabric.model import End, Outbox, Segment


class State(Enum):
    DOWN = auto()  # fewer than two of its ports are usable
    UNKNOWN = auto()  # it has carrier, and has yet to return an echo
    UP = auto()
    BUSY = auto()  # it carries traffic, though it loses or delays our frames
    FILTERED = auto()  # it passes echoes, and no BPDUs
    SILENT = auto()  # it has carrier, and returns no echoes


class Sign(Enum):
    NO_CARRIER = "has lost its carrier"
    CARRIER = "has carrier"
    ECHO = "carries frames again"
    NO_ECHO = "has carrier, but frames do not cross it both ways"
    NO_VERDICT = "misses echoes, and the cause is not known"
    TRAFFIC = "misses our frames, but carries others"
    NO_LOSS = "has stopped missing our frames"
    NO_BPDU = "passes no BPDUs"
    BPDU = "passes BPDUs again"


_WORKING = {State.UNKNOWN, State.UP, State.BUSY, State.FILTERED}
_TRANSITIONS: dict[Sign, tuple[set[State], State]] = {
    Sign.NO_CARRIER: (set(State), State.DOWN),
    Sign.CARRIER: (set(State), State.UNKNOWN),
    Sign.ECHO: ({State.UNKNOWN, State.SILENT}, State.UP),
    Sign.NO_ECHO: ({*_WORKING, State.SILENT}, State.SILENT),
    Sign.NO_VERDICT: ({State.UP}, State.UNKNOWN),
    Sign.TRAFFIC: ({State.UNKNOWN, State.UP, State.FILTERED}, State.BUSY),
    Sign.NO_LOSS: ({State.BUSY}, State.UP),
    Sign.NO_BPDU: ({State.UNKNOWN, State.UP}, State.FILTERED),
    Sign.BPDU: ({State.FILTERED}, State.UP),
}


class Transition(NamedTuple):
    before: State
    after: State
    reason: Sign


class Monitor:
    def __init__(self, segment: Segment, outbox: Outbox) -> None:
        self.segment = segment
        self.state = State.DOWN
        self.silent_ends: set[End] = set()  # on a hub, the others may still work
        self.round_trip: float | None = None  # the longest of late; None before the first echo
        self.started_at = self.echoed_at = self.answered_at = -math.inf
        self.heard: dict[tuple[End, End], float] = {}  # when a BPDU last passed between two ends
        self.damped_until: float | None = None
        self._outbox = outbox
        self._echo_awaited: dict[End, float] = {}  # from each end, since when
        self._bpdu_awaited: dict[End, float] = {}  # by its sender
        self._bpdu_sent_at: dict[End, float] = {}
        self._busy_until = 0.0
        self._failures: deque[float] = deque(maxlen=tuning.FLAPS)
        self._turn = 0

    @property
    def works(self) -> bool:
        return self.state in _WORKING

    @property
    def is_accelerated(self) -> bool:
        return all(end.switch.bridge.settings.accelerate for end in self.segment.ends)

    @property
    def awaits_echo(self) -> bool:
        return bool(self._echo_awaited)

    @property
    def can_time_out(self) -> bool:
        return bool(self._echo_awaited or self._bpdu_awaited) or self.state is State.BUSY

    @property
    def answering(self) -> list[End]:
        return [end for end in self.segment.ends if end.usable and end not in self.silent_ends]

    @property
    def probers(self) -> list[End]:
        return [end for end in self.segment.ends if end.usable and end.switch.reachable]

    def note(self, sign: Sign, now: float) -> Transition | None:
        sources, after = _TRANSITIONS[sign]
        if self.state not in sources:
            return None
        before, self.state = self.state, after
        if before in _WORKING and not self.works and len(self.segment.ends) == 2:
            self._count_failure(now)
        return Transition(before, after, sign)

    def _count_failure(self, now: float) -> None:
        self._failures.append(now)
        flaps = sum(time >= now - tuning.FLAP_WINDOW for time in self._failures)
        if self.is_accelerated and (self.damped_until or flaps == tuning.FLAPS):
            self.damped_until = now + tuning.CALM

    def end_damping(self, now: float) -> bool:
        """True if the link has just lasted long enough."""
        if self.damped_until is None or now < self.damped_until:
            return False
        self.damped_until = None
        self._failures.clear()
        return True

    def restart(self, now: float) -> Transition | None:
        """Its ports or their carrier have changed, so all that was known of it is void."""
        self.silent_ends.clear()
        self._stop_waiting()
        self.started_at, self.round_trip, self.heard = now, None, {}
        is_up = sum(end.usable for end in self.segment.ends) > 1
        transition = self.note(Sign.CARRIER if is_up else Sign.NO_CARRIER, now)
        self.send_echo(now)
        return transition

    # Echoes and BPDUs

    def send_echo(self, now: float) -> None:
        self.echoed_at = now
        if self.state is State.DOWN or not (probers := self.probers):
            return
        # The ends take turns. That keeps each switch's echo flow in its cache, which
        # `enforcement.closing` relies on.
        self._turn += not self._echo_awaited
        probers = [end for end in probers if end not in self.silent_ends] or probers
        prober = probers[self._turn % len(probers)]
        for end in dict.fromkeys([prober, *filter(self.needs_own_echo, self.probers)]):
            self._outbox.send(end, probes.echo(end.switch.dpid, end.number))
        for end in self.answering:
            if end is not prober:
                self._echo_awaited.setdefault(end, now)

    def needs_own_echo(self, end: End) -> bool:
        """A reply names only the switch, so it clears no silent port that has a twin on the hub."""
        has_twin = end.peer is None and any(other.switch is end.switch for other in end.others)
        return has_twin and end in self.silent_ends

    def echo_returned(self, ends: list[End], now: float) -> Transition | None:
        for end in ends:
            if (since := self._echo_awaited.pop(end, None)) is not None:
                took = min(now - since, tuning.LONGEST_ROUND_TRIP)
                self.round_trip = max(took, 0.9 * (self.round_trip or 0))
        self.answered_at = now
        self.silent_ends.difference_update(ends)
        return None if self.silent_ends else self.note(Sign.ECHO, now)

    def bpdu_sent(self, end: End, now: float) -> None:
        self._bpdu_awaited.setdefault(end, now)
        self._bpdu_sent_at[end] = now

    def bpdu_arrived(self, sender: End, receiver: End, now: float) -> Transition | None:
        self.heard[sender, receiver] = now
        self._bpdu_awaited.pop(sender, None)
        return None if self._misses_bpdu(tuning.BPDU_LOST, now) else self.note(Sign.BPDU, now)

    def _misses_bpdu(self, patience: float, now: float) -> bool:
        return any(now >= since + patience for since in self._bpdu_awaited.values())

    def is_late(self, now: float) -> bool:
        """Whether something is missing that is worth an inquiry."""
        if self._misses_bpdu(tuning.BPDU_LATE, now):
            return True
        if self.round_trip is None:
            return False
        patience = max(tuning.ECHO_LATE, 2 * self.round_trip)
        return any(now > since + patience for since in self._echo_awaited.values())

    # Verdicts

    def found_busy(self, now: float) -> Transition | None:
        self._busy_until = now + tuning.BUSY_TRUST
        self.round_trip = max(self.round_trip or 0, tuning.BUSY_ROUND_TRIP)
        self._bpdu_awaited.clear()
        return self.note(Sign.TRAFFIC, now)

    def found_silent(self, ends: list[End], now: float) -> Transition | None:
        self.silent_ends.update(ends)
        if len(self.answering) == 1:  # nobody answers the sender, so the fault may be its own
            self.silent_ends.update(self.answering)
        for end in self.silent_ends:
            self._echo_awaited.pop(end, None)
        return self.note(Sign.NO_ECHO, now)

    # Time

    def excuse(self, now: float) -> Transition | None:
        """What has gone missing so far was lost to something other than the link."""
        self._stop_waiting()
        return self.note(Sign.BPDU, now)

    def _stop_waiting(self) -> None:
        self._echo_awaited.clear()
        self._bpdu_awaited.clear()

    def discount(self, seconds: float, now: float) -> None:
        """In those seconds, nothing that crossed the link could have been reported."""
        for times in self._echo_awaited, self._bpdu_awaited, self._bpdu_sent_at:
            for end, since in times.items():
                times[end] = min(since + seconds, now)

    def time_out(self, now: float) -> Transition | None:
        if self.state is State.BUSY:
            if now < self._busy_until:
                return None
            self._stop_waiting()
            return self.note(Sign.NO_LOSS, now)
        for end in list(self._bpdu_awaited):
            if now > self._bpdu_sent_at[end] + self._patience(end):
                del self._bpdu_awaited[end]  # it has stopped sending, so none will make up for it
        awaited = self._echo_awaited.items()
        if missing := [end for end, since in awaited if now >= since + self._patience(end)]:
            return self.found_silent(missing, now)
        return self.note(Sign.NO_BPDU, now) if self._misses_bpdu(tuning.BPDU_LOST, now) else None

    def _patience(self, end: End) -> float:
        """Counted from the first echo that it missed, this ends as the link's BPDUs age out."""
        if not end.switch.connected:
            return tuning.LOST_SWITCH_PATIENCE
        settings = end.switch.bridge.settings
        return (3 * settings.timer_factor - 1) * settings.timers.hello
