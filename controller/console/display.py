"""The `display` commands about state."""

from collections.abc import Iterator

from controller.console.query import Query
from controller.console.tables import listing, section
from controller.insight.views import TreePortView, TreeView
from controller.protocol import vlans

_SHUT_BY = ("bpdu-protection", "pvst-bpdu-protection", "shutdown")
_WAYS = ("sent", "received")
_BPDU_KINDS = {"config": "Config", "tcn": "TCN", "rst": "RST", "mst": "MST", "tc": "TC"}


def _role(role: str | None) -> str:
    return (role or "-")[:4].upper()


def _protection(query: Query, port: int) -> str:
    guards = query.view["ports"][str(port)]["protection"]
    names = [guard.removesuffix("-protection") for guard in guards if guard.endswith("-protection")]
    return ",".join(names).upper() or "NONE"


def _yes(value: bool) -> str:
    return "yes" if value else "no"


def brief(query: Query) -> list[str]:
    rows = [
        [
            tree,
            query.name(port),
            _role(view["role"]),
            view["state"].upper(),
            _protection(query, port),
        ]
        for tree, port, view in query.tree_ports()
    ]
    header = [query.tree_heading, "Port", "Role", "STP State", "Protection"]
    return listing(header, rows, "No port takes part in spanning tree.")


def detail(query: Query) -> Iterator[str]:
    if not query.settings.enabled:
        yield "Spanning tree is off on this bridge."
    for number, tree in query.trees.items():
        kind = "VLAN" if query.view["mode"] == "pvst" else "MSTI"
        title = f"{kind} {number}" if number else "CIST"
        if not query.names_ports:
            yield from section(f"{title} Global Info", _tree_fields(query, number, tree))
            yield ""
        for port in query.ports:
            if view := tree["ports"].get(str(port)):
                heading = f"{title}][Port{port}({query.name(port)})][{view['state'].upper()}"
                yield from section(heading, _port_fields(query, port, view))
                yield ""


def _tree_fields(query: Query, number: int, tree: TreeView) -> dict[str, object]:
    settings = query.settings
    fields: dict[str, object] = {"Mode": settings.mode.upper(), "Bridge ID": tree["bridge_id"]}
    if settings.mode == "mstp":
        if not number:
            fields["Root ID/ERPC"] = f"{tree['root']} / {tree['external_cost']}"
        fields["RegRoot ID/IRPC"] = f"{tree['regional_root']} / {tree['internal_cost']}"
        fields["Max hops"] = settings.max_hops
    else:
        fields["Root ID/RPC"] = f"{tree['root']} / {tree['root_path_cost']}"
    times = "Hello {hello}s, MaxAge {max_age}s, FwdDelay {forward_delay}s"
    return fields | {
        "Root port": query.name(tree["root_port"]) if tree["root_port"] else "none",
        "Active times": times.format(**tree["timers"]),
        "VLANs": tree["vlans"] or "none",
        "Path cost standard": settings.cost_standard,
        "BPDU protection": _yes(settings.bpdu_protection),
        "Topology changes": tree["topology_changes"],
    }


def _port_fields(query: Query, number: int, view: TreePortView) -> dict[str, object]:
    port = query.view["ports"][str(number)]
    fields: dict[str, object] = {
        "Port protocol": port["protocol"].upper() if port["stp"] else "off",
        "Port role": view["role"].capitalize() + " (boundary)" * port["boundary"],
        "Port ID": view["port_id"],
        "Port cost": view["cost"],
        "Desg. bridge/port": f"{view['designated_bridge']} / {view['designated_port']}",
        "Port edged": _yes(port["edge"]),
        "Point-to-point": _yes(port["point_to_point"]),
        "Protection": ", ".join(port["protection"]) or "none",
    }
    if view["held_by"]:
        fields["Held by"] = view["held_by"]
    if len(port["members"]) > 1:
        fields["Members"] = ", ".join(map(str, port["members"]))
    return fields


def root(query: Query) -> list[str]:
    rows = [
        [
            *(number, tree["root"], tree["external_cost"], tree["internal_cost"]),
            query.name(tree["root_port"]) if tree["root_port"] else "-",
        ]
        for number, tree in query.trees.items()
    ]
    header = [query.tree_heading, "Root Bridge ID", "ExtPathCost", "IntPathCost", "Root Port"]
    return listing(header, rows, "Spanning tree is off on this bridge.")


def history(query: Query) -> list[str]:
    trees, ports, now = query.trees, query.ports, query.runtime.fabric.now
    rows = [
        [
            *(f"{now - event.time:.3f} s ago", event.tree, query.name(event.port)),
            *(_role(event.role), (event.state or "-").upper()),
        ]
        for event in query.runtime.events
        if event.kind == "port" and event.bridge == query.bridge
        if event.tree in trees and event.port is not None and event.port in ports
    ]
    header = ["When", query.tree_heading, "Port", "Role", "STP State"]
    return listing(header, rows[::-1], "No change of role or state is on record.")


def topology_changes(query: Query) -> list[str]:
    trees = [
        [number, tree["topology_changes"], _yes(tree["topology_change"])]
        for number, tree in query.trees.items()
    ]
    ports = []
    for port in query.ports:
        count = query.view["ports"][str(port)]["counters"]
        totals = (
            count.get(f"{way}_tc", 0) + count.get(f"{way}_tcn", 0) for way in ("received", "sent")
        )
        ports.append([query.name(port), *totals])
    return [
        *listing([query.tree_heading, "Topology Changes", "Under Way"], trees, "No trees."),
        "",
        *listing(["Port", "TC or TCN Received", "TC or TCN Sent"], ports, "No ports."),
    ]


def abnormal_ports(query: Query) -> list[str]:
    rows = [
        [tree, query.name(port), view["held_by"]]
        for tree, port, view in query.tree_ports()
        if view["held_by"] and view["held_by"] not in _SHUT_BY
    ]
    rows += [
        ["all", query.name(port), guard]
        for port in query.ports
        for guard in query.view["ports"][str(port)]["restrained_by"]
    ]
    return listing([query.tree_heading, "Blocked Port", "Reason"], rows, "No port is held.")


def down_ports(query: Query) -> list[str]:
    reasons = {port: view["held_by"] for _, port, view in query.tree_ports()}
    rows = [[query.name(port), why] for port, why in sorted(reasons.items()) if why in _SHUT_BY]
    return listing(["Down Port", "Reason"], rows, "No port is shut.")


def statistics(query: Query) -> list[str]:
    rows = []
    for port in query.ports:
        count = query.view["ports"][str(port)]["counters"]
        for way in _WAYS:
            bad = [count.get(key, 0) if way == "received" else "-" for key in ("invalid", "forged")]
            good = [count.get(f"{way}_{kind}", 0) for kind in _BPDU_KINDS]
            rows.append([query.name(port), way, *good, *bad])
    header = ["Port", "BPDUs", *_BPDU_KINDS.values(), "Invalid", "Forged"]
    return listing(header, rows, "No ports.") + _instance_statistics(query)


def _instance_statistics(query: Query) -> list[str]:
    if "<instances>" not in query.match:
        return []
    rows = [
        [tree, query.name(port), *(query.topology_changes(port, tree, way) for way in _WAYS)]
        for tree, port, _ in query.tree_ports()
    ]
    header = [query.tree_heading, "Port", "TC Sent", "TC Received"]
    return ["", *listing(header, rows, "No port takes part in those trees.")]


def addresses(query: Query) -> list[str]:
    asked, ports = query.match.values.get("<vlans>", vlans.ALL), query.ports
    rows = [
        [mac, vlan, query.name(port)]
        for vlan, mac, port in sorted(query.runtime.addresses(query.bridge))
        if vlans.has(asked, vlan) and (port in ports or not query.names_ports)
    ]
    return listing(["MAC Address", "VLAN", "Port"], rows, "No address has been learned.")
