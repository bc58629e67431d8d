"""A simulation that goes step by step, and backwards.

A *step* is a moment at which BPDUs arrive, an event happens, or something is done to the network.
The simulator is deterministic, so the way back is to run the same script again from power-on.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from controller.config import ConfigError, Network
from topologies.simulator import script
from topologies.simulator.crossings import Traffic, Watch
from topologies.simulator.recording import Timeline
from topologies.simulator.script import Action
from topologies.simulator.simulator import Simulator

T = TypeVar("T")

DWELL = 0.8  # seconds for which a step stays in view, so that its BPDUs can be seen to cross
CHANGES_KEPT = 500
_EVENTS_KEPT = 5000
_SHORTEST = 60.0  # of the time line, where no failure gives it an end
_PATIENCE = 60  # virtual seconds that the search for the next event may take


class Replay:
    def __init__(self, simulator: Simulator, failures: Sequence[Action] = ()) -> None:
        """The simulator must not have run yet."""
        self._failures = failures
        self._plan(simulator.network)
        self._start(simulator)

    def _plan(self, network: Network) -> None:
        self._network = network
        self._asked: list[Action] = []
        self.end = _SHORTEST
        if self._failures:
            trial = Simulator(network)
            self._asked, self.end = script.run(trial, self._failures), trial.now
        self.past: deque[Action] = deque(maxlen=CHANGES_KEPT + len(self._asked))
        self.future = deque(self._asked)

    def _start(self, simulator: Simulator | None = None) -> None:
        """Raises LookupError where the start of the script may have been forgotten."""
        if len(self.past) == self.past.maxlen:
            raise LookupError(f"after {CHANGES_KEPT} changes there is no way back, except Reset")
        self.future.extendleft(reversed(self.past))
        self.past.clear()
        self.simulator = simulator or Simulator(self._network)
        self.timeline = Timeline(self.simulator, most=_EVENTS_KEPT, every_kind=True)
        self._watch = Watch(self.simulator)
        self.simulator.run_until(0.0)
        self._watch.take()
        self.traffic = Traffic()
        self.step = 0
        self.dwell = DWELL  # what is left of it

    @property
    def now(self) -> float:
        return self.simulator.now

    @property
    def next_time(self) -> float:
        action = self._next_action()
        return action.time if action else self.simulator.next_moment

    def _next_action(self) -> Action | None:
        """If it comes before anything else."""
        due = self.future[0] if self.future else None
        return due if due and due.time < self.simulator.next_moment else None

    def advance(self) -> bool:
        """To the next moment. True if that is a step."""
        second, events = math.floor(self.now), self.timeline.count
        action = self._next_action()
        self.simulator.run_until(self.next_time)
        if action:
            self.timeline.add(action.text)
            with suppress(ConfigError):
                action.do(self.simulator)
            self._finish(self.future.popleft())
            return True
        traffic = self._watch.take()
        if traffic.crossings or self.timeline.count != events:
            self._count_step(traffic)
            return True
        if math.floor(self.now) != second:
            self.traffic = Traffic()  # the timers have moved on from what was said of it
        return False

    def _finish(self, action: Action) -> None:
        self.simulator.run_until(self.now)
        self.past.append(action)
        self._count_step(self._watch.take())

    def _count_step(self, traffic: Traffic) -> None:
        self.traffic, self.dwell = traffic, DWELL
        self.step += 1
        self.end = max(self.end, self.now)

    def play(self, seconds: float) -> None:
        """Virtual time follows the clock, but slows down where steps would be too close to see."""
        while seconds >= (wait := max(self.next_time - self.now, self.dwell)):
            seconds, self.dwell = seconds - wait, 0
            self.advance()
        self.dwell = max(0, self.dwell - seconds)
        self._idle_until(self.now + (self.next_time - self.now) * seconds / wait)

    def _idle_until(self, time: float) -> None:
        if self.now < time < self.next_time:
            self.simulator.run_until(time)
            self.end = max(self.end, time)

    def forward(self) -> None:
        end = self.now + _PATIENCE
        while not self.advance() and self.now < end:
            pass

    def to_next_event(self) -> None:
        events, end = self.timeline.count, self.now + _PATIENCE
        while self.timeline.count == events and self.now < end:
            self.advance()

    def back(self) -> None:
        step = self.step - 1
        self._start()
        while self.step < step:
            self.advance()

    def seek(self, time: float) -> None:
        if time < self.now:
            self._start()
        while self.next_time <= time:
            self.advance()
        self._idle_until(time)

    def reset(self, accelerate: bool | None = None) -> None:
        """To power-on, with only the failures that were asked for."""
        keys = {} if accelerate is None else {"accelerate": accelerate}
        self._plan(self._network.with_defaults(**keys))
        self._start()

    def act(self, text: str, do: Callable[[Simulator], T]) -> T:
        """Does it now. If it has any effect, it replaces what the user had done after now."""
        simulator, place = self.simulator, self.timeline.count
        before = simulator.revision
        try:
            return do(simulator)
        finally:
            if simulator.revision != before:
                self.future = deque(each for each in self.future if each in self._asked)
                self.timeline.add(text, place)
                self._finish(Action(text, do, self.now))
