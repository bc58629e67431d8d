"""Watches BPDUs cross their links, and notes what each receiver held just before."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from controller.protocol import codec, selection
from controller.protocol.bpdu import Frame
from controller.protocol.fields import fields
from controller.protocol.pvst import renumbering
from controller.protocol.state import EnginePort, TreePort
from controller.protocol.vectors import Vector
from topologies.simulator.simulator import PortRef, Simulator


class Held(NamedTuple):
    """A port in one tree, just before a BPDU acted on it."""

    vector: Vector
    is_own: bool  # the bridge's own offer, as against one that it heard
    role: str
    state: str
    guard: str | None
    edge: bool
    root: Vector
    root_port: TreePort | None


class Reading(NamedTuple):
    link: EnginePort
    frame: Frame
    held: dict[int, Held]  # by tree
    numbers: tuple[int, ...]  # in pvst mode, the VLANs for which the bridge read it as one

    def is_of(self, frame: Frame) -> bool:
        if frame.origin and frame.origin in self.numbers:
            frame = renumbering.frame(frame, self.numbers[0] - frame.origin)
        # With look-ahead the bridge reads the sender's value, of which the wire has only a part.
        return fields(frame, None) == fields(self.frame, None)


class Crossing(NamedTuple):
    sender: PortRef
    receiver: PortRef | None  # None: a host
    data: bytes
    lost: bool


@dataclass
class Traffic:
    """The BPDUs of one moment."""

    crossings: list[Crossing] = field(default_factory=list)
    readings: dict[PortRef, list[Reading]] = field(default_factory=dict)
    sent: dict[str, list[tuple[int, bytes]]] = field(default_factory=dict)  # by bridge

    def reading_of(self, port: PortRef, frame: Frame) -> Reading | None:
        """None where the BPDU never reached the protocol."""
        return next((each for each in self.readings.get(port, ()) if each.is_of(frame)), None)

    def frames_from(self, bridge: str) -> list[tuple[int, Frame]]:
        return [(port, codec.decode(data)) for port, data in self.sent.get(bridge, ())]


class Watch:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._traffic = Traffic()
        simulator.on_frame(self._on_frame)
        simulator.on_crossing(self._on_crossing)
        for name, bridge in simulator.fabric.bridges.items():
            bridge.tap = partial(self._on_reading, name)

    def take(self) -> Traffic:
        traffic, self._traffic = self._traffic, Traffic()
        return traffic

    def _on_frame(self, time: float, bridge: str, port: int, data: bytes) -> None:
        self._traffic.sent.setdefault(bridge, []).append((port, data))

    def _on_crossing(
        self, sender: PortRef, receiver: PortRef | None, data: bytes, lost: bool
    ) -> None:
        self._traffic.crossings.append(Crossing(sender, receiver, data, lost))

    def _on_reading(self, name: str, link: EnginePort, frame: Frame) -> None:
        engine = self._simulator.fabric.bridges[name].engine_of(link.cist.tree.number)
        held = {}
        for number, port in link.trees.items():
            is_own = port.info_is != "received"
            held[number] = Held(
                selection.designated_vector(port) if is_own else port.vector,
                is_own,
                port.role,
                engine.state_of(port),
                port.guard,
                link.oper_edge,
                port.tree.root,
                port.tree.root_port,
            )
        readings = self._traffic.readings.setdefault((name, link.port.number), [])
        readings.append(Reading(link, frame, held, link.cist.tree.numbers))
