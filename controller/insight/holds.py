"""What holds a port closed: one of the protocol's guards, or a hold on its gate."""

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Hold
from controller.protocol.selection import would_be_root_port
from controller.protocol.state import TreePort


def holds(fabric: Fabric, end: End, port: TreePort) -> list[Hold]:
    """Those that make a difference. A loop is worth knowing of whatever the port's role."""
    found = fabric.gates.holds(end, port.tree.vlans)
    return [hold for hold in found if port.forwarding or hold is Hold.LOOP_DETECTION]


def held_by(fabric: Fabric, end: End, port: TreePort) -> str | None:
    """Only what calls for an operator. The other holds pass by themselves."""
    own, on_gate = port.link.port, fabric.gates.holds(end, port.tree.vlans)
    reasons = {
        own.shut_by or port.held_by: True,
        Hold.LOOP_DETECTION.value: Hold.LOOP_DETECTION in on_gate,
        "shutdown": own.settings.shutdown,
        "role-restriction": own.settings.role_restriction and would_be_root_port(port),
        "dispute": port.dispute_while and not port.forwarding,
        Hold.INTERLOCK.value: Hold.INTERLOCK in on_gate,
    }
    return next((reason for reason, applies in reasons.items() if reason and applies), None)
