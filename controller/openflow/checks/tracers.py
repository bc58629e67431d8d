"""The watchdog's frames, and where they have been seen to go.

A *tracer* is a broadcast, so every switch, hub and stray flow treats it like one. But each of our
switches hands it to the controller instead of forwarding it, so it cannot circle among them. The
controller then has that switch forward a new one, as if it had come in by the same port. Every
tracer bears a random number, so each arrival tells exactly which port it was forwarded from.
"""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from controller.fabric.model import End, Switch
from controller.openflow.flows import marks
from controller.openflow.messages import CONTROLLER_PORT, Inject
from controller.protocol.codec import MIN_FRAME

_PREFIX = bytes.fromhex("0e5350")
NUMBER_SIZE = 8
_TAG, _ETHERTYPE = b"\x81\x00", b"\x88\xb5"
_MARK = marks.APP_ORIGIN | marks.APP_FLOOD  # gets it past the flow that catches it, unlearned


class Hop(NamedTuple):
    """A broadcast coming in by a port."""

    end: End
    interface: int
    tag: int | None


def is_tracer(data: bytes) -> bool:
    return data[6:9] == _PREFIX and _ETHERTYPE in (data[12:14], data[16:18])


def source_for(seat: int) -> int:
    """Each controller has its own, since another's switches must pass its tracers on.

    The last octet stands for the switch that sends it. So no bridge sees an address move, and a
    port's tracers share one cached flow: each cached flow lengthens the rounds that prove a close.
    """
    return int.from_bytes(_PREFIX, "big") << 24 | seat << 8


def frame(source: int, tag: int | None, number: bytes) -> bytes:
    vlan = _TAG + tag.to_bytes(2, "big") if tag else b""
    header = b"\xff" * 6 + source.to_bytes(6, "big") + vlan + _ETHERTYPE
    return (header + number).ljust(MIN_FRAME, b"\0")


def injected(in_port: int | None, data: bytes) -> Inject:
    """`in_port` None: the switch itself is its origin."""
    return Inject(in_port or CONTROLLER_PORT, data, _MARK)


def read(data: bytes) -> tuple[int | None, bytes]:
    """Its tag and its number."""
    if data[12:14] != _TAG:
        return None, data[14 : 14 + NUMBER_SIZE]
    return int.from_bytes(data[14:16], "big") & 0xFFF or None, data[18 : 18 + NUMBER_SIZE]


class Trails:
    """A graph with an edge from one hop to the next, for each tracer that went that way."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Hop, Hop], float] = {}  # when it last did

    def add(self, start: Hop, goal: Hop, time: float) -> None:
        self._seen[start, goal] = max(time, self._seen.get((start, goal), time))

    def seen_since(self, start: Hop, goal: Hop, since: float) -> bool:
        return self._seen.get((start, goal), -1) >= since

    def forget_before(self, time: float) -> None:
        self._seen = {step: seen for step, seen in self._seen.items() if seen >= time}

    def forget_from(self, switches: set[Switch]) -> None:
        self._seen = {s: seen for s, seen in self._seen.items() if s[0].end.switch not in switches}

    def cycle(self, is_left_out: Callable[[Hop], bool]) -> list[Hop] | None:
        """Not with NetworkX, which takes several times as long, and this runs in every sweep."""
        graph: TopologicalSorter[Hop] = TopologicalSorter()
        for start, goal in self._seen:
            if not is_left_out(start):
                graph.add(goal, start)
        try:
            graph.prepare()
        except CycleError as found:
            return list(found.args[1][:-1])
        return None
