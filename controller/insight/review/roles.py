"""Port roles that differ from those that the real switches showed."""

from collections import defaultdict
from functools import reduce
from itertools import starmap
from operator import or_
from typing import NamedTuple

from controller.config import Network
from controller.fabric.model import End
from controller.insight.review.addresses import address_doubt
from controller.insight.review.findings import Finding, tree_words
from controller.insight.review.pairs import paired
from controller.insight.review.survey import Shown, Survey
from controller.insight.review.wires import Wires, label
from controller.protocol import vlans

_CAUSES = "Look for a missing link, another speed, or a change since the output was saved."
_ADDRESSES = "Save each switch's whole `show spanning-tree` or `display stp`, for its address."


class Comparison(NamedTuple):
    compared: int
    matching: int
    findings: list[Finding]


class _Difference(NamedTuple):
    """Often the same in many trees."""

    end: End
    text: str


def compare_roles(wires: Wires, network: Network, survey: Survey) -> Comparison:
    """Of the ports with a known cable. A pair's ports have roles that one bridge cannot have."""
    linked = {end for link in wires.links for end in link}
    near_a_pair = {wires.joined[name] for name in paired(network)}
    compared, trees = 0, defaultdict(list)
    for shown in survey.shown:
        end, name = wires.end(shown.place), shown.place[0]
        if end is None or end not in linked or wires.joined[name] in near_a_pair:
            continue
        compared += 1
        if difference := _difference(end, shown):
            tree = end.switch.bridge.trees.get(shown.tree)
            doubt = address_doubt(wires, network, name, tree.vlans if tree else 0)
            trees[difference, doubt].append(shown.tree)
    differing = defaultdict(list)  # by the doubt that they share
    for (difference, doubt), numbers in trees.items():
        differing[doubt].append(_finding(difference, numbers))
    matching = compared - sum(map(len, trees.values()))
    sure = differing.pop("", [])
    return Comparison(compared, matching, [*sure, *starmap(_folded, differing.items())])


def _difference(end: End, shown: Shown) -> _Difference | None:
    tree = end.switch.bridge.trees.get(shown.tree)
    port = tree.ports.get(end.number) if tree else None
    ours = port.role if port else "disabled"
    if ours == shown.role:
        return None
    text = f"the real switch shows {label(end)} as {shown.role}, and Spantree makes it {ours}."
    if port and shown.cost not in (None, port.cost):
        text += f" Its cost is {shown.cost} there, and {port.cost} here."
    return _Difference(end, text)


def _finding(difference: _Difference, trees: list[int]) -> Finding:
    end, mode = difference.end, difference.end.switch.bridge.settings.mode
    text = f"In {tree_words(mode, trees)}, {difference.text}"
    members = vlans.of(trees) if mode == "pvst" else vlans.NONE
    return Finding("role-differs", text, _CAUSES, (end.switch.name,), (label(end),), members)


def _folded(doubt: str, alike: list[Finding]) -> Finding:
    """One wrong guess at an address turns several ports."""
    return Finding(
        "role-differs",
        " ".join(each.text for each in alike) + doubt,
        f"{_ADDRESSES} {_CAUSES}",
        tuple(dict.fromkeys(each.bridges[0] for each in alike)),
        tuple(dict.fromkeys(each.ports[0] for each in alike)),
        reduce(or_, (each.vlans for each in alike)),
    )
