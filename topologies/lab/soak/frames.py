"""The soak's traffic: numbered frames from every host, and where each of them has arrived.

A host that keeps talking is learned afresh all the time, which would hide a missing flush. So each
host also has a *quiet* address, which is sent to all the time but speaks only when told to.
*Guests* are more such addresses, which any host can take over.

A frame that is on its way while the tree changes can arrive by the old path and by the new one. A
loop brings it again and again. So a second copy spoils only that frame, and a third is a loop.
"""

import math
import os
import selectors
import socket
import struct
import threading
import time
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from topologies.lab.lab import Lab
from topologies.lab.plan import End
from topologies.lab.probe import BROADCAST as ETHERTYPE
from topologies.lab.probe import READS_PER_TURN, open_socket
from topologies.lab.system import network_of

Kind = Literal["broadcast", "unicast", "quiet", "announcement"]

_FRAME = struct.Struct("!6s6sHIQ34x")  # to, from, type, this run, number
_EVERYONE = b"\xff" * 6
_GUESTS = b"\x52\x54\0\0"
_LOOPED = 3  # copies
_KEPT = 20_000  # frames whose arrivals still count
_BEAT = 0.01  # seconds; each has one broadcast, and a few unicast frames
_MOST_PER_BEAT = 10


class Way(NamedTuple):
    kind: Kind
    sender: str
    receiver: str
    guest: int = 0  # in place of the host's own quiet address

    def __str__(self) -> str:
        address = f"guest {self.guest}" if self.guest else "quiet address"
        receiver = f"{self.receiver}'s {address}" if self.kind == "quiet" else self.receiver
        kind = "unicast" if self.kind == "quiet" else self.kind
        return f"{kind} from {self.sender} to {receiver}"


@dataclass(slots=True)
class _Frame:
    kind: Kind
    sender: str
    receiver: str | None  # None: everyone
    guest: int
    sent_at: float
    copies: Counter[str] = field(default_factory=Counter)
    replaced: dict[Way, float] = field(default_factory=dict)  # in `_arrived`, by its first copy


class Frames:
    """A context manager. A thread of its own sends and receives."""

    def __init__(self, lab: Lab) -> None:
        self.sent = self.repeated = 0
        self.repeated_at = -math.inf  # when the newest frame that came twice was sent
        self.loop: Way | None = None  # the first of each
        self.leak: Way | None = None
        self._is_paused = False
        self._run = int.from_bytes(os.urandom(4), "big")
        self._lock, self._done = threading.Lock(), threading.Event()
        self._selector = selectors.DefaultSelector()
        self._sockets: dict[str, socket.socket] = {}
        self._frames: dict[int, _Frame] = {}
        self._arrived: dict[Way, float] = {}  # when the newest frame that came once was sent
        self._earshot: Collection[tuple[str, str]] = ()
        self._unicasts: deque[Way] = deque()
        self._broadcasters = deque(lab.plan.hosts)
        self._macs = {
            name: bytes.fromhex(host.mac.replace(":", "")) for name, host in lab.plan.hosts.items()
        }
        for host in lab.plan.hosts:
            with network_of(lab.node(host).pid):
                self._sockets[host] = open_socket(lab.plan.interface(End(host, 0)), ETHERTYPE)
            self._selector.register(self._sockets[host], selectors.EVENT_READ, host)
        self._thread = threading.Thread(target=self._exchange, daemon=True)

    def __enter__(self) -> "Frames":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._selector.close()
        for each in self._sockets.values():
            each.close()

    def allow(self, earshot: Collection[tuple[str, str]]) -> None:
        """These senders and receivers are tried. A frame between any others is a leak."""
        kinds: tuple[Kind, ...] = ("unicast", "quiet")
        with self._lock:
            if earshot != self._earshot:
                self._earshot = earshot
                self._unicasts = deque(Way(k, *pair) for k in kinds for pair in sorted(earshot))

    @property
    def round_time(self) -> float:
        """Seconds in which every way is tried once."""
        return _BEAT * max(len(self._unicasts) / self._per_beat, len(self._broadcasters))

    @property
    def _per_beat(self) -> int:
        return min(_MOST_PER_BEAT, 1 + len(self._unicasts) // 50)

    def announce(self) -> None:
        """Each quiet address speaks once."""
        with self._lock:
            for host in self._sockets:
                self._send("announcement", host, None)

    def send_each(self, ways: Iterable[Way], interval: float = 0.001) -> None:
        """One frame for each."""
        due = time.monotonic()
        for kind, sender, receiver, guest in ways:
            with self._lock:
                self._send(kind, sender, None if kind == "announcement" else receiver, guest)
            due = max(due, time.monotonic() - _BEAT) + interval
            time.sleep(max(0, due - time.monotonic()))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a loop that is made on purpose. What happened meanwhile is then forgotten."""
        self._is_paused, repeated = True, self.repeated
        yield
        with self._lock:
            self._frames.clear()
            self.loop, self.repeated, self._is_paused = None, repeated, False

    def missing(self, ways: Iterable[Way], since: float) -> list[Way]:
        """Those on which no frame that was sent since then has arrived exactly once."""
        with self._lock:
            return sorted(way for way in ways if self._arrived.get(way, -math.inf) < since)

    def _exchange(self) -> None:
        due = time.monotonic()
        while not self._done.is_set():
            ready = self._selector.select(max(0, due - time.monotonic()))
            with self._lock:
                for key, _ in ready:
                    self._receive(key.data)
                if (now := time.monotonic()) >= due:
                    due = max(due, now - _BEAT) + _BEAT  # no burst to catch up after a stall
                    if not self._is_paused:
                        self._beat()

    def _beat(self) -> None:
        self._broadcasters.rotate()
        self._send("broadcast", self._broadcasters[0], None)
        for _ in range(self._per_beat if self._unicasts else 0):
            self._unicasts.rotate()
            self._send(*self._unicasts[0])

    def _send(self, kind: Kind, sender: str, receiver: str | None, guest: int = 0) -> None:
        to = self._address(receiver, guest, quiet=kind == "quiet") if receiver else _EVERYONE
        source = self._address(sender, guest, quiet=kind == "announcement")
        self.sent += 1
        self._frames[self.sent] = _Frame(kind, sender, receiver, guest, time.monotonic())
        self._frames.pop(self.sent - _KEPT, None)
        with suppress(OSError):  # no carrier, or a full queue: the frame is lost
            self._sockets[sender].send(_FRAME.pack(to, source, ETHERTYPE, self._run, self.sent))

    def _address(self, host: str, guest: int, *, quiet: bool) -> bytes:
        if quiet and guest:
            return _GUESTS + guest.to_bytes(2, "big")
        mac = self._macs[host]
        return mac[:1] + b"\x01" + mac[2:] if quiet else mac

    def _receive(self, host: str) -> None:
        with suppress(OSError):
            for _ in range(READS_PER_TURN):
                data = self._sockets[host].recv(_FRAME.size)
                *_, run, number = _FRAME.unpack(data.ljust(_FRAME.size, b"\0"))
                if run == self._run and (frame := self._frames.get(number)):
                    self._count(frame, host)

    def _count(self, frame: _Frame, host: str) -> None:
        way = Way(frame.kind, frame.sender, host, frame.guest)
        frame.copies[host] += 1
        copies = frame.copies[host] + (host == frame.sender)
        if host != frame.sender and (frame.sender, host) not in self._earshot:
            self.leak = self.leak or way
        if copies >= _LOOPED:
            self.loop = self.loop or way
        elif copies > 1:
            self.repeated += 1
            self.repeated_at = max(self.repeated_at, frame.sent_at)
            if self._arrived.get(way) == frame.sent_at:
                self._arrived[way] = frame.replaced[way]
        elif frame.receiver in (None, host):
            frame.replaced[way] = self._arrived.get(way, -math.inf)
            self._arrived[way] = max(frame.replaced[way], frame.sent_at)
