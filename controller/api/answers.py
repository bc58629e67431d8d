"""The answers that both the routes and an exported replay give the page."""

from contextlib import suppress

from controller.api.backend import Backend
from controller.api.drawing import draw
from controller.api.drawing.choice import Choice, choices
from controller.api.drawing.scene import Background
from controller.api.drawing.shapes import Pace
from controller.api.errors import ApiError
from controller.fabric.model import End
from controller.insight.health import faults, role
from controller.insight.paths import trace_path
from controller.insight.views import Snapshot
from controller.protocol import vlans
from controller.runtime import Runtime


def status(backend: Backend) -> dict[str, object]:
    fabric, clock = backend.runtime.fabric, backend.clock
    return {
        "instance": backend.token.instance,
        "version": backend.version,
        "time": fabric.now,
        "converged": fabric.converged,
        "role": role(fabric),
        "faults": faults(fabric),
        "bridges": len(fabric.bridges),
        "can_cut": backend.wires is not None,
        "playback": clock and {"playing": clock.playing, "speed": clock.speed, **clock.position()},
    }


def path(runtime: Runtime, start: str, end: str, vlan: int | None) -> dict[str, object]:
    fabric, places = runtime.fabric, (runtime.locate(start), runtime.locate(end))
    sentences, ends = trace_path(fabric, *places, vlan)
    ports = [f"{e.switch.name}:{number}" for e in ends if e.port for number in e.port.working]
    found: dict[str, object] = {"sentences": sentences, "ports": ports}
    if ends and places[0][1] is not None:
        found["follows"] = _tree_of(ends[0], vlan or fabric.gates.framing(ends[0]).native_vlan)
    return found


def _tree_of(end: End, vlan: int) -> dict[str, int]:
    """As a drawing is asked for."""
    bridge = end.switch.bridge
    if bridge.settings.mode == "pvst":
        return {"vlan": vlan}
    serving = (number for number, tree in bridge.trees.items() if vlans.has(tree.vlans, vlan))
    return {"tree": next(serving, 0)}


def drawing(backend: Backend, state: Snapshot, choice: Choice, pace: Pace) -> dict[str, object]:
    """Raises LookupError where no bridge has the chosen tree."""
    drawn = draw(state, choice, _background(backend), pace)
    return {
        "title": drawn.title,
        "choices": [
            {**each._asdict(), "title": title} for each, title in choices(state, pace).items()
        ],
        "nodes": [vars(node) for node in drawn.nodes.values()],
        "ports": [vars(port) for port in drawn.ports.values()],
        "lines": [vars(line) for line in drawn.lines],
    }


def _background(backend: Backend) -> Background:
    network, bridges = backend.runtime.network, backend.runtime.fabric.bridges

    def carries(name: str, port: int, vlan: int) -> bool:
        bridge = bridges.get(name)
        if bridge is None:
            return True
        return vlans.has(bridge.settings.port(bridge.port_of(port)).membership.carried, vlan)

    background = Background(carries=carries)
    # A lab that is starting or stopping leaves us with what the controller has discovered.
    with suppress(ApiError):
        if backend.wires:
            background.cabling = backend.wires.describe()
    background.strangers = {
        network.settings(name).mac.to_bytes(6, "big").hex(":"): name
        for name in network.names()
        if name not in bridges
    }
    return background
