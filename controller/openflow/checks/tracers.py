"""The watchdog's frames, and where they have been seen to go.

A *tracer* is a broadcast, so every switch, hub and stray flow treats it like one. But each of our
switches hands it to the controller instead of forwarding it, so it cannot circle among them. The
controller then has that switch forward a new one, as if it had come in by the same port. Every
tracer bears a random number, so each arrival tells exactly which port it was forwarded from.
"""

from collections.abc import Iterator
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

    The last octet stands for the switch where a sweep began, so no bridge sees an address move.
    """
    return int.from_bytes(_PREFIX, "big") << 24 | seat << 8


def tracer(in_port: int | None, source: int, tag: int | None, number: bytes) -> Inject:
    """`in_port` None: the switch itself is its origin."""
    vlan = _TAG + tag.to_bytes(2, "big") if tag else b""
    frame = (b"\xff" * 6 + source.to_bytes(6, "big") + vlan + _ETHERTYPE + number).ljust(
        MIN_FRAME, b"\0"
    )
    return Inject(in_port or CONTROLLER_PORT, frame, _MARK)


def read(data: bytes) -> tuple[int | None, bytes]:
    """Its tag and its number."""
    if data[12:14] != _TAG:
        return None, data[14 : 14 + NUMBER_SIZE]
    return int.from_bytes(data[14:16], "big") & 0xFFF or None, data[18 : 18 + NUMBER_SIZE]


class Trails:
    """A graph with an edge from one hop to the next, for each tracer that went that way."""

    def __init__(self) -> None:
        self._onward: dict[Hop, dict[Hop, float]] = {}  # and when it last did

    def add(self, start: Hop, goal: Hop, time: float) -> None:
        goals = self._onward.setdefault(start, {})
        goals[goal] = max(time, goals.get(goal, time))

    def seen_since(self, start: Hop, goal: Hop, since: float) -> bool:
        return self._onward.get(start, {}).get(goal, -1) >= since

    def forget_before(self, time: float) -> None:
        self._onward = {
            start: kept
            for start, goals in self._onward.items()
            if (kept := {goal: seen for goal, seen in goals.items() if seen >= time})
        }

    def forget_from(self, switches: set[Switch]) -> None:
        self._onward = {
            h: goals for h, goals in self._onward.items() if h.end.switch not in switches
        }

    def cycle(self) -> list[Hop] | None:
        """By a depth-first search, without recursion, as a ring can be long."""
        finished: set[Hop] = set()
        for start in self._onward:
            path: dict[Hop, Iterator[Hop]] = {} if start in finished else {start: self._from(start)}
            while path:
                hop = next(reversed(path))
                goal = next(path[hop], None)
                if goal is None:
                    finished.add(path.popitem()[0])
                elif goal in path:
                    hops = list(path)
                    return hops[hops.index(goal) :]
                elif goal not in finished:
                    path[goal] = self._from(goal)
        return None

    def _from(self, hop: Hop) -> Iterator[Hop]:
        return iter(self._onward.get(hop, ()))
