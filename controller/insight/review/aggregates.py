"""Aggregates whose cables do not end in one aggregate, and cables that are shut down."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, permutations

from controller.config import Network
from controller.config.layers import Keys, given, lookup, overlay, place_of
from controller.insight.review.findings import Finding, listed
from controller.insight.review.wires import Place, port_label
from controller.protocol.ports import aggregates


def bridge_port(network: Network, place: Place) -> Place:
    """A member's aggregate, or else the port itself."""
    name, number = place
    return name, aggregates(network.settings(name)).get(number, number)


def title(network: Network, place: Place) -> str:
    return port_label(network.settings(place[0]), bridge_port(network, place)[1])


def plug_title(network: Network, place: Place) -> str:
    """A member by its own name."""
    name, number = place
    return f"{name}:{lookup(network.keys(name), ('ports', number, 'name')) or number}"


def is_shut(network: Network, place: Place) -> bool:
    port = network.settings(place[0]).port(bridge_port(network, place)[1])
    return port.shutdown or place[1] in port.shut_members


def is_routed(network: Network, place: Place) -> bool:
    return network.settings(place[0]).port(bridge_port(network, place)[1]).routed


def _cables(network: Network) -> dict[Place, list[tuple[Place, Place]]]:
    """For each aggregate, the two ends of each of its working cables."""
    cables = defaultdict(list)
    for link in network.wiring().links:
        if len(link) == 2 and not any(is_shut(network, e) or is_routed(network, e) for e in link):
            for near, far in permutations(link):
                if near[1] in aggregates(network.settings(near[0])):
                    cables[bridge_port(network, near)].append((near, far))
    return cables


def lopsided_aggregates(network: Network) -> Iterator[Finding]:
    for aggregate, cables in _cables(network).items():
        far = {bridge_port(network, place) for _, place in cables}
        plain = [place for place in far if not network.settings(place[0]).port(place[1]).members]
        if len(far) == 1 and not plain:
            continue
        near, ends = title(network, aggregate), sorted(title(network, place) for place in far)
        effect = (
            "With LACP or PAgP it does not form; without, frames are lost or loop."
            if ends[1:]
            else "With LACP or PAgP it does not form, and the switch may suspend the port."
        )
        yield Finding(
            "aggregate-mismatch",
            f"{near} is an aggregate, but its cable{'s end' if cables[1:] else ' ends'} at "
            f"{listed(ends)}, which {'are not one' if ends[1:] else 'is in no'} aggregate. "
            + effect,
            f"Put the far ports into one aggregate, or take {near} apart.",
            tuple(dict.fromkeys(name for name, _ in (aggregate, *sorted(far)))),
            (near, *ends),
            severity="error" if ends[1:] else "warning",
        )


def with_pairs_apart(network: Network) -> Network:
    """An aggregate to both switches of a pair becomes one for each, so that it is no loop.

    The tree then blocks one, and hosts reach each other as they do in the real network.
    """

    def is_half(place: Place) -> bool:
        keys = network.keys(place[0])
        return bool(lookup(keys, (*place_of(keys, place[1]), "multi_chassis")))

    bridges: Keys = dict(network.document.get("bridges", {}))
    for (name, port), cables in _cables(network).items():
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
