"""Steps that try the switches' addresses. Each begins with the network at rest, and goes alone."""

import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from controller.openflow.flows.marks import HIGHEST_APP_PRIORITY
from topologies.errors import GaveUp
from topologies.lab.lab import Lab
from topologies.lab.plan import End
from topologies.lab.soak.frames import Frames, Way
from topologies.lab.soak.judge import Judge, Wrong
from topologies.lab.soak.wiring import Wiring
from topologies.lab.system import run, wait_until

_SHARE = 0.15  # of the rests that a drill follows
_GUESTS = range(1, 301)
_FLUSH = 1.5  # seconds after a change in which a switch may yet forget what it learns
_STAY = 2.5  # seconds between the guests' moves; after a shorter stay they would only be flooded to
_METER = 9999
_CIRCLING = 1.0  # seconds in which a frame shows that there is a loop


class Drill(NamedTuple):
    text: str
    take: Callable[[], None]


class Drills:
    def __init__(self, lab: Lab, wiring: Wiring, frames: Frames, judge: Judge, seed: int) -> None:
        self._lab, self._wiring, self._frames, self._judge = lab, wiring, frames, judge
        self._rng = random.Random(f"drills {seed}")

    def choose(self) -> Drill | None:
        if self._rng.random() >= _SHARE:
            return None
        drills = list(self._rng.choice([self._migrations, self._stray_flows])())
        return self._rng.choice(drills) if drills else None

    def _migrations(self) -> Iterator[Drill]:
        for old, new in sorted(self._wiring.joined()):
            text = f"move {len(_GUESTS)} guests from {old} to {new}"
            yield Drill(text, partial(self._migrate, old, new))

    def _migrate(self, old: str, new: str) -> None:
        """Each guest speaks once. Those that were heard must be reached a second later."""
        frames, judge = self._frames, self._judge
        judge.watch(_FLUSH, ask=True)
        frames.send_each(Way("announcement", old, new, guest) for guest in _GUESTS)
        judge.watch(_STAY, ask=True)
        since, spoken = time.monotonic(), [Way("announcement", new, old, n) for n in _GUESTS]
        frames.send_each(spoken)
        judge.watch(1, ask=True)
        heard = set(_GUESTS) - {way.guest for way in frames.missing(spoken, since)}
        judge.try_ways([Way("quiet", old, new, guest) for guest in sorted(heard)])

    def _stray_flows(self) -> Iterator[Drill]:
        bridges = self._lab.controllers[1].state()["bridges"] if self._judge.is_central else {}
        for name, bridge in sorted(bridges.items()):
            for tree in list(bridge["trees"].values())[:1]:
                for number, port in tree["ports"].items():
                    ends = End(name, tree["root_port"] or 0), End(name, int(number))
                    if port["role"] == "alternate" and all(map(self._is_plain, ends)):
                        text = f"make a loop by a stray flow from {ends[0]} to {ends[1]}"
                        yield Drill(text, partial(self._loop, *ends))

    def _is_plain(self, end: End) -> bool:
        cables = (cable for cable in self._wiring.cables if end in cable)
        return any(map(self._wiring.is_whole, cables)) and not self._wiring.port(end).members

    def _loop(self, entry: End, way_out: End) -> None:
        """The quiet addresses speak during it. A meter ends each frame's circling."""
        lab, frames = self._lab, self._frames

        def ofctl(command: str, text: str) -> None:
            run("ovs-ofctl", "-O", "OpenFlow13", command, lab.plan.devices[entry.node], text)

        def is_reported() -> bool:
            return bool(lab.controllers[1].state()["loops"])

        with frames.paused():
            ofctl("add-meter", f"meter={_METER},pktps,burst,band=type=drop,rate=100,burst_size=100")
            match = f"priority={HIGHEST_APP_PRIORITY},in_port={entry.port}"
            ofctl("add-flow", f"{match},actions=meter:{_METER},output:{way_out.port}")
            time.sleep(_CIRCLING / 2)  # for the cache
            frames.announce()
            time.sleep(_CIRCLING)
            try:
                wait_until(lambda: not frames.loop or is_reported(), lab.patience(), "the watchdog")
            except GaveUp:
                raise Wrong("false health", "frames circled, and no loop is reported") from None
            ofctl("del-meter", f"meter={_METER}")  # and with it the flow
            wait_until(lambda: not is_reported(), lab.patience(), "the loop's report to end")
        self._judge.give_notice()
