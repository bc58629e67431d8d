"""Port roles that differ from those that the real switches showed."""

from typing import NamedTuple

from controller.config import Network
from controller.insight.review.addresses import address_doubt
from controller.insight.review.findings import Finding, tree_words
from controller.insight.review.pairs import paired
from controller.insight.review.survey import Survey
from controller.insight.review.wires import Wires, label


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
