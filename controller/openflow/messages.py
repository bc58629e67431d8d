"""The OpenFlow 1.3 messages that Spantree uses, as values. `framework.encoding` encodes them."""

from typing import Literal, NamedTuple

from controller.protocol.settings import OWN_PORT

IN_PORT = 0xFFFFFFF8
CONTROLLER_PORT = 0xFFFFFFFD
_LOCAL_PORT = 0xFFFFFFFE
WHOLE_FRAME = 0xFFFF
VLAN_PRESENT = 0x1000
ETH_DST, ETH_SRC = 0x0206, 0x0406  # as Open vSwitch's own actions name these fields
MAX_TIMEOUT = 0xFFFF  # seconds

Masked = tuple[int, int]
Match = tuple[tuple[str, int | Masked], ...]  # sorted by field; addresses are integers


def swap_local(port: int) -> int:
    """From our number for a port to OpenFlow's, or back. They differ only for a bridge's own."""
    return {OWN_PORT: _LOCAL_PORT, _LOCAL_PORT: OWN_PORT}.get(port, port)


def match(**fields: int | Masked) -> Match:
    return tuple(sorted(fields.items()))


class Action(NamedTuple):
    # output, group, controller (the value is the length to send), push_vlan, pop_vlan,
    # resubmit (to that table), learn and learn_if_room (a flow with that cookie), push and pop
    # (that field), clear_set (last), or the name of a field to set
    kind: str
    value: int = 0
    meter: int | None = None  # limits the controller's copy alone; an extension of Open vSwitch


class FlowKey(NamedTuple):
    """What identifies a flow. As a message, it deletes that flow."""

    table: int
    priority: int
    match: Match


class Flow(NamedTuple):
    """As a message, it adds the flow or replaces the one with its key."""

    key: FlowKey
    cookie: int
    actions: tuple[Action, ...] = ()
    metadata: Masked | None = None
    goto: int | None = None
    meter: int | None = None
    hard_timeout: int = 0
    watched: bool = False  # the switch reports its removal


class DeleteFlows(NamedTuple):
    cookie: int
    mask: int
    match: Match = ()


class Meter(NamedTuple):
    number: int
    rate: int  # packets a second, and the burst; 0 deletes the meter
    create: bool = False


class Group(NamedTuple):
    """Shares traffic among those of the ports that are up."""

    number: int
    ports: tuple[int, ...]  # none deletes the group
    create: bool = False


class SetCarrier(NamedTuple):
    port: int
    address: str
    up: bool


class PacketOut(NamedTuple):
    port: int
    data: bytes


class Inject(NamedTuple):
    """Has the switch treat a frame as if it had come in by that port."""

    in_port: int
    data: bytes
    metadata: int = 0


class Role(NamedTuple):
    role: Literal["ask", "master", "slave"]
    generation: int = 0


class ReadCounters(NamedTuple):
    pass


class ReadMeters(NamedTuple):
    pass


class ReadGroups(NamedTuple):
    pass


class ReadFlows(NamedTuple):
    cookie: int
    mask: int
    match: Match = ()


class CountFlows(NamedTuple):
    cookie: int
    mask: int


class ReadPorts(NamedTuple):
    pass


class Barrier(NamedTuple):
    pass


class PacketIn(NamedTuple):
    """The one message here that comes from a switch."""

    interface: int
    metadata: int
    data: bytes
    by_tunnel: bool = False


Part = Flow | Meter | Group  # of what a switch holds
Message = (
    Flow
    | FlowKey
    | DeleteFlows
    | Meter
    | Group
    | SetCarrier
    | PacketOut
    | Inject
    | Role
    | ReadCounters
    | ReadMeters
    | ReadGroups
    | ReadFlows
    | CountFlows
    | ReadPorts
    | Barrier
)
Batch = list[tuple[int, Message]]  # each with its transaction ID
