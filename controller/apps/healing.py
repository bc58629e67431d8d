"""What a change of the tree has made wrong, in an app's memory and in its flows. Only reads."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator
from itertools import islice, product

from controller.apps import frames, wire
from controller.apps.flows import AppFlow, Flows
from controller.apps.hosts import Hosts
from controller.apps.tree import Tree, end_at, is_dead, is_home
from controller.apps.wire import FlowMod
from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import swap_local

_MAX_COMPARISONS = 2000  # of flows on one switch, so that healing stays quick

# By switch and host: the port that now leads to it, or None where that cannot be known.
Corrections = dict[tuple[int, int], int | None]


def corrections(
    fabric: Fabric, sharing: Sharing, hosts: Hosts, crossed: Container[End], *, beyond: bool
) -> Corrections:
    """`crossed`: the ports by which the app's frames have come in while the link was blocked.

    `beyond`: the tree has changed, and so may have where we cannot see.
    """
    trees: dict[int, Tree] = {}
    exits: dict[tuple[int, Switch], list[End]] = {}
    found: Corrections = {}
    for dpid, switch in fabric.switches.items():
        for host, sighting in hosts.sightings.get(dpid, {}).items():
            seen_at = end_at(fabric, dpid, sighting.port)  # None: that port has been removed
            home = hosts.homes.get(host)
            native = fabric.gates.framing(seen_at).native_vlan if seen_at else 1
            vlan = home.vlan if home else sighting.tag or native
            tree = trees.get(vlan) or trees.setdefault(vlan, Tree(fabric, vlan))
            if home and is_home(fabric, home.end) and switch in tree.ways_to(home.end.switch):
                to_home = tree.ways_to(home.end.switch)
                if (
                    seen_at
                    and seen_at in crossed
                    and _is_short_cut(fabric, sharing, seen_at, to_home)
                ):
                    continue
                doors = [home.end]
            else:
                if (vlan, switch) not in exits:
                    exits[vlan, switch] = tree.exits(switch)
                doors = exits[vlan, switch]
            ways = {tree.ways_to(door.switch)[switch] or door for door in doors}
            is_routed = seen_at is not None and sharing.is_routed(seen_at)
            if len(ways) == 1 and (way := ways.pop()) is not seen_at and way.port:
                found[dpid, host] = swap_local(way.working[0]) if way.working else None
            elif beyond and (len(ways) > 1 or not (doors or home or is_routed)):
                found[dpid, host] = None  # it may be behind any of several exits, or anywhere
    return found


def _is_short_cut(
    fabric: Fabric, sharing: Sharing, end: End, ways: dict[Switch, End | None]
) -> bool:
    """Whether it is a blocked link that the app uses, and that leads nearer to the host.

    The app may need it, as for a VLAN that the tree's links do not carry. `ways` has the nearest
    switches first, so no frame can circle by such steps.
    """
    peer = end.peer
    if not (peer and peer.switch in ways and sharing.is_routed(end)) or sharing.on_tree(end):
        return False
    nearer = next(each for each in ways if each in (end.switch, peer.switch))
    return nearer is not end.switch and not is_dead(fabric, end)


def wrong_flows(
    fabric: Fabric, sharing: Sharing, flows: Flows, hosts: Hosts
) -> Iterator[tuple[int, Hashable]]:
    """By switch and key: those that lead the wrong way, and those that lead to one of them.

    `hosts` has had its corrections, from us or from the hosts' own frames.
    """
    wrong: list[tuple[int, Hashable, AppFlow]] = []
    feeding: defaultdict[tuple[End, object], list[tuple[int, Hashable, AppFlow]]]
    feeding = defaultdict(list)
    for dpid, known in flows.by_switch.items():
        for key, flow in known.items():
            ends = [end for port in flow.ports if (end := end_at(fabric, dpid, port))]
            learned, host = flow.is_learned, flow.destination
            stale = learned and isinstance(host, int) and hosts.is_elsewhere(dpid, host, flow.ports)
            left = [end for end in ends if end.usable or end.number not in flow.watched] or ends
            impassable = any(_is_impassable(fabric, sharing, end) for end in left)
            if stale or impassable or _hides_lost_host(dpid, flow, hosts):
                wrong.append((dpid, key, flow))
            else:
                for end in () if learned else ends:
                    feeding[end, flow.destination].append((dpid, key, flow))
    for dpid, key, flow in wrong:
        yield dpid, key
        for entrance in fabric.switches[dpid].ends.values():
            if flow.in_port in (None, entrance.number):
                for far in entrance.others:
                    # The app may have led a new route to where a withdrawn flow was.
                    for each in feeding.pop(place := (far, flow.destination), ()):
                        is_new = flow.is_withdrawn and not each[2].is_withdrawn
                        (feeding[place] if is_new else wrong).append(each)


def overrides_learning(flows: Flows, dpid: int, keys: Iterable[Hashable]) -> bool:
    """Whether one of these turns frames away from where a learned flow would take them."""
    known = flows.by_switch[dpid]
    routed = [known[key] for key in keys if _may_divert(known[key])]
    top = max((flow.written.priority for flow in routed), default=0)
    learned = [f for f in known.values() if f.written.priority < top and f.is_learned]
    return any(
        high.ports != low.ports and _hides(high.written, low.written)
        for high, low in islice(product(routed, learned), _MAX_COMPARISONS)
    )


def _may_divert(flow: AppFlow) -> bool:
    """One that names no destination can only seem learned, by the frame that it answered."""
    if flow.is_learned:
        return frames.destination_in(wire.fields_of(flow.written.match)) is None
    return flow.question is not None


def _hides(high: FlowMod, low: FlowMod) -> bool:
    if high.table != low.table or high.priority <= low.priority:
        return False
    ours, theirs = wire.fields_of(high.match), wire.fields_of(low.match)
    shared = ((*ours[field], *theirs[field]) for field in ours.keys() & theirs.keys())
    return not any((a ^ b) & mask_a & mask_b for a, mask_a, b, mask_b in shared)


def _is_impassable(fabric: Fabric, sharing: Sharing, end: End) -> bool:
    return is_dead(fabric, end) or (end.segment is not None and not sharing.passes(end))


def _hides_lost_host(dpid: int, flow: AppFlow, hosts: Hosts) -> bool:
    """A lost host is found by its next packet-in, so no flow may carry its frames past the app."""
    if flow.question is None:
        return False
    source = flow.question.header.source
    return hosts.is_lost(dpid, source) and flow.in_port == hosts.port_of(dpid, source)
