"""When each link gets an echo, and when a late one gets an inquiry.

A *sweep* looks at every monitor. Echoes fall on whole multiples of their interval, so that links
share sweeps and an idle controller seldom wakes.
"""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import cycle

from controller.fabric.discovery import probes, tuning
from controller.fabric.discovery.inquiry import Inquiry, Verdict
from controller.fabric.discovery.monitor import Monitor, Sign, State, Transition
from controller.fabric.model import End, Outbox, Switch

# None for the transition: the link works, but lost a BPDU.
Finding = tuple[Monitor, Transition | None]


class Schedule:
    def __init__(self, monitors: Collection[Monitor], outbox: Outbox, *, inquires: bool) -> None:
        """`inquires`: port counters can be read. Without them, quick echoes would prove nothing."""
        self.sweep_at = 0.0
        self._monitors = monitors
        self._outbox = outbox
        self._inquires = inquires
        self._inquiries: dict[Monitor, Inquiry] = {}
        self._rests_until: dict[Monitor, float] = {}
        self._asked: set[Switch] = set()  # for counters, to learn whether they have stalled
        self._numbers = cycle(range(1, 1 << 16))
        self._swept_at = 0.0
        self._life_at = -math.inf  # when any link was last seen to deliver anything

    @property
    def round_at(self) -> float:
        return min((inquiry.due for inquiry in self._inquiries.values()), default=math.inf)

    def forget(self, monitor: Monitor, now: float) -> None:
        """Its link has changed, and is looked at afresh."""
        self._inquiries.pop(monitor, None)
        self._rests_until.pop(monitor, None)
        self._asked.difference_update(end.switch for end in monitor.segment.ends)
        self.sweep_at = min(self.sweep_at, now + tuning.PACE)

    def echo_returned(self, monitor: Monitor, end: End, data: bytes, now: float) -> None:
        self._life_at, number = now, probes.inquiry_of(data)
        for inquiry in self._inquiries.values():
            if inquiry.number == number:
                inquiry.echo_returned(end)
        if monitor in self._inquiries and not monitor.is_late(now):
            del self._inquiries[monitor]

    def counted(self, switch: Switch, received: dict[int, int], now: float) -> None:
        self._asked.discard(switch)
        for inquiry in self._inquiries.values():
            inquiry.counted(switch, received, now)

    def sweep(self, in_use: Callable[[End], bool], now: float) -> Iterator[Finding]:
        monitors = [each for each in self._monitors if each.state is not State.DOWN]
        watched = {each for each in monitors if self._is_watched(each, in_use)}
        pace = max(tuning.PACE, len(watched) / tuning.ECHO_BUDGET)
        elapsed, self._swept_at = now - self._swept_at, now
        # After the controller's own stall, the replies may still be waiting to be read.
        stalled = elapsed - tuning.PACE if now > self.sweep_at + tuning.PACE else 0.0
        intervals = {tuning.LONGEST_SWEEP if self._inquires else 1}
        for monitor in [each for each in monitors if each.can_time_out]:
            if monitor in self._inquiries or not self._could_be_heard(monitor):
                monitor.discount(elapsed, now)
            else:
                monitor.discount(stalled, now)
                if transition := monitor.time_out(now) or self._inquire_if_late(monitor, now):
                    yield monitor, transition
        for monitor in monitors:
            interval = min(_interval(monitor), pace if monitor in watched else math.inf)
            intervals.add(interval)
            if now >= _next_multiple(interval, monitor.echoed_at):
                self._ask_for_a_sign_of_life(monitor)
                monitor.send_echo(now)
        self.sweep_at = min(_next_multiple(interval, now) for interval in intervals)

    def _could_be_heard(self, monitor: Monitor) -> bool:
        """Whether an echo that crossed the link since the last sweep would have been reported."""
        slow = self._asked if self._asked and _leads_to_lost_switch(monitor) else ()
        return any(end.switch.prompt and end.switch not in slow for end in monitor.segment.ends)

    def _ask_for_a_sign_of_life(self, monitor: Monitor) -> None:
        """A lost switch is given up sooner than a heartbeat would show its neighbour's stall."""
        if self._inquires and monitor.awaits_echo and _leads_to_lost_switch(monitor):
            for end in monitor.probers:
                self._asked.add(end.switch)
                self._outbox.to(end.switch).counters = True

    def _is_watched(self, monitor: Monitor, in_use: Callable[[End], bool]) -> bool:
        if monitor.state is State.UNKNOWN:
            return True
        return self._may_inquire(monitor) and all(map(in_use, monitor.segment.ends))

    def _may_inquire(self, monitor: Monitor) -> bool:
        return self._inquires and monitor.works and len(monitor.segment.ends) == 2

    def _inquire_if_late(self, monitor: Monitor, now: float) -> Transition | None:
        if not (self._may_inquire(monitor) and monitor.is_late(now)) or len(monitor.probers) < 2:
            return None
        if now < self._rests_until.get(monitor, now):
            return None
        if len(self._inquiries) >= tuning.MOST_INQUIRIES:
            return self._conclude(monitor, Verdict.OVERLOAD, now)
        ends, controls = monitor.segment.ends, self._controls(monitor)
        number, round_trip = next(self._numbers), monitor.round_trip or 0
        self._inquiries[monitor] = Inquiry(number, ends, controls, round_trip, now)
        return None

    def _controls(self, suspect: Monitor) -> list[End]:
        """Ports of other links that seem to work: near the suspect, and away from it.

        The far one is for a switch that has fallen silent on all its links at once.
        """
        near = dict.fromkeys(end.switch for end in suspect.segment.ends).keys()
        others = (
            each for each in self._monitors if each is not suspect and self._may_inquire(each)
        )
        ranked = sorted(others, key=lambda each: (each.awaits_echo, -each.answered_at))
        ends = [end for each in ranked for end in each.probers]
        beside = [next((end for end in ends if end.switch is switch), None) for switch in near]
        away = next((e for e in ends if near.isdisjoint(o.switch for o in (e, *e.others))), None)
        return list(filter(None, [*beside, away]))

    def run_inquiries(self, now: float) -> Iterator[Finding]:
        for monitor, inquiry in list(self._inquiries.items()):
            if inquiry.due <= now and (verdict := inquiry.advance(self._outbox, now)):
                del self._inquiries[monitor]
                transition = self._conclude(monitor, verdict, now)
                if transition or (verdict is Verdict.CLEAR and monitor.is_accelerated):
                    yield monitor, transition

    def _conclude(self, monitor: Monitor, verdict: Verdict, now: float) -> Transition | None:
        self._rests_until[monitor] = now + tuning.REST
        if verdict is Verdict.BUSY:
            self._life_at = now
        if verdict in (Verdict.BUSY, Verdict.OVERLOAD) and now < self._life_at + tuning.BUSY_TRUST:
            return monitor.found_busy(now)
        if verdict is Verdict.DEAD and monitor.is_accelerated:
            return monitor.found_silent(monitor.segment.ends, now)
        return None if verdict is Verdict.CLEAR else monitor.note(Sign.NO_VERDICT, now)


def _leads_to_lost_switch(monitor: Monitor) -> bool:
    return not all(end.switch.connected for end in monitor.answering)


def _interval(monitor: Monitor) -> float:
    """Between the echoes of a link that is not watched."""
    if _leads_to_lost_switch(monitor) and monitor.probers:
        return tuning.LOST_SWITCH_PACE
    if monitor.awaits_echo:
        return tuning.RETRY_PACE
    return monitor.segment.ends[0].switch.bridge.settings.timers.hello


def _next_multiple(interval: float, time: float) -> float:
    return (math.floor(time / interval + 1e-6) + 1) * interval
