"""Trees whose root won only because its address is the lowest."""

from collections import defaultdict
from collections.abc import Iterator

from controller.fabric.fabric import Fabric
from controller.insight.review.findings import Finding, listed, vlan_words
from controller.protocol import vlans
from controller.protocol.vectors import MAC_MASK


def roots_by_address(fabric: Fabric) -> Iterator[Finding]:
    trees = [
        (name, bridge, tree)
        for name, bridge in fabric.bridges.items()
        if bridge.settings.enabled
        for tree in bridge.trees.values()
    ]
    rivals: defaultdict[tuple[int, bool], list[str]] = defaultdict(list)
    for name, _, tree in trees:
        if tree.bridge_id != tree.root_id and tree.bridge_id | MAC_MASK == tree.root_id | MAC_MASK:
            rivals[tree.root_id, tree.is_msti].append(name)
    won: defaultdict[str, dict[int, list[str]]] = defaultdict(dict)
    for name, _, tree in trees:
        if tied := rivals.get((tree.bridge_id, tree.is_msti)):
            won[name].update(dict.fromkeys(tree.numbers, tied))
    for name, ties in won.items():
        if fabric.bridges[name].settings.mode == "pvst":
            titles = vlan_words(vlans.of(ties))
        else:
            titles = listed(f"MSTI {n}" if n else "the common tree" for n in ties)
        others = listed(rival for tied in ties.values() for rival in tied)
        yield Finding(
            "root-by-address",
            f"{name} is the root of {titles} only by its address: "
            f"its priority is the same as that of {others}.",
            "Give the bridge that should be the root a lower priority, or 'root primary'.",
            (name,),
        )
