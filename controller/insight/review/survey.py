"""What is known of a real network beyond its settings, where it was pieced together from files."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.config import Network
from controller.insight.review.aggregates import plug_title
from controller.insight.review.findings import Finding, listed, tree_words
from controller.insight.review.wires import Place, Wires, label
from controller.protocol.vectors import MAC_MASK


class Shown(NamedTuple):
    """A port in one tree, as the real switch showed it."""

    place: Place
    tree: int
    role: str
    cost: int | None = None


class Survey(NamedTuple):
    loose_ends: tuple[Place, ...] = ()  # ports that may lead to a switch, by no known cable
    unlinked: tuple[str, ...] = ()  # switches of whose cables nothing is known
    shown: tuple[Shown, ...] = ()


def unaddressed(network: Network) -> list[str]:
    """Vendors' switches whose real address nobody has given."""
    names = network.names()
    return [name for name in names if network.vendor(name) and not network.keys(name).get("mac")]


def paired(network: Network) -> set[str]:
    """Switches that are half of a vPC, MLAG or M-LAG pair."""
    return {
        name
        for name in network.names()
        for keys in (network.keys(name).get("aggregates") or {}).values()
        if keys and keys.get("multi_chassis")
    }


def address_doubt(wires: Wires, network: Network, bridge: str, vlans: int) -> str:
    """A sentence, if a tie in one of these VLANs' trees may turn on an unknown address."""
    parts = wires.joined
    rivals: dict[tuple[int, int], list[str]] = {}
    for name, other in wires.fabric.bridges.items():
        for tree in other.trees.values():
            if parts[name] == parts[bridge] and tree.vlans & vlans:
                rivals.setdefault((tree.number, tree.bridge_id | MAC_MASK), []).append(name)
    tied = {name for names in rivals.values() if names[1:] for name in names}
    unknown = [name for name in unaddressed(network) if name in tied]
    return f" This may rest on the unknown address of {listed(unknown)}." if unknown else ""


def gaps(network: Network, survey: Survey) -> Iterator[Finding]:
    ports = tuple(plug_title(network, place) for place in survey.loose_ends)
    lacks = [f"no link at all is known for {listed(survey.unlinked)}"] if survey.unlinked else []
    if others := [
        plug_title(network, at) for at in survey.loose_ends if at[0] not in survey.unlinked
    ]:
        lacks.append(f"no link is known at {listed(others)}, where a switch may be")
    if lacks:
        yield Finding(
            "incomplete",
            f"A loop or a cut may have been missed, since {', and '.join(lacks)}.",
            "Save each switch's configuration and its CDP or LLDP neighbours in the folder, or "
            "add the links to the file that `spantree import` prints.",
            tuple(dict.fromkeys((*survey.unlinked, *(name for name, _ in survey.loose_ends)))),
            ports,
        )


class Comparison(NamedTuple):
    compared: int
    findings: list[Finding]


def compare_roles(wires: Wires, network: Network, survey: Survey) -> Comparison:
    """Of the ports with a known cable. A pair's ports have roles that one bridge cannot have."""
    linked = {end for link in wires.links for end in link}
    compared, findings, halves = 0, [], paired(network)
    near_a_pair = {wires.joined[name] for name in halves}
    for place, number, role, cost in survey.shown:
        end = wires.end(place)
        if end not in linked or end is None or wires.joined[place[0]] in near_a_pair:
            continue
        bridge = end.switch.bridge
        tree = bridge.trees.get(number)
        port = tree.ports.get(end.number) if tree else None
        ours = port.role if port else "disabled"
        compared += 1
        if ours == role:
            continue
        text = (
            f"In {tree_words(bridge.settings.mode, [number])}, the real switch shows "
            f"{label(end)} as {role}, and Spantree makes it {ours}."
        )
        if port and cost not in (None, port.cost):
            text += f" Its cost is {cost} there, and {port.cost} here."
        members = tree.vlans if tree else 0
        findings.append(
            Finding(
                "role-differs",
                text + address_doubt(wires, network, place[0], members),
                "Look for a missing link, another speed, or a change since the output was saved.",
                (place[0],),
                (label(end),),
                members if bridge.settings.mode == "pvst" else 0,
            )
        )
    return Comparison(compared, findings)
