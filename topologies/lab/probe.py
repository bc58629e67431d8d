"""The process that sends and counts numbered frames, so that no other work disturbs its clock.

Its first line of input is the plan, as JSON. For each further line it prints what it has seen, and
after "reset" it starts afresh. It ends with its input, or at its time limit.
"""

import io
import json
import os
import select
import socket
import struct
import sys
import time
from contextlib import suppress
from typing import Any

from topologies.lab.system import network_of

# IEEE's two types for experiments. Each has its own socket, so a storm cannot crowd out unicast.
UNICAST, BROADCAST = 0x88B5, 0x88B6
BROADCAST_EVERY = 10
READS_PER_TURN = 100

_FRAME = struct.Struct("!6s6sHIHI36x")  # to, from, type, this run, flow, number
_TIMESPEC = struct.Struct("@ll")
_SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 33, 35


class Flow:
    """Times are the kernel's, taken as a frame arrives, so reading late does no harm."""

    def __init__(self, source: str, destination: str) -> None:
        self.source, self.destination = source, destination
        self.next_number = 0
        self.reset()

    def reset(self) -> None:
        self.first_number = self.passed = self.next_number  # all below `passed` are due
        self.received = self.duplicates = 0
        self.last = self.steady_since = time.time()
        self.outage = 0.0

    def arrive(self, when: float, pause: float) -> None:
        gap = when - self.last
        self.outage = max(self.outage, gap)
        if gap > pause:
            self.steady_since = when
        self.last = max(self.last, when)

    def report(self, pause: float) -> dict[str, float]:
        now = time.time()
        flowing = self.received and now - self.last < pause
        return {
            "sent": self.next_number - self.first_number,
            "received": self.received,
            "lost": self.passed - self.first_number - self.received,
            "duplicates": self.duplicates,
            "outage": max(self.outage, now - self.last),
            "steady": now - self.steady_since if flowing else 0,
        }


class Probe:
    def __init__(self, plan: dict[str, Any]) -> None:
        self.interval: float = plan["interval"]
        self.broadcast: bool = plan["broadcast"]
        self.pause = max(0.2, 5 * self.interval)  # a longer silence ends a steady spell
        self.run = int.from_bytes(os.urandom(4), "big")
        self.flows = [Flow(*pair) for pair in plan["flows"]]
        self.macs: dict[str, bytes] = {}
        self.sockets: dict[tuple[str, int], socket.socket] = {}
        # For each flow, host and type, a mark for every number that has been seen there.
        self.seen: dict[tuple[int, str, int], bytearray] = {}
        for host, (pid, interface) in plan["hosts"].items():
            with network_of(pid):
                for kind in UNICAST, BROADCAST:
                    self.sockets[host, kind] = open_socket(interface, kind)
            self.macs[host] = self.sockets[host, UNICAST].getsockname()[4]

    def send(self) -> None:
        for index, flow in enumerate(self.flows):
            number = flow.next_number
            flow.next_number += 1
            kinds = {UNICAST: self.macs[flow.destination]}
            if self.broadcast and number % BROADCAST_EVERY == 0:
                kinds[BROADCAST] = b"\xff" * 6
            for kind, to in kinds.items():
                frame = _FRAME.pack(to, self.macs[flow.source], kind, self.run, index, number)
                with suppress(OSError):  # no carrier, or a full queue: the frame is lost
                    self.sockets[flow.source, kind].send(frame)

    def receive(self) -> None:
        for (host, kind), receiver in self.sockets.items():
            with suppress(OSError):
                for _ in range(READS_PER_TURN):
                    frame, control, _, _ = receiver.recvmsg(_FRAME.size, 64)
                    if len(frame) == _FRAME.size:
                        seconds, nanoseconds = _TIMESPEC.unpack(control[0][2])
                        self._count(host, kind, frame, seconds + nanoseconds / 1e9)

    def _count(self, host: str, kind: int, frame: bytes, when: float) -> None:
        *_, run, index, number = _FRAME.unpack(frame)
        if run != self.run:
            return
        flow = self.flows[index]
        seen = self.seen.setdefault((index, host, kind), bytearray())
        if number >= len(seen):
            seen.extend(bytes(number - len(seen) + 1024))
        if seen[number] or host == flow.source:
            flow.duplicates += 1
        elif kind == UNICAST and host == flow.destination:
            flow.received += number >= flow.first_number
            flow.passed = max(flow.passed, number + 1)
            flow.arrive(when, self.pause)
        seen[number] = 1

    def answer(self, request: bytes) -> None:
        print(json.dumps([flow.report(self.pause) for flow in self.flows]), flush=True)
        if request.strip() == b"reset":
            for flow in self.flows:
                flow.reset()


def open_socket(interface: str, kind: int) -> socket.socket:
    opened = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    opened.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    with suppress(PermissionError):
        opened.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4 << 20)
    opened.bind((interface, kind))
    return opened


def main() -> None:
    requests = io.FileIO(sys.stdin.fileno())  # unbuffered, to suit select
    plan = json.loads(requests.readline())
    probe = Probe(plan)
    with suppress(PermissionError):
        os.nice(-10)
    due = time.monotonic()
    deadline = due + plan["limit"]
    while (now := time.monotonic()) < deadline:
        if now >= due:
            probe.send()
            due = max(due + probe.interval, now)  # no burst to catch up after a stall
        probe.receive()
        if select.select([requests], [], [], max(0, due - time.monotonic()))[0]:
            if not (request := requests.readline()):
                return
            probe.answer(request)
