"""The switches, their ports and the links between them, and the orders that the fabric gives.

The three refer to each other, so none has a `repr`: it would print every path through the network.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from controller.protocol import vlans
from controller.protocol.bridge import Bridge
from controller.protocol.ports import Interface
from controller.protocol.state import Port
from controller.protocol.vlans import Vlans


class Gate(NamedTuple):
    """A port's state in all VLANs at once: where it learns, and where it also forwards."""

    learning: Vlans = vlans.NONE
    forwarding: Vlans = vlans.NONE


CLOSED = Gate()


class Hold(Enum):
    """Why a port is closed where the protocol would let it forward."""

    LOOP_DETECTION = "loop-detection"  # the watchdog found a loop through it
    ADOPTION = "adoption"  # it stays as a restarted controller found it
    NEW_FRAMING = "new-framing"  # its native VLAN or members changed, so it is judged afresh
    NO_CONTROLLER = "no-controller"  # its switch cannot be told
    CLOSE = "close"  # another port's close, or its own, is not yet certain
    INTERLOCK = "interlock"  # it would complete a cycle


class Neighbour(NamedTuple):
    """Another end of a port's link, as the flows note it."""

    dpid: int
    port: int
    mac: int  # of its bridge; 0 where that is not noted


class Findings(NamedTuple):
    """What a connecting switch's flows say of its ports."""

    gates: dict[int, Gate]
    foreign: set[int]
    once_foreign: set[int]  # a foreign bridge has been heard on their links, if not lately
    peers: dict[int, list[Neighbour]]
    stamp: int = 0
    closing: bool = False  # a port was closed so lately that the cache may still have it open


@dataclass(slots=True)
class Orders:
    """For one switch, in this order: rebuild, set each port's gate, flush, send frames."""

    rebuild: bool = False  # its ports, settings or neighbours changed, so any flow may have to
    gates: bool = False
    stamp: bool = False  # its echoes are to bear a new one
    counters: bool = False  # report how much each port has received
    ticket: int | None = None  # to be confirmed once the switch has done all this
    lease: int = 0  # seconds for which ports to foreign bridges may stay open from now
    flushes: dict[int, Vlans] = field(default_factory=dict)  # that the protocol asks for
    frames: list[tuple[int, bytes]] = field(default_factory=list)  # (interface, frame)


class Plan(NamedTuple):
    orders: dict[Switch, Orders]
    rerouted: Vlans  # a link has opened in these, so learned addresses may point the wrong way


@dataclass(slots=True, eq=False, repr=False)
class Switch:
    """A switch and its bridge. One that is not connected is taken to forward as it last did."""

    dpid: int
    bridge: Bridge
    connected: bool = True
    behind: bool = False  # connected, but the last second's heartbeat is still unanswered
    quiet: bool = False  # connected, but it has stopped answering
    absent: bool = False  # known only from a neighbour's flows, after the controller restarted
    ends: dict[int, End] = field(default_factory=dict)

    @property
    def reachable(self) -> bool:
        return self.connected and not self.quiet

    @property
    def prompt(self) -> bool:
        """Whether what it has heard lately has reached us, so that its silence means something."""
        return self.connected and not self.behind

    @property
    def name(self) -> str:
        return self.bridge.settings.name


@dataclass(slots=True, eq=False, repr=False)
class End:
    """A bridge's port, seen as one end of a link.

    When a port is removed, its end stays until the switch has confirmed that it is closed.
    `ends.py` writes `port` and `usable`, and `discovery.links` writes `segment`.
    """

    switch: Switch
    number: int
    port: Port | None = None
    usable: bool = False  # it has carrier, and nothing has shut it
    segment: Segment | None = None

    @property
    def working(self) -> tuple[int, ...]:
        """The switch's ports behind it that are up: several in an aggregate."""
        return self.port.working if self.port else ()

    @property
    def interfaces(self) -> list[Interface]:
        return [self.switch.bridge.interfaces[number] for number in self.working]

    @property
    def others(self) -> list[End]:
        return [end for end in self.segment.ends if end is not self] if self.segment else []

    @property
    def neighbours(self) -> list[Neighbour]:
        return [
            Neighbour(end.switch.dpid, end.number, end.switch.bridge.settings.mac)
            for end in self.others
        ]

    @property
    def peer(self) -> End | None:
        """The other end of a two-ended link."""
        if self.segment is None or len(self.segment.ends) != 2:
            return None
        first, second = self.segment.ends
        return second if first is self else first

    @property
    def leads_only_to_hosts(self) -> bool:
        """Being an edge is not enough: silence can make one of a port on a known link."""
        return self.segment is None and self.switch.bridge.is_edge(self.number)

    @property
    def label(self) -> str:
        return f"{self.switch.name}:{self.number}"


@dataclass(slots=True, eq=False, repr=False)
class Segment:
    """A link: two or more ends that frames were seen to pass between."""

    ends: list[End]


class Outbox:
    """The orders gathered since the last commit."""

    def __init__(self) -> None:
        self._orders: dict[Switch, Orders] = {}

    def to(self, switch: Switch) -> Orders:
        orders = self._orders.get(switch)
        if orders is None:
            orders = self._orders[switch] = Orders()
        return orders

    def rebuild(self, switch: Switch) -> None:
        self.to(switch).rebuild = True

    def send(self, end: End, *frames: bytes) -> None:
        if end.working and end.usable and end.switch.connected:
            self.to(end.switch).frames += ((end.working[0], each) for each in frames)

    def take_for(self, switches: Iterable[Switch]) -> dict[Switch, Orders]:
        return {switch: self._orders.pop(switch) for switch in switches}

    def take(self) -> dict[Switch, Orders]:
        orders, self._orders = self._orders, {}
        return {switch: each for switch, each in orders.items() if switch.connected}
