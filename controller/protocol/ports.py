"""From a switch's ports to a bridge's: aggregates, speeds and duplex."""

from collections.abc import Mapping
from typing import NamedTuple

from controller.protocol.costs import default_cost
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import Port


class Interface(NamedTuple):
    """A port as the switch reports it."""

    name: str
    up: bool
    speed: int  # kb/s; 0 where unknown
    full_duplex: bool = True
    address: str = ""  # tells the same port from a new one with its number


def aggregates(settings: BridgeSettings) -> dict[int, int]:
    """The bridge's port for each member of an aggregate."""
    return {member: number for number, port in settings.ports.items() for member in port.members}


def refresh(port: Port, settings: BridgeSettings, interfaces: Mapping[int, Interface]) -> bool:
    """Bring the port up to date. False where the switch has nothing behind it."""
    own = port.settings = settings.port(port.number)
    present = {n: interfaces[n] for n in own.members or (port.number,) if n in interfaces}
    if not present:
        return False
    port.working = tuple(n for n, each in present.items() if each.up and n not in own.shut_members)
    counted = [present[number] for number in port.working or present]
    port.name = own.name or counted[0].name
    port.default_cost = default_cost(
        settings.cost_standard, [own.speed or i.speed for i in counted]
    )
    port.point_to_point = (
        counted[0].full_duplex if own.point_to_point is None else own.point_to_point
    )
    return True
