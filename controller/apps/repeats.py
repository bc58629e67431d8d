"""Frames that may come twice, because the tree changed while they were flooded.

An app floods through the controller, a switch at a time, so a flood can last long enough to begin
on one tree and end on another.
"""

from collections import OrderedDict
from typing import NamedTuple

from controller.apps import frames

_MEMORY = 0.9  # seconds; under the second after which a host repeats an ARP request
_MOST = 20_000


class _Start(NamedTuple):
    time: float
    tree: int
    entrances: dict[int, int]  # by switch, the port that the frame has come in by since


class Repeats:
    def __init__(self) -> None:
        self._starts: OrderedDict[int, _Start] = OrderedDict()

    def first_tree(
        self, dpid: int, in_port: int, frame: bytes, tree: int, now: float
    ) -> int | None:
        """The tree on which it set out. None if this switch has had it before the tree changed.

        `tree` counts the changes of the tree.
        """
        starts, key = self._starts, frames.identity(frame)
        while starts and (len(starts) > _MOST or next(iter(starts.values())).time < now - _MEMORY):
            starts.popitem(last=False)
        if key in starts and starts[key].entrances.get(dpid) == in_port:
            del starts[key]  # its host has sent it again
        start = starts.setdefault(key, _Start(now, tree, {}))
        is_second = start.entrances.setdefault(dpid, in_port) != in_port
        return None if is_second and start.tree != tree else start.tree
