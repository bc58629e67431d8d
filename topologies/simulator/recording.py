"""Records of a simulation: its timeline, and its BPDUs as a capture."""

import struct
from collections import deque

from controller.fabric.journal import Event
from topologies.simulator.simulator import Simulator


class Timeline:
    """The controller's events, corrected by what only the simulator knows."""

    def __init__(
        self, simulator: Simulator, most: int | None = None, *, every_kind: bool = False
    ) -> None:
        self.entries: deque[dict[str, object]] = deque(maxlen=most)
        self.count = 0  # of all entries, kept or not
        self._simulator = simulator
        self._left_out = () if every_kind else ("switch", "link")
        self._counted_silence: float | None = None
        simulator.fabric.subscribe(self._on_event)

    def add(self, failure: str, place: int | None = None) -> None:
        """`place`: the count just before it, where its events have been entered already."""
        entry = {"time": self._simulator.now, "kind": "failure", "bridge": "", "text": failure}
        self._enter(entry, 0 if place is None else self.count - place)

    def _enter(self, entry: dict[str, object], from_end: int = 0) -> None:
        if len(self.entries) == self.entries.maxlen:
            self.entries.popleft()
        self.entries.insert(max(0, len(self.entries) - from_end), entry)
        self.count += 1

    def _on_event(self, event: Event) -> None:
        if event.kind in self._left_out or event.bridge in self._simulator.switched_off:
            return
        if event.kind == "converged":
            event = self._from_the_silence(event)
        fields = event._replace(time=round(event.time, 3))._asdict()
        self._enter({key: each for key, each in fields.items() if each is not None})

    def _from_the_silence(self, event: Event) -> Event:
        """The controller can count only from the moment at which a bridge noticed."""
        start = self._simulator.silenced_at
        if start is None or start == self._counted_silence:
            return event
        self._counted_silence, took = start, event.time - start
        unseen = took - float(event.detail or 0)
        text = f"converged in {took:.3f} s, of which the silence went unnoticed for {unseen:.3f} s"
        return event._replace(text=text, detail=f"{took:.6f}")

    def lines(self) -> list[str]:
        return [
            f"{entry['time']:8.3f}  {'*** ' * (entry['kind'] == 'failure')}{entry['text']}"
            for entry in self.entries
        ]


class Capture:
    """In pcapng, so that Wireshark shows each sending port as an interface with its name."""

    def __init__(self, simulator: Simulator) -> None:
        self._interfaces: dict[str, int] = {}
        self._blocks = [_block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
        simulator.on_frame(self._on_frame)

    def _on_frame(self, time: float, bridge: str, port: int, frame: bytes) -> None:
        name = f"{bridge}:{port}"
        if name not in self._interfaces:
            self._interfaces[name] = len(self._interfaces)
            text = name.encode()
            options = struct.pack("<HH", 2, len(text)) + _padded(text) + bytes(4)
            self._blocks.append(_block(1, struct.pack("<HHI", 1, 0, 0) + options))
        stamp = divmod(round(time * 1_000_000), 1 << 32)
        header = struct.pack("<5I", self._interfaces[name], *stamp, len(frame), len(frame))
        self._blocks.append(_block(6, header + _padded(frame)))

    def pcapng(self) -> bytes:
        return b"".join(self._blocks)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _block(kind: int, body: bytes) -> bytes:
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length
