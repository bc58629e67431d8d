"""Which ports keep a VLAN from getting from one bridge to another, and why."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal, NamedTuple

import networkx as nx

from controller.fabric.model import End
from controller.insight.holds import held_by
from controller.insight.review.findings import listed, vlan_words
from controller.insight.review.wires import (
    Wires,
    in_service,
    label,
    membership,
    tree_port,
    vlan_beyond,
)
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

Reason = Literal["not-carried", "retagged", "held", "shut-down", "blocked"]

# The way at fault is the one that the tree takes, so a port that merely blocks is the last resort.
_WEIGHTS: dict[Reason, int] = {
    "not-carried": 1,
    "retagged": 1,
    "held": 10**3,
    "shut-down": 10**6,
    "blocked": 10**9,
}


class Fault(NamedTuple):
    reason: Reason
    bridge: str
    port: str
    detail: str = ""
    number: int = 0  # the port's


def faults_between(wires: Wires, start: str, goal: str, vlan: int) -> tuple[Fault, ...]:
    """On the way that comes nearest to working. Cables must join the two bridges."""
    return _on_lightest_way(wires, start, goal, vlan, _WEIGHTS)


def blocked_way(wires: Wires, start: str, goal: str, vlan: int) -> tuple[str, ...]:
    """The ports that block a way on which nothing else is wrong, if there is one."""
    weights = dict.fromkeys(_WEIGHTS, _WEIGHTS["blocked"])
    weights["blocked"] = 1
    faults = _on_lightest_way(wires, start, goal, vlan, weights)
    return tuple(f.port for f in faults) if all(f.reason == "blocked" for f in faults) else ()


def _on_lightest_way(
    wires: Wires, start: str, goal: str, vlan: int, weights: Mapping[Reason, int]
) -> tuple[Fault, ...]:
    graph: nx.Graph[str] = nx.Graph()
    for near, far in wires.pairs():
        faults = list(_on_hop(wires, near, far, vlan))
        weight = sum(weights[fault.reason] for fault in faults)
        names = near.switch.name, far.switch.name
        if not graph.has_edge(*names) or weight < graph.edges[names]["weight"]:
            graph.add_edge(*names, weight=weight, faults=faults)
    way = nx.dijkstra_path(graph, start, goal)
    return tuple(sorted(fault for hop in pairwise(way) for fault in graph.edges[hop]["faults"]))


def _on_hop(wires: Wires, near: End, far: End, vlan: int) -> Iterator[Fault]:
    for end, other in ((near, far), (far, near)):
        name, port = end.switch.name, tree_port(end, vlan)
        guard = held_by(wires.fabric, end, port) if port else None
        if not in_service(end):
            yield Fault("shut-down", name, label(end))
        elif guard:
            yield Fault("held", name, label(end), guard)
        elif port and port.link.enabled and not (port.forwarding or end in wires.never_blocked):
            yield Fault("blocked", name, label(end), port.role)
        if not vlans.has(membership(end).carried, vlan):
            yield Fault("not-carried", name, label(end), number=end.number)
        elif vlans.has(membership(other).carried, vlan):
            arrives_in = vlan_beyond(other, end, vlan)
            if arrives_in != vlan:
                yield Fault("retagged", name, label(end), str(arrives_in))


def explained(faults: tuple[Fault, ...], members: Vlans) -> tuple[str, str]:
    """The cause, and the remedy."""
    causes, remedies = [], []
    several = members.bit_count() > 1
    if closed := [fault.port for fault in faults if fault.reason == "not-carried"]:
        causes.append(
            f"the tree runs over {listed(closed)}, which {'do' if closed[1:] else 'does'} not "
            f"carry {'them' if several else 'it'}"
        )
        remedies.append(f"Allow {vlan_words(members)} on {listed(closed)}.")
    for reason, _, port, detail, _ in faults:
        if reason == "retagged":
            causes.append(f"the frames reach {port} untagged, and so go into VLAN {detail}")
            remedies.append(f"Give both ends of the link at {port} the same native VLAN.")
        elif reason == "held":
            causes.append(f"{port} is held by {detail}")
            remedies.append(_release(port, detail))
        elif reason == "shut-down":
            causes.append(f"{port} is shut down")
            remedies.append(f"Bring {port} up.")
        elif reason == "blocked":
            causes.append(f"{port} is {detail}, and does not forward")
            remedies.append(f"Ask `spantree explain` why {port} has that role.")
    return "; ".join(causes), " ".join(dict.fromkeys(remedies))


def _release(port: str, guard: str) -> str:
    if guard == "pvid-inconsistency":
        return f"Give both ends of the link at {port} the same native VLAN."
    if guard == "bpdu-protection":
        return f"Make {port} a non-edge port."
    if guard in ("interlock", "dispute"):
        return f"Let BPDUs pass both ways around {port}."
    return f"Take {guard} off {port}."
