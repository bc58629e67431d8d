"""Tagged BPDUs to hosts leave a few at a time.

A switch reads its controller's messages in order. With 200 VLANs on 24 trunks, one round of hellos
would keep it from its flow-mods and echoes for a tenth of a second, or far longer if it is busy.
No bridge is known at an edge port, so nothing waits for these. The common tree's BPDUs, by which
one would be found, are never held here.
"""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

from controller.protocol import vlans
from controller.protocol.bpdu import Frame
from controller.protocol.pvst import renumbering
from controller.protocol.vlans import Vlans

Owner = TypeVar("Owner")
Exit = TypeVar("Exit")

_TURN = 0.04  # seconds
_FRAMES_PER_TURN = 190  # from then on, a switch begins no further port's BPDUs in that turn


class Pacer(Generic[Owner, Exit]):
    """An owner is a switch, and an exit one of its ports."""

    def __init__(self, send: Callable[[Exit, Frame, Vlans], None]) -> None:
        self.next_due = math.inf
        self._send = send
        self._queues: dict[Owner, dict[Exit, dict[Vlans, Frame]]] = {}

    def send(
        self, owner: Owner, port: Exit, frame: Frame, senders: Vlans, *, to_hosts: bool
    ) -> None:
        """One that must wait replaces an older one of its VLANs, and the port keeps its turn."""
        if frame.tag and to_hosts:
            frames = self._queues.setdefault(owner, {}).setdefault(port, {})
            for older in [each for each in frames if each & senders]:
                replaced = frames.pop(older)
                if rest := older & ~senders:  # their group has divided since
                    by = vlans.lowest(rest) - vlans.lowest(older)
                    frames[rest] = renumbering.frame(replaced, by)
            frames[senders] = frame
            return
        if frame.tag:
            self._flush(owner, port)  # a bridge has turned up there, and must hear the newest last
        self._send(port, frame, senders)

    def _flush(self, owner: Owner, port: Exit) -> int:
        """Sends all that the port has waiting, and says how many frames that is."""
        frames = self._queues.get(owner, {}).pop(port, {})
        for senders, frame in frames.items():
            self._send(port, frame, senders)
        return sum(senders.bit_count() for senders in frames)

    def take_turn(self, now: float, gives_way: Callable[[Owner], bool]) -> None:
        """`gives_way`: the switch has more urgent work, or is behind with what it was sent."""
        if now < self.next_due < math.inf:
            return
        for owner, ports in list(self._queues.items()):
            sent = 0
            while ports and sent < _FRAMES_PER_TURN and not gives_way(owner):
                sent += self._flush(owner, next(iter(ports)))
            if not ports:
                del self._queues[owner]
        self.next_due = now + _TURN if self._queues else math.inf
