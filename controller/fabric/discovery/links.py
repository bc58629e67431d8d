"""The links between our ports, and all that is known of them.

A link is remembered through silence and loss of carrier, since it can come back at any moment. A
port leaves its link only when it is removed, or is heard to lead elsewhere:

- Since it last had no carrier, it has heard a stranger and none of its old neighbours.
- Its link is silent, and it hears other bridges or ports than the rest of that link does.
"""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import networkx

from controller.fabric.discovery import probes, tuning
from controller.fabric.discovery.foreigners import Foreigners
from controller.fabric.discovery.monitor import Monitor, Sign, State, Transition
from controller.fabric.discovery.schedule import Finding, Schedule
from controller.fabric.model import End, Outbox, Segment, Switch
from controller.protocol.bpdu import Frame

_DAMPED = f"keeps failing, so the tree avoids it until it has lasted {tuning.CALM} s"


class Change(NamedTuple):
    """The link of these ends is new, gone, or in another state."""

    ends: list[End]
    news: str | None = None  # for the journal
    repeat: bool = False  # a BPDU may have gone unheard on it, so its ports should speak again


class Links:
    def __init__(self, outbox: Outbox, clock: Callable[[], float], *, has_counters: bool) -> None:
        """Without the switches' port counters, a silent link is found only as its BPDUs age."""
        self.segments: dict[Segment, Monitor] = {}
        self.damped: dict[Segment, None] = {}
        self.on_change: Callable[[Change], None] = lambda _change: None
        self._outbox = outbox
        self._clock = clock
        self._schedule = Schedule(self.segments.values(), outbox, inquires=has_counters)
        self._unknown: set[Monitor] = set()
        self._replugged: set[End] = set()  # they lost carrier, and have heard no neighbour since
        self._foreign = Foreigners()

    # Questions

    def state(self, segment: Segment | None) -> State | None:
        return self.segments[segment].state if segment else None

    def is_silent(self, end: End) -> bool:
        """Whether it has carrier, but returns no echoes."""
        return end.segment is not None and end in self.segments[end.segment].silent_ends

    def is_broken(self, segment: Segment | None) -> bool:
        """Whether any of its ends is silent."""
        return self.state(segment) is State.SILENT

    def is_busy(self, segment: Segment | None) -> bool:
        return self.state(segment) is State.BUSY

    @property
    def are_settled(self) -> bool:
        return not self.damped and not any(monitor.probers for monitor in self._unknown)

    def is_foreign(self, end: End) -> bool:
        """Whether a bridge that this controller does not run has been heard there."""
        return end in self._foreign

    def is_once_foreign(self, end: End) -> bool:
        return self._foreign.is_once_foreign(end)

    @property
    def any_foreign(self) -> bool:
        return bool(self._foreign)

    def joins(self, first: End, second: End) -> bool:
        """Whether they share a link, and have heard each other since either lost its carrier."""
        linked = first.segment is not None and first.segment is second.segment
        return linked and first not in self._replugged and second not in self._replugged

    def is_sound(self, end: End) -> bool:
        """Whether its link joins working ports of ours alone, and nothing speaks against it."""
        if not end.usable or self.state(end.segment) not in (State.UNKNOWN, State.UP, State.BUSY):
            return False
        ends = [end, *(other for other in end.others if other.usable)]
        return not any(each in self._foreign or each in self._replugged for each in ends)

    # The wiring

    def join(self, first: End, second: End) -> None:
        """A frame was seen to pass between these two."""
        if self.joins(first, second):
            return
        if first.segment is None or first.segment is not second.segment:
            for end in (first, second):
                if end in self._replugged:
                    self.leave(end)
        self._replugged -= {first, second}
        found = self.merge(first, second)
        self._changed(first, "found" if found else None, repeat=True)

    def merge(self, first: End, second: End) -> bool:
        """Makes one link of both their links. False if it was one already."""
        if first.segment and first.segment is second.segment:
            return False
        self._form([first, *first.others, second, *second.others])
        return True

    def _form(self, ends: Iterable[End]) -> None:
        segment = Segment(sorted(ends, key=lambda end: (end.switch.dpid, end.number)))
        for end in segment.ends:
            if end.segment in self.segments:
                self._dissolve(end.segment)
            end.segment = segment
        self.segments[segment] = monitor = Monitor(segment, self._outbox)
        self._restart(monitor)

    def _dissolve(self, segment: Segment) -> None:
        monitor = self.segments.pop(segment)
        self._schedule.forget(monitor, self._clock())
        self._unknown.discard(monitor)
        self.damped.pop(segment, None)

    def leave(self, end: End) -> None:
        segment = end.segment
        if segment is None:
            return
        concerned = list(segment.ends)
        segment.ends.remove(end)
        for each in [end] if len(segment.ends) > 1 else concerned:
            each.segment = None
            self._foreign.leave_link(each)
            self._replugged.discard(each)
        if len(segment.ends) > 1:
            self._restart(self.segments[segment])
        else:
            self._dissolve(segment)
        self.on_change(Change(concerned))

    def forget(self, end: End) -> None:
        self.leave(end)
        self._foreign.discard(end)

    def carrier_changed(self, end: End) -> None:
        """The port may have been rewired meanwhile."""
        if not end.usable:
            self._foreign.lose_carrier(end)
        if end.segment:
            self._replugged.add(end)
            self._restart(self.segments[end.segment])
        self._changed(end)

    def inherit_marks(self, end: End, *, foreign: bool, once_foreign: bool) -> None:
        self._foreign.inherit(end, foreign=foreign, once_foreign=once_foreign)
        if foreign:
            self._changed(end)

    def heard_foreign(self, end: End, frame: Frame) -> None:
        is_news = end not in self._foreign
        is_rewired = end in self._replugged and self._foreign.is_stranger(frame, [end, *end.others])
        self._foreign.hear(end, frame)
        if is_rewired:
            self.leave(end)
        elif is_news:
            self._changed(end)

    def recognise(self, own_addresses: Collection[int]) -> None:
        """A port is no longer foreign if all the bridges that it has heard are now ours."""
        for end in self._foreign.only_of(own_addresses):
            self._foreign.discard(end)
            self._changed(end)

    def _part(self, monitor: Monitor) -> None:
        """A link falls silent when what passed BPDUs along it becomes a bridge, or a hub splits."""
        segment = monitor.segment
        for end in list(segment.ends):
            heard_apart = (self._foreign.hear_different_bridges(end, far) for far in end.others)
            if end in monitor.silent_ends and any(heard_apart):
                self.leave(end)
                return
        since = self._clock() - 3 * segment.ends[0].switch.bridge.settings.timers.hello
        recent = networkx.Graph(pair for pair, time in monitor.heard.items() if time >= since)
        parts = list(networkx.connected_components(recent))
        if len(parts) > 1 and monitor.started_at < since:
            self._form(end for end in segment.ends if end not in parts[0])
            self._form(parts[0])
            self.on_change(Change(segment.ends, "has come apart"))

    # The links' health

    def _restart(self, monitor: Monitor) -> None:
        self._schedule.forget(monitor, self._clock())
        monitor.restart(self._clock())
        self._index(monitor)

    def _index(self, monitor: Monitor) -> None:
        (self._unknown.add if monitor.state is State.UNKNOWN else self._unknown.discard)(monitor)
        if monitor.damped_until and monitor.segment not in self.damped:
            self.damped[monitor.segment] = None
            self._changed(monitor.segment.ends[0], _DAMPED)

    def _changed(self, end: End, news: str | None = None, *, repeat: bool = False) -> None:
        self.on_change(Change([end, *end.others], news, repeat))

    def _follow(self, monitor: Monitor, transition: Transition | None) -> None:
        if transition:
            is_news = State.SILENT in transition and transition.reason in (Sign.ECHO, Sign.NO_ECHO)
            news = transition.reason.value if is_news else None
            self._changed(monitor.segment.ends[0], news, repeat=transition.after is State.BUSY)
            self._index(monitor)

    def excuse(self, end: End) -> None:
        """Its switch has stopped answering, or answers again."""
        if monitor := self.segments.get(end.segment) if end.segment else None:
            self._schedule.forget(monitor, self._clock())
            monitor.excuse(self._clock())
        self._changed(end)

    def bpdu_sent(self, end: End) -> None:
        if end.segment:
            self.segments[end.segment].bpdu_sent(end, self._clock())

    def bpdu_arrived(self, sender: End, receiver: End) -> None:
        if sender.segment:
            monitor = self.segments[sender.segment]
            self._follow(monitor, monitor.bpdu_arrived(sender, receiver, self._clock()))

    def echo_returned(self, end: End, data: bytes) -> list[End]:
        """Takes in an echo's reply. Returns the ends that it may have come from."""
        reflectors, now = [], self._clock()
        for other in end.others:
            if end.segment and probes.is_reflected_by(data, other.switch.dpid):
                reflectors.append(other)
                monitor = self.segments[end.segment]
                ends = [] if monitor.needs_own_echo(other) else [other]
                # To overhear a reply on a hub does not show that a port can send.
                ends += [end] * probes.answers(data, end.switch.dpid, end.number)
                self._follow(monitor, monitor.echo_returned(ends, now))
                self._schedule.echo_returned(monitor, end, data, now)
        return reflectors

    def counted(self, switch: Switch, received: dict[int, int]) -> None:
        self._schedule.counted(switch, received, self._clock())

    def next_due(self, no_sweep_before: float) -> float:
        return min(self._schedule.round_at, max(self._schedule.sweep_at, no_sweep_before))

    def advance(self, in_use: Callable[[End], bool], no_sweep_before: float) -> None:
        now, findings = self._clock(), list[Finding]()
        if now >= max(self._schedule.sweep_at, no_sweep_before):
            findings += self._schedule.sweep(in_use, now)
        for monitor, transition in [*findings, *self._schedule.run_inquiries(now)]:
            self._follow(monitor, transition)
            if transition is None:
                self._changed(monitor.segment.ends[0], repeat=True)

    def tick(self) -> None:
        for segment, monitor in list(self.segments.items()):
            if monitor.end_damping(self._clock()):
                del self.damped[segment]
                self._changed(segment.ends[0], "has stopped flapping")
            if monitor.state is State.SILENT or len(segment.ends) > 3:
                self._part(monitor)
