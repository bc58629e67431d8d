"""Hands events to other apps from a thread of its own, so that a slow app holds up no BPDU."""

from collections import Counter, deque
from collections.abc import Hashable
from typing import Any

from controller.apps import frames
from controller.framework.binding import hub

_MAX_BACKLOG = 2000
_BURST = 200  # beyond this backlog, each conversation gets only a few places in it
_FAIR_SHARE = 4


def conversation_of(packet_in: Any) -> Hashable:
    """With the type, so that two busy hosts can still exchange ARP."""
    header = frames.read(packet_in.data)
    return packet_in.datapath, header.destination, header.source, header.ethertype


class Relay:
    def __init__(self) -> None:
        self._backlog: deque[tuple[Any, Any, Any, Hashable]] = deque()
        self._waiting: Counter[Hashable] = Counter()

    def has_room(self, conversation: Hashable) -> bool:
        """For a packet-in. One busy pair of hosts must not keep the app from the others."""
        fair = len(self._backlog) < _BURST or self._waiting[conversation] < _FAIR_SHARE
        return fair and len(self._backlog) < _MAX_BACKLOG

    def send(
        self, source: Any, events: list[Any], state: Any, conversation: Hashable = None
    ) -> None:
        """To the apps that observe these events of the app `source`."""
        if events and not self._backlog:
            hub.spawn(self._drain)
        self._backlog += ((source, event, state, conversation) for event in events)
        self._waiting[conversation] += len(events)

    def _drain(self) -> None:
        while self._backlog:
            source, event, state, conversation = self._backlog[0]
            for name in source.get_observers(event, state):
                source.send_event(name, event, state)
            self._backlog.popleft()
            self._waiting[conversation] -= 1
            if not self._waiting[conversation]:
                del self._waiting[conversation]
