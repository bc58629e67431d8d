"""Whether the tree is ready for a script's traffic."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mininet.node import OVSBridge
from mininet.nodelib import LinuxBridge

from topologies.lab.system import succeeds
from topologies.scripted.process import Process


def hindrance(process: Process, ours: Mapping[Any, int], others: Iterable[Any]) -> str | None:
    """What is still awaited. `ours` has each of the controller's switches and its datapath ID."""
    status = process.ask("status")
    if not status:
        return "Spantree does not answer"
    if status.get("role") == "standby":
        return None
    # The whole state is too costly to poll before.
    state = (status["converged"] or not status["bridges"]) and process.ask("state")
    if not state:
        return "it has not converged"
    bridges = {view["dpid"]: view for view in state["bridges"].values() if view["connected"]}
    if absent := [switch.name for switch, dpid in ours.items() if dpid not in bridges]:
        return f"not connected: {', '.join(absent)}"
    if not state["converged"]:
        return "it has not converged"
    for switch, dpid in ours.items():
        for number, interface in switch.intfs.items():
            if _is_news(interface.name, str(number), bridges[dpid]):
                return f"Spantree has not heard that {interface.name} has gone up or down"
    for switch in others:
        if isinstance(switch, OVSBridge | LinuxBridge) and switch.stp and not switch.connected():
            return f"{switch.name} does not forward yet"
    return None


def wait_for_cache() -> None:
    """Open vSwitch confirms its flows while its cache still sends frames the way they last went."""
    for _ in range(2):  # the first round may have begun before the change
        succeeds("ovs-appctl", "--timeout=10", "revalidator/wait")


def _is_news(interface: str, port: str, bridge: Mapping[str, Any]) -> bool:
    """Just after a script has cut a link, the controller still takes the old tree for converged."""
    view = bridge["ports"].get(port)
    held = any(tree["ports"].get(port, {}).get("held_by") for tree in bridge["trees"].values())
    device = Path("/sys/class/net", interface)
    if not view or view["members"] or held or not device.exists():  # a patch port has no device
        return False
    try:
        has_carrier = (device / "carrier").read_text().strip() == "1"
    except OSError:  # it is down
        has_carrier = False
    return bool(has_carrier != view["up"])
