"""The fabric's state as plain data."""

from collections.abc import Iterable, Iterator

from controller.fabric.fabric import Fabric
from controller.fabric.journal import enforced_state
from controller.fabric.model import End, Segment, Switch
from controller.insight.health import faults, role
from controller.insight.holds import held_by
from controller.insight.views import (
    BridgeView,
    LinkView,
    PortView,
    RegionView,
    Snapshot,
    TreePortView,
    TreeView,
)
from controller.protocol import region, vlans
from controller.protocol.engine import Engine
from controller.protocol.fields import fields
from controller.protocol.rapid.transmit import speaks_legacy
from controller.protocol.state import Port, Tree, TreePort
from controller.protocol.vectors import bridge_text, mac_text, port_text


def snapshot(fabric: Fabric, names: Iterable[str] | None = None, *, links: bool = True) -> Snapshot:
    if names is None:
        names = sorted(fabric.dpids, key=fabric.dpids.__getitem__)
    return {
        "time": round(fabric.now, 3),
        "converged": fabric.converged,
        "bridges": {
            name: _bridge(fabric, fabric.switch(name)) for name in names if name in fabric.dpids
        },
        "links": [_link(fabric, segment) for segment in fabric.links.segments] if links else [],
        "warnings": fabric.journal.warnings + fabric.journal.faults,
        "faults": faults(fabric),
        "loops": fabric.journal.loops,
        "role": role(fabric),
        "notes": list(filter(None, [fabric.journal.standby, *fabric.journal.notes.values()])),
    }


def last_bpdus(
    fabric: Fabric, name: str, port: int, tree: int | None
) -> dict[str, list[list[str]] | None]:
    bridge = fabric.switch(name).bridge
    if port not in bridge.ports:
        raise LookupError(f"{name} has no port {port}")
    sent, received = bridge.last_frames(port, tree)
    return {
        "sent": fields(sent, tree) if sent else None,
        "received": fields(received, tree) if received else None,
    }


def _link(fabric: Fabric, segment: Segment) -> LinkView:
    down = sum(end.usable for end in segment.ends) < 2
    status = "down" if down else "broken" if fabric.links.is_broken(segment) else "up"
    names = [f"{e.switch.name}:{e.switch.bridge.settings.label(e.number)}" for e in segment.ends]
    return {"ends": [end.label for end in segment.ends], "names": names, "status": status}


def _bridge(fabric: Fabric, switch: Switch) -> BridgeView:
    bridge, settings = switch.bridge, switch.bridge.settings
    region_view: RegionView | None = None
    if settings.mode == "mstp":
        name, revision, digest = region.config_id(settings.region, settings.mac)
        region_view = {
            "name": name.decode(errors="replace"),
            "revision": revision,
            "digest": digest.hex().upper(),
        }
    return {
        "dpid": switch.dpid,
        "mac": mac_text(settings.mac),
        "vendor": settings.vendor,
        "mode": settings.mode,
        "connected": switch.connected,
        "region": region_view,
        "trees": {str(n): view for n, view in sorted(_trees(fabric, switch))},
        "ports": {
            str(n): _port(fabric, switch.ends[n], bridge.ports[n]) for n in sorted(bridge.ports)
        },
    }


def _trees(fabric: Fabric, switch: Switch) -> Iterator[tuple[int, TreeView]]:
    bridge = switch.bridge
    for tree in bridge.trees.values():
        shared = _tree(fabric, switch, bridge.engine_of(tree.number), tree)
        for number in tree.numbers:
            view = shared.copy()
            view["topology_changes"] = bridge.effects.topology_changes[number]
            if len(tree.numbers) > 1:
                view["vlans"] = str(number)
            yield number, view


def _tree(fabric: Fabric, switch: Switch, engine: Engine, tree: Tree) -> TreeView:
    root, times = tree.root, engine.cist.times
    return {
        "bridge_id": bridge_text(tree.bridge_id),
        "root": bridge_text(tree.root_id),
        "root_port": tree.root_port.number if tree.root_port else None,
        "root_path_cost": root.external_cost + root.internal_cost,
        "regional_root": bridge_text(root.regional_root),
        "external_cost": root.external_cost,
        "internal_cost": root.internal_cost,
        "vlans": vlans.text(tree.vlans),
        "timers": {
            "hello": times.hello,
            "forward_delay": times.forward_delay,
            "max_age": times.max_age,
        },
        "topology_change": engine.in_topology_change(tree),
        "topology_changes": switch.bridge.effects.topology_changes[tree.number],
        "ports": {
            str(n): _tree_port(fabric, switch.ends[n], engine, tree.ports[n])
            for n in sorted(tree.ports)
        },
    }


def _tree_port(fabric: Fabric, end: End, engine: Engine, port: TreePort) -> TreePortView:
    silent = port.info_is == "disabled"
    return {
        "role": port.role,
        "state": enforced_state(fabric.gates.ordered(end), engine, port),
        "cost": port.cost,
        "port_id": port_text(port.port_id),
        "designated_bridge": bridge_text(port.tree.bridge_id if silent else port.vector.bridge),
        "designated_port": port_text(port.port_id if silent else port.vector.port),
        "held_by": held_by(fabric, end, port),
    }


def _port(fabric: Fabric, end: End, port: Port) -> PortView:
    bridge, own = end.switch.bridge, port.settings
    links = [link for each in bridge.engines.values() if (link := each.ports.get(port.number))]
    protocol: str = bridge.settings.mode
    if any(link.enabled and not link.send_rstp for link in links):
        protocol = "stp"
    elif protocol == "mstp" and speaks_legacy(links[0]):
        protocol = "mstp-legacy"
    guards = {
        "bpdu-protection": bridge.settings.protects_from_bpdus(own),
        "bpdu-filter": own.bpdu_filter,
        "root-protection": own.root_protection,
        "loop-protection": own.loop_protection,
        "role-restriction": own.role_restriction,
        "tc-restriction": own.tc_restriction,
    }
    restraints = {
        "tc-protection": fabric.links.is_foreign(end)
        and not own.tc_restriction
        and bridge.tc_protection.deferring_for,
        "tc-restriction": own.tc_restriction,
    }
    return {
        "name": port.name,
        "label": bridge.settings.label(port.number),
        "up": bool(port.working),
        "stp": bridge.runs_on(port),
        "edge": bridge.is_edge(port.number),
        "point_to_point": port.point_to_point,
        "boundary": bridge.settings.mode == "mstp" and links[0].boundary,
        "foreign": fabric.links.is_foreign(end),
        "protocol": protocol,
        "protection": [guard for guard, on in guards.items() if on],
        "restrained_by": [guard for guard, on in restraints.items() if on and port.heard_tc_while],
        "members": list(own.members),
        "counters": dict(port.counters),
    }
