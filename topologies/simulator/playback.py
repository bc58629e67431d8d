"""The page over the simulator, whose virtual time follows the real clock until it is paused."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import eventlet

from controller.api import server
from controller.api.address import VARIABLE, Address, configured
from controller.api.backend import Backend
from controller.api.drawing.choice import Choice
from controller.api.errors import ApiError
from controller.api.moment import Moment, Position
from controller.api.wires import Cabling, cabling_of
from controller.fabric.journal import Event
from controller.runtime import Runtime
from topologies.simulator import moment, script
from topologies.simulator.replay import Replay
from topologies.simulator.script import Action
from topologies.simulator.simulator import Simulator

T = TypeVar("T")

FRAME = 0.05  # seconds between advances of the clock


def serve(simulator: Simulator, failures: Sequence[Action] = (), *, paused: bool = False) -> None:
    """Until Ctrl-C."""
    playback = Playback(simulator, failures)
    playback.playing = not paused
    backend = Backend(simulator.runtime, wires=playback, clock=playback)
    address = server.serve(backend, _listen()).reachable()
    print(f"The page is at http://{address}/#token={backend.token.secret}", flush=True)
    if address != Address():
        print(f"Other commands reach it with {VARIABLE}={address}")
    print("Press Ctrl-C to stop.", flush=True)
    try:
        playback.run()
    except KeyboardInterrupt:
        print()


def _listen() -> tuple[Any, Address]:
    try:
        address = configured()
    except ValueError as error:
        raise ApiError(str(error), 400) from None
    if address is None:
        raise ApiError(f"--web needs an address, but {VARIABLE} is 'off'", 400)
    try:
        return server.listen(address)
    except ApiError:
        if address != Address():
            raise
        return server.listen(address._replace(port=0))  # a lab has the usual port


class Playback:
    """A replay as the page's clock and cabling."""

    def __init__(self, simulator: Simulator, failures: Sequence[Action] = ()) -> None:
        self.replay = Replay(simulator, failures)
        self._cabling = cabling_of(simulator.wiring, simulator.runtime.network)
        self._ends = {end for link in self._cabling["links"] for end in link["ends"]}
        self._ends.update(host["at"] for host in self._cabling["hosts"].values())
        self.playing = True
        self.speed = 1.0

    def run(self) -> None:
        last = time.monotonic()
        while True:
            eventlet.sleep(FRAME)
            # A network too large to keep up runs slowly, instead of falling ever further behind.
            elapsed, last = min(time.monotonic() - last, 4 * FRAME), time.monotonic()
            if self.playing:
                self.replay.play(elapsed * self.speed)

    @property
    def runtime(self) -> Runtime:
        return self.replay.simulator.runtime

    def position(self) -> Position:
        replay = self.replay
        actions = (*replay.past, *replay.future)
        return {
            "step": replay.step,
            "end": replay.end,
            "marks": [{"time": action.time, "text": action.text} for action in actions],
            "look_ahead": any(b.settings.accelerate for b in self.runtime.fabric.bridges.values()),
        }

    def events(self, limit: int) -> list[dict[str, object]]:
        blank = dict.fromkeys(Event._fields)
        return [blank | entry for entry in list(self.replay.timeline.entries)[-limit:]]

    def moment(self, choice: Choice, first: str | None, most: int | None) -> Moment:
        return moment.describe(self.replay.simulator, self.replay.traffic, choice, first, most)

    def change(self, text: str, change: Callable[[Runtime], T]) -> T:
        return self.replay.act(text, lambda simulator: change(simulator.runtime))

    def describe(self) -> Cabling:
        return {**self._cabling, "off": sorted(self.replay.simulator.switched_off)}

    def set_link(self, end: str, up: bool) -> None:
        if end not in self._ends:
            raise ApiError(f"no link ends at {end!r}", 404)
        bridge, _, port = end.rpartition(":")
        action = (script.restore if up else script.cut)(end, (bridge, int(port)))
        self.replay.act(action.text, action.do)

    def set_power(self, bridge: str, on: bool) -> None:
        if bridge not in self.runtime.fabric.bridges:
            raise ApiError(f"there is no bridge {bridge!r}", 404)
        action = (script.switch_on if on else script.switch_off)(bridge)
        self.replay.act(action.text, action.do)
