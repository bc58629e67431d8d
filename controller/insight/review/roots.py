"""Trees whose root won only by its address, or is not where their gateway is."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import starmap
from operator import or_

from controller.config import Network
from controller.insight.review.addresses import unaddressed
from controller.insight.review.findings import Finding, listed, tree_words, vlan_words
from controller.insight.review.pairs import paired
from controller.insight.review.stations import Station
from controller.insight.review.wires import Wires, carried, in_service
from controller.protocol import vlans
from controller.protocol.state import Tree
from controller.protocol.vectors import MAC_MASK


def _trees(wires: Wires) -> Iterator[tuple[str, Tree]]:
    for name, bridge in wires.fabric.bridges.items():
        if bridge.settings.enabled:
            yield from ((name, tree) for tree in bridge.trees.values())


def _rivals(wires: Wires, root: Tree) -> list[str]:
    """The bridges in its tree that only their address kept from being the root."""
    return [
        name
        for name, tree in _trees(wires)
        if (tree.root_id, tree.is_msti) == (root.bridge_id, root.is_msti)
        and tree is not root
        and tree.bridge_id | MAC_MASK == root.bridge_id | MAC_MASK
    ]


def roots_by_address(wires: Wires, stations: list[Station], network: Network) -> Iterator[Finding]:
    """A root matters only if its tree blocks some port, and takes a station's VLAN over a link."""
    used: defaultdict[int, int] = defaultdict(int)
    for station in stations:
        used[wires.joined[station.bridge]] |= 1 << station.vlan
    carrying, blocking = set(), set()
    for name, tree in _trees(wires):
        members = tree.vlans & used.get(wires.joined[name], vlans.ALL)
        if any(members & carried(near) for near, _ in wires.hops[name]):
            carrying.add((tree.root_id, tree.is_msti))
        if any(port.role == "alternate" for port in tree.ports.values()):
            blocking.add((tree.root_id, tree.is_msti))
    halves, unknown = paired(network), set(unaddressed(network))
    won: defaultdict[str, dict[int, list[str]]] = defaultdict(dict)
    for name, tree in _trees(wires):
        if (tree.bridge_id, tree.is_msti) in carrying & blocking:
            tied = _rivals(wires, tree)
            if tied and not (len(tied) == 1 and {name, *tied} <= halves):
                won[name][tree.number] = tied
    sentences = []
    for name, ties in won.items():
        titles = tree_words(network.settings(name).mode, ties)
        others = [rival for tied in ties.values() for rival in tied]
        if missing := [each for each in (name, *others) if each in unknown]:
            whose = "any of them" if set(missing) == {name, *others} else listed(missing)
            sentences.append(
                f"Only their addresses decide which of {listed((name, *others))} is the root of "
                f"{titles}. The address is not known for {whose}; {name} was taken."
            )
        else:
            sentences.append(
                f"{name} is the root of {titles} only by its address: "
                f"its priority is the same as that of {listed(others)}."
            )
    if won:
        remedy = "Give the bridge that should be the root a lower priority, or 'root primary'."
        yield Finding("root-by-address", " ".join(sentences), remedy, tuple(won))


def gateways_off_the_root(
    wires: Wires, stations: list[Station], network: Network
) -> Iterator[Finding]:
    roots = {(tree.bridge_id, tree.is_msti): (name, tree) for name, tree in _trees(wires)}
    halves, unknown = paired(network), set(unaddressed(network))
    looped = wires.in_looped_parts(in_service)  # elsewhere there is one way, whichever the root
    apart: defaultdict[str | None, dict[str, int]] = defaultdict(dict)  # by root, then by master
    for vlan, masters in _masters(wires, stations):
        trees = wires.fabric.bridges[masters[0]].trees.values()
        tree = next(tree for tree in trees if vlans.has(tree.vlans, vlan))
        root, own = roots.get((tree.root_id, tree.is_msti), (masters[0], tree))
        master = masters[0]
        if root not in masters and root in looped and not {root, master} <= halves:
            tied = _rivals(wires, own)
            alike = apart[None if tied and unknown & {root, *tied} else root]
            alike[master] = alike.get(master, vlans.NONE) | 1 << vlan
    return starmap(_off_the_root, apart.items())


def _off_the_root(root: str | None, masters: dict[str, int]) -> Finding:
    """Without a root, an address that is not known elects it."""
    (first, own), *others = ((name, vlan_words(members)) for name, members in masters.items())
    whose = [f"{first} is the VRRP or HSRP master of {own}", *map(" of ".join, others)]
    elected = f"the root there is {root}" if root else "an unknown address decides the root there"
    wanted = listed(f"{name} the root for {words}" for name, words in ((first, own), *others))
    return Finding(
        "gateway-not-root",
        f"{listed(whose)}, but {elected}, so traffic to the gateway can take a detour.",
        f"Make {wanted}.",
        tuple(dict.fromkeys(filter(None, (*masters, root)))),
        vlans=reduce(or_, masters.values()),
    )


def _masters(wires: Wires, stations: list[Station]) -> Iterator[tuple[int, list[str]]]:
    """A VLAN, and each switch that its priority makes the master of one of that VLAN's groups."""
    groups = defaultdict(list)
    for each in stations:
        for group, priority in each.priorities:
            place = each.vlan, wires.joined[each.bridge], each.subnet
            groups[place, group].append((priority, each.bridge))
    masters = defaultdict(list)
    for (place, _), members in groups.items():
        best, *others = sorted(members, reverse=True)
        if others and best[0] > others[0][0]:
            masters[place].append(best[1])
    return ((place[0], names) for place, names in masters.items())
