"""What the fabric knows of each switch, port and link, and the orders that it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.protocol import vlans
from controller.protocol.bpdu import Frame
from controller.protocol.bridge import Bridge
from controller.protocol.state import Port
from controller.protocol.vlans import Vlans


class Gate(NamedTuple):
    """The VLANs in which a port learns, and those among them in which it also forwards."""

    learning: Vlans = vlans.NONE
    forwarding: Vlans = vlans.NONE


CLOSED = Gate()


class Findings(NamedTuple):
    """What a connecting switch's flows say of its ports."""

    gates: dict[int, Gate]
    foreign: set[int]
    peers: dict[int, list[tuple[int, int]]]  # port -> (datapath ID, port) of its other ends


@dataclass(slots=True)
class Orders:
    """For one switch, in this order: reshape, set each end's `sent` gate, flush, send frames."""

    reshape: bool = False  # ports, settings or neighbours changed
    gates: bool = False
    ticket: int | None = None  # to be confirmed once the switch has done all this
    lease: int = 0  # seconds for which ports to foreign bridges may stay open from now
    flushes: dict[int, Vlans] = field(default_factory=dict)
    frames: list[tuple[int, bytes]] = field(default_factory=list)  # (interface, frame)


class Plan(NamedTuple):
    orders: dict[Node, Orders]
    flush: Vlans  # on the non-edge ports of every bridge but the classic ones


@dataclass(slots=True, eq=False)
class Node:
    """A switch and its bridge. One that is not connected is taken to forward as it last did."""

    dpid: int
    bridge: Bridge
    connected: bool = True
    quiet: bool = False  # connected, but it has stopped answering
    absent: bool = (
        False  # only a neighbour's flows tell of it: it has not connected since a restart
    )
    stamp: int = 0  # on its echo replies; it changes whenever a working port is closed
    lease_until: float | None = None
    ends: dict[int, End] = field(default_factory=dict)

    @property
    def reachable(self) -> bool:
        return self.connected and not self.quiet

    @property
    def name(self) -> str:
        return self.bridge.settings.name


@dataclass(slots=True, eq=False)
class End:
    """A bridge's port as one end of a link. It outlives the port until it is known to be closed."""

    node: Node
    number: int
    port: Port | None = None
    usable: bool = False
    segment: Segment | None = None
    neighbours: list[tuple[int, int]] = field(default_factory=list)  # as the switch is to note them
    foreign: bool = False
    stale: bool = False  # its carrier dropped since it was last heard, so it may be rewired
    misses: int = 0  # echoes in a row that it did not return
    reflected_at: float = -math.inf  # when it last returned one
    mute: bool = False
    unanswered: int = 0  # seconds since it sent a BPDU that has not arrived; 0 if none
    trusted: bool = False  # the link is good enough for look-ahead
    addresses: tuple[bytes, ...] = ()  # the sources of its IEEE and its PVST frames
    latest: dict[int | None, Frame | None] = field(default_factory=dict)  # None: already delivered
    # What the gates were opened under: the native VLAN and an aggregate's members.
    shape: tuple[int, tuple[int, ...]] = (1, ())
    wanted: Gate = CLOSED
    sent: Gate = CLOSED
    unsure: Vlans = vlans.NONE  # ordered closed, but perhaps still open
    refused: Vlans = vlans.NONE  # by the interlock
    adopted: Vlans | None = None  # found open, and kept so while the protocol catches up

    @property
    def may_forward(self) -> Vlans:
        return self.sent.forwarding | self.unsure

    @property
    def others(self) -> list[End]:
        return [end for end in self.segment.ends if end is not self] if self.segment else []

    @property
    def peer(self) -> End | None:
        """The other end of a two-ended link."""
        if self.segment is None or len(self.segment.ends) != 2:
            return None
        first, second = self.segment.ends
        return second if first is self else first

    @property
    def label(self) -> str:
        return f"{self.node.name}:{self.number}"


@dataclass(slots=True, eq=False)
class Segment:
    """Two or more ends that frames were seen to pass between."""

    ends: list[End]
    formed: int  # in the fabric's seconds
    heard: dict[tuple[End, End], int] = field(default_factory=dict)  # when, by sender and receiver
    turn: int = 0  # which end sends the next echo

    @property
    def broken(self) -> bool:
        return any(end.mute for end in self.ends)


class Outbox:
    """The orders gathered since the last commit."""

    def __init__(self) -> None:
        self._orders: dict[Node, Orders] = {}

    def to(self, node: Node) -> Orders:
        orders = self._orders.get(node)
        if orders is None:
            orders = self._orders[node] = Orders()
        return orders

    def send(self, end: End, frame: bytes) -> None:
        if end.port and end.usable and end.node.connected:
            self.to(end.node).frames.append((end.port.working[0], frame))

    def take(self) -> dict[Node, Orders]:
        orders, self._orders = self._orders, {}
        return {node: each for node, each in orders.items() if node.connected}
