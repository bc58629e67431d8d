"""Pairs of switches that act as one (vPC, MLAG, M-LAG), which Spantree's bridges cannot."""

from collections import defaultdict
from itertools import count

from controller.config import Network
from controller.config.layers import Keys, given, lookup, overlay, place_of
from controller.insight.review.aggregates import member_cables
from controller.insight.review.wires import Place


def paired(network: Network) -> set[str]:
    """The switches that are half of a pair."""
    return {
        name
        for name in network.names()
        for keys in (network.keys(name).get("aggregates") or {}).values()
        if keys and keys.get("multi_chassis")
    }


def with_pairs_apart(network: Network) -> Network:
    """An aggregate to both switches of a pair becomes one for each, so that it is no loop.

    The tree then blocks one, and hosts reach each other as they do in the real network.
    """

    def is_half(place: Place) -> bool:
        keys = network.keys(place[0])
        return bool(lookup(keys, (*place_of(keys, place[1]), "multi_chassis")))

    bridges: Keys = dict(network.document.get("bridges", {}))
    for (name, port), cables in member_cables(network).items():
        members = defaultdict(list)
        for near, far in cables:
            members[far[0]].append(near[1])
        if len(members) != 2 or not all(is_half(far) for _, far in cables):
            continue
        own = overlay(network.defaults, bridges.get(name) or {})
        number = place_of(own, port)[1]
        whole, (peer, moved) = given(own["aggregates"][number]), max(members.items())
        spare = next(n for n in count(4095, -1) if n not in own["aggregates"])
        label = f"{network.settings(name).port(port).name} to {peer}"[:64]
        halves = {
            number: {"members": [each for each in whole["members"] if each not in moved]},
            spare: whole | {"name": label, "members": moved},
        }
        bridges[name] = overlay(bridges.get(name) or {}, {"aggregates": halves})
    changed = bridges != network.document.get("bridges", {})
    return Network(network.document | {"bridges": bridges}) if changed else network
