"""Cycles that the spanning tree leaves open, whether or not the interlock then holds a port."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from controller.fabric.model import End
from controller.insight.review.findings import Finding, listed, sentence, vlan_words
from controller.insight.review.wires import (
    Wires,
    in_order,
    is_silent,
    labels,
    membership,
    owners,
    retags,
)
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

_UNTAGGED = 0


def loops(wires: Wires, after: tuple[str, ...] = ()) -> Iterator[Finding]:
    for ends, members in _cycles(wires).items():
        text = f"frames in {vlan_words(members)} can circle through {listed(labels(ends))}"
        if silent := labels(filter(is_silent, ends)):
            text += f", since no BPDU is sent or heeded at {listed(silent)}"
            remedy = f"Turn spanning tree on, and any BPDU filter off, at {listed(silent)}."
        elif off := owners(end for end in ends if _lacks_a_tree(end, members)):
            text += f", since spanning tree is off for {vlan_words(members)} on {listed(off)}"
            remedy = f"Turn it on at {listed(off)}."
        else:
            text += ", since these bridges do not agree on one tree"
            remedy = "Give them the same mode, region and native VLANs, and a wide enough horizon."
        text = sentence(text if after else text[0].upper() + text[1:], after)
        if held := labels(end for end in ends if wires.fabric.gates.refused(end) & members):
            text += f" Spantree's interlock holds {listed(held)}; ordinary switches would storm."
        ports = silent or labels(ends)
        yield Finding("loop", text, remedy, owners(ends), ports, members, after, "error")


def _lacks_a_tree(end: End, members: Vlans) -> bool:
    trees = end.switch.bridge.settings.instances
    return all(vlan in trees and not trees[vlan].enabled for vlan in vlans.each(members))


def _cycles(wires: Wires) -> dict[tuple[End, ...], Vlans]:
    """The ports of each knot of cycles, and the VLANs that circle there."""
    wanted = {
        end: wires.forwarding(end) | wires.fabric.gates.refused(end)
        for link in wires.links
        for end in link
    }
    # Where the ends of a link disagree on tags, one VLAN leads into another.
    retagging = list(map(retags, wires.links))
    natives = (1 << membership(end).pvid for end in wanted)
    classes = {vlans.highest(each): each for each in vlans.partition((*wanted.values(), *natives))}
    graph: nx.Graph[Any] = nx.Graph()  # a bridge, port or link, in one VLAN
    for index, link in enumerate(wires.links):
        for end in link:
            for vlan in (vlan for vlan in classes if vlans.has(wanted[end], vlan)):
                on_wire = _UNTAGGED if retagging[index] and vlan == membership(end).pvid else vlan
                nx.add_path(graph, [(end.switch, vlan), (end, vlan), (index, on_wire)])
    found: defaultdict[tuple[End, ...], Vlans] = defaultdict(int)
    for knot in (each for each in nx.biconnected_components(graph) if len(each) > 2):
        ends = in_order({vertex for vertex, _ in knot if isinstance(vertex, End)})
        for _, number in knot:
            found[tuple(ends)] |= classes.get(number, vlans.NONE)
    return dict(sorted(found.items(), key=lambda item: labels(item[0])))
