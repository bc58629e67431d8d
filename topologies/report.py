"""The state as tables for a terminal: one for each tree."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence

from controller.insight.views import BridgeView, PortView, Snapshot, TreePortView, TreeView
from controller.text import columns, printable

HEADINGS = ("Bridge", "To root", "Port", "Role", "State", "Cost", "Neighbour", "Notes")
BOUNDARY = (
    "A boundary port leads out of its MST region. A bridge with no region name is a region alone."
)

_BOLD, _DIM, _RED, _GREEN, _YELLOW = "1", "2", "31", "32", "33"
_COLOURS = {"forwarding": _GREEN, "learning": _YELLOW, "listening": _YELLOW}

Member = tuple[str, BridgeView, TreeView]
Row = tuple[str, ...]


def print_state(snapshot: Snapshot) -> None:
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    text = "\n".join(_lines(snapshot, colour))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _lines(snapshot: Snapshot, colour: bool) -> Iterator[str]:
    bridges = snapshot["bridges"]
    trees: defaultdict[tuple[bool, int], list[Member]] = defaultdict(list)
    for name, bridge in sorted(bridges.items(), key=lambda item: item[1]["dpid"]):
        for number, tree in bridge["trees"].items():
            trees[bridge["mode"] == "pvst", int(number)].append((name, bridge, tree))
    names = {bridge["mac"]: name for name, bridge in bridges.items()}
    neighbours = _neighbours(snapshot)

    for (per_vlan, index), members in sorted(trees.items()):
        yield _paint(printable(_title(per_vlan, index, members, names)), _BOLD, colour)
        yield from _table([row for member in members for row in _rows(member, neighbours)], colour)
        yield ""
    for name, bridge in bridges.items():
        if not bridge["trees"]:
            yield f"{printable(name)} runs no spanning tree."
        if _is_off(bridge):
            yield f"{printable(name)} is off: it is not connected, and all its links are down."
        elif not bridge["connected"]:
            yield f"{printable(name)} is not connected; this is its last known state."
    if any(port["boundary"] for bridge in bridges.values() for port in bridge["ports"].values()):
        yield BOUNDARY
    yield from map(printable, snapshot.get("notes", ()))
    faults = snapshot.get("faults", [])
    warnings = [text for text in snapshot["warnings"] if text not in faults]
    yield from (f"Warning: {printable(text)}" for text in warnings)
    yield from (_paint(f"Fault: {printable(text)}", _RED, colour) for text in faults)
    if snapshot.get("role") == "standby":
        yield "Standing by."
    elif not bridges:
        yield "No switch has connected."
    elif not snapshot["converged"]:
        yield f"Not converged, with {_counted(faults, 'fault')}." if faults else "Still converging."
    elif faults or warnings:
        trouble = _counted(faults, "fault") if faults else _counted(warnings, "warning")
        yield f"Converged, but with {trouble}."
    else:
        yield "Converged."


def _is_off(bridge: BridgeView) -> bool:
    return not bridge["connected"] and not any(port["up"] for port in bridge["ports"].values())


def _counted(things: Sequence[str], noun: str) -> str:
    return f"{len(things)} {noun}{'s' * (len(things) != 1)}"


def _title(per_vlan: bool, number: int, members: list[Member], names: dict[str, str]) -> str:
    if per_vlan:
        title = f"VLAN {number}"
    elif number:
        vlans = " or ".join(sorted({tree["vlans"] or "none" for _, _, tree in members}))
        title = f"MSTI {number} (VLANs {vlans})"
    else:
        title = "Common tree"
    roots = []
    running = [member for member in members if not _is_off(member[1])] or members
    for root in dict.fromkeys(tree["root"] for _, _, tree in running):
        name = names.get(root.partition(".")[2])
        roots.append(f"{name} ({root})" if name else root)
    return f"{title}: {'root' if len(roots) == 1 else 'roots'} {', '.join(roots)}"


def _neighbours(snapshot: Snapshot) -> dict[str, str]:
    neighbours = {}
    for link in snapshot["links"]:
        status = "" if link["status"] == "up" else f" ({link['status']})"
        names = link.get("names", link["ends"])  # an older controller gives none
        for end, own in zip(link["ends"], names, strict=True):
            neighbours[end] = " ".join(other for other in names if other != own) + status
    return neighbours


def _rows(member: Member, neighbours: dict[str, str]) -> Iterator[Row]:
    name, bridge, tree = member
    lead = name, "root" if tree["root_port"] is None else str(tree["root_path_cost"])
    if _is_off(bridge):
        lead = name, "off"
    if not tree["ports"]:
        yield (*lead, "", "", "", "", "", "no ports")
    for number, port in sorted(tree["ports"].items(), key=lambda item: int(item[0])):
        neighbour = neighbours.get(f"{name}:{number}", "")
        notes = ", ".join(_notes(bridge["mode"], bridge["ports"][number], port))
        label = bridge["ports"][number]["label"]
        yield (*lead, label, port["role"], port["state"], str(port["cost"]), neighbour, notes)
        lead = "", ""


def _notes(mode: str, port: PortView, in_tree: TreePortView) -> Iterator[str]:
    if in_tree["held_by"]:
        yield f"held by {in_tree['held_by']}"
    if not port["up"]:
        yield "link down"
        return
    flags = {
        "spanning tree off": not port["stp"],
        "edge": port["edge"],
        "BPDU filter": "bpdu-filter" in port["protection"],
        "shared": not port["point_to_point"],
        "boundary": port["boundary"] and mode == "mstp",
        "foreign": port["foreign"],
        "speaks stp": port["protocol"] == "stp" and mode != "stp",
        f"aggregate of {'+'.join(map(str, port['members']))}": len(port["members"]) > 1,
    }
    yield from (note for note, holds in flags.items() if holds)


def _table(rows: Sequence[Row], colour: bool) -> Iterator[str]:
    cells = [HEADINGS, *(tuple(map(printable, row)) for row in rows)]
    widths = [max(map(columns, column)) for column in zip(*cells, strict=True)]
    role, state = HEADINGS.index("Role"), HEADINGS.index("State")
    for row in cells:
        padded = [
            cell + " " * (width - columns(cell)) for cell, width in zip(row, widths, strict=True)
        ]
        if row is not HEADINGS:
            code = _DIM if row[role] == "disabled" else _COLOURS.get(row[state], _RED)
            padded[state] = _paint(padded[state], code, colour)
        yield "  " + "  ".join(padded).rstrip()


def _paint(text: str, code: str, colour: bool) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if colour else text
