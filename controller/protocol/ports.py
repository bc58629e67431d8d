"""From a switch's ports to a bridge's: aggregates, speeds and duplex."""

from collections.abc import Container, Hashable, Mapping
from typing import NamedTuple

from controller.protocol.costs import channel_cost, default_cost
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import Port
from controller.protocol.vectors import PORT_MASK

# Of a working port that reports none, as those of 2.5, 5 and 25 Gb/s do before Open vSwitch 3.2.
ASSUMED_SPEED = 1_000_000


class Interface(NamedTuple):
    """A port as the switch reports it."""

    name: str
    up: bool
    speed: int  # kb/s; 0 where unknown
    full_duplex: bool = True
    address: str = ""  # tells the same port from a new one with its number
    live: bool = True  # False: it has carrier, but is not `up`, as the switch's BFD or CFM says so
    may_be_patch: bool = False  # it reports no features, and has not been seen to be a tunnel
    cable: Hashable = None  # the same at both ends, where nothing can lie between them

    @property
    def has_carrier(self) -> bool:
        return self.up or not self.live


def aggregates(settings: BridgeSettings) -> dict[int, int]:
    """The bridge's port for each member of an aggregate."""
    return {member: number for number, port in settings.ports.items() for member in port.members}


def id_number(number: int, taken: Container[int]) -> int:
    """A port whose number does not fit in a port ID borrows a free one.

    The search begins at a place that the number decides, so a restart seldom changes the result,
    and in the upper half, where few switches have ports. 0: there are over 4,095 ports.
    """
    if number <= PORT_MASK:
        return number
    start = (number | 0x800) & PORT_MASK
    tried = ((start + step) & PORT_MASK for step in range(PORT_MASK + 1))
    return next((each for each in tried if each and each not in taken), 0)


def refresh(port: Port, settings: BridgeSettings, interfaces: Mapping[int, Interface]) -> bool:
    """Bring the port up to date. False where it is routed, or the switch has nothing behind it."""
    own = port.settings = settings.port(port.number)
    present = {n: interfaces[n] for n in own.members or (port.number,) if n in interfaces}
    if not present or own.routed:
        return False
    port.working = tuple(n for n, each in present.items() if each.up and n not in own.shut_members)
    if own.active_member is not None:
        active = [n for n in port.working if own.active_member in (n, present[n].address)]
        port.working = tuple(active or port.working)[:1]
    counted = [present[number] for number in port.working or present]
    port.name = own.name or counted[0].name
    speeds = [own.speed or each.speed or ASSUMED_SPEED * each.up for each in counted]
    port.default_cost = default_cost(settings.cost_standard, speeds)
    cisco = settings.vendor in ("cisco", "nxos")
    if cisco and settings.cost_standard == "dot1d-1998" and len(speeds) > 1:
        port.default_cost = channel_cost(speeds)
    port.point_to_point = (
        counted[0].full_duplex if own.point_to_point is None else own.point_to_point
    )
    return True


def cost_is_guessed(port: Port, interfaces: Mapping[int, Interface]) -> bool:
    unset = not (port.settings.speed or port.settings.cost)
    return unset and any(not interfaces[number].speed for number in port.working)
