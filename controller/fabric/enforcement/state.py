"""What is remembered of each port's gate. `gates.py` writes it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controller.fabric.model import CLOSED, End, Gate, Hold
from controller.protocol import vlans
from controller.protocol.state import Port
from controller.protocol.vlans import Vlans


class Framing(NamedTuple):
    """The settings that decide where a port's frames go, given its gate."""

    native_vlan: int = 1
    members: tuple[int, ...] = ()  # of an aggregate

    @classmethod
    def of(cls, port: Port) -> "Framing":
        return cls(port.settings.membership.pvid, port.settings.members)


@dataclass(slots=True)
class GateState:
    framing: Framing  # under which the interlock let it open
    wanted: Gate = CLOSED  # by the protocol, less the holds that are put on it from outside
    ordered: Gate = CLOSED  # what the switch was last told
    closing: Vlans = vlans.NONE  # ordered closed, but perhaps still open
    unproven: Vlans = vlans.NONE  # closed without the proof that a port on a link needs
    holds: dict[Hold, Vlans] = field(default_factory=dict)

    def held(self, reason: Hold) -> Vlans:
        return self.holds.get(reason, vlans.NONE)

    @property
    def may_forward(self) -> Vlans:
        return self.ordered.forwarding | self.closing


GateStates = dict[End, GateState]
