"""Aggregates whose cables do not end in one aggregate."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from controller.config import Network
from controller.insight.review.findings import Finding, listed
from controller.insight.review.places import bridge_port, is_routed, is_shut, port_title
from controller.insight.review.wires import Place
from controller.protocol.ports import aggregates


def member_cables(network: Network) -> dict[Place, list[tuple[Place, Place]]]:
    """For each aggregate, the two ends of each of its working cables."""
    cables = defaultdict(list)
    for link in network.wiring().links:
        if len(link) == 2 and not any(is_shut(network, e) or is_routed(network, e) for e in link):
            for near, far in permutations(link):
                if near[1] in aggregates(network.settings(near[0])):
                    cables[bridge_port(network, near)].append((near, far))
    return cables


def lopsided_aggregates(network: Network) -> Iterator[Finding]:
    for aggregate, cables in member_cables(network).items():
        far = {bridge_port(network, place) for _, place in cables}
        plain = [place for place in far if not network.settings(place[0]).port(place[1]).members]
        if len(far) == 1 and not plain:
            continue
        near, ends = (
            port_title(network, aggregate),
            sorted(port_title(network, place) for place in far),
        )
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
