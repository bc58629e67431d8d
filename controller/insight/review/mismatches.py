"""Settings that do not belong on a link between switches, or that its ends should share."""

from collections import defaultdict
from collections.abc import Iterator

from controller.config import Network
from controller.config.layers import lookup
from controller.fabric.model import End
from controller.insight.review.findings import Finding, Kind, listed, vlan_words
from controller.insight.review.wires import (
    Wires,
    in_service,
    is_silent,
    label,
    labels,
    membership,
    owners,
    retags,
    settings_of,
)
from controller.protocol import region, vlans
from controller.protocol.settings import BridgeSettings, Region


def mismatches(wires: Wires, network: Network) -> Iterator[Finding]:
    pairs = [pair for pair in wires.pairs() if all(map(in_service, pair))]
    yield from _inactive_regions(network)
    yield from _regions(pairs)
    yield from _native_vlans(pairs, network)
    yield from _cost_standards(pairs)
    facing: dict[End, End] = {}
    for near, far in pairs:
        facing.setdefault(near, far)
        facing.setdefault(far, near)
    yield from _ports_for_hosts(facing)
    yield from _vlans_without_a_tree(facing)


def _inactive_regions(network: Network) -> Iterator[Finding]:
    if names := [name for name in network.names() if network.inactive_region(name) is not None]:
        where = listed(names)
        yield Finding(
            "region-inactive",
            f"The region configured on {where} was never activated, so it has no effect.",
            f"On {where}, give 'active region-configuration' in 'stp region-configuration'.",
            tuple(names),
        )


def _regions(pairs: list[tuple[End, End]]) -> Iterator[Finding]:
    """One finding for each two regions that meet."""
    borders = defaultdict(list)
    for ends in pairs:
        first, second = (end.switch.bridge.settings for end in ends)
        if not first.mode == second.mode == "mstp" or any(map(is_silent, ends)):
            continue
        # Bridges that were given no region are each their own, and nobody meant otherwise.
        if first.region == second.region == Region():
            continue
        snooping = all(e.switch.bridge.settings.digest_snooping for e in ends) and any(
            settings_of(end).digest_snooping for end in ends
        )
        if fields := dict(_differing_fields(first, second, maps=not snooping)):
            borders[frozenset(repr(each.region) for each in (first, second))].append((ends, fields))
    for found in borders.values():
        (ends, fields), everyone = found[0], [end for ends, _ in found for end in ends]
        others = [pair for ends, _ in found if (pair := owners(ends)) != owners(found[0][0])]
        text = (
            f"{listed(owners(ends))} are in different regions, so every VLAN follows the common "
            f"tree at {' - '.join(labels(ends))}: {'; '.join(fields.values())}."
        )
        yield Finding(
            "region-mismatch",
            text + (f" So it is at {listed(map(' - '.join, others))}." if others else ""),
            f"If they are to be one region, give both the same {listed(fields)}.",
            owners(everyone),
            labels(everyone),
        )


def _differing_fields(
    first: BridgeSettings, second: BridgeSettings, *, maps: bool
) -> Iterator[tuple[str, str]]:
    def sides(one: object, other: object) -> str:
        return f"{one} on {first.name} and {other} on {second.name}"

    one, other = (region.config_id(each.region, each.mac) for each in (first, second))
    if one.name != other.name:
        names = (f"'{b.region.name}'" if b.region.name else "not set" for b in (first, second))
        yield "name", f"the name is {sides(*names)}"
    if one.revision != other.revision:
        yield "revision", f"the revision is {sides(one.revision, other.revision)}"
    if maps and one.digest != other.digest:
        mine, theirs = (
            {0: region.cist_vlans(b.region), **b.region.instances} for b in (first, second)
        )
        moved = [
            f"{vlan_words(mine[a] & theirs[b])} (instance {a} against {b})"
            for a in mine
            for b in theirs
            if a != b and mine[a] & theirs[b]
        ]
        yield "VLAN mapping", f"the VLAN mapping differs for {listed(moved)}"


def _native_vlans(pairs: list[tuple[End, End]], network: Network) -> Iterator[Finding]:
    def is_routed(end: End) -> bool:
        """Its one VLAN has an address here, and no other port: a routed port in all but name."""
        bridge, own = end.switch.bridge, membership(end)
        others = (port for port in bridge.ports.values() if port.number != end.number)
        return (
            own.carried == 1 << own.pvid
            and bool(lookup(network.keys(end.switch.name), ("vlan_interfaces", own.pvid, "ip")))
            and not any(port.settings.membership.pvid == own.pvid != 1 for port in others)
        )

    alike = defaultdict(list)
    for ends in pairs:
        natives = vlans.of(membership(end).pvid for end in ends)
        if natives.bit_count() > 1 and retags(ends) and not any(map(is_routed, ends)):
            alike[natives].append(ends)
    for natives, ((near, far), *others) in alike.items():
        everyone = [near, far, *(end for ends in others for end in ends)]
        more = f" So it is at {listed(' - '.join(labels(e)) for e in others)}." if others else ""
        yield Finding(
            "native-vlan-mismatch",
            f"The native VLAN is {membership(near).pvid} at {label(near)} and "
            f"{membership(far).pvid} at {label(far)}, so untagged frames change their VLAN or are "
            f"lost there.{more}",
            "Give both ports the same link type and native VLAN (PVID).",
            owners(everyone),
            labels(everyone),
            natives,
        )


def _cost_standards(pairs: list[tuple[End, End]]) -> Iterator[Finding]:
    users: defaultdict[str, list[str]] = defaultdict(list)
    borders = [
        end
        for ends in pairs
        if len({end.switch.bridge.settings.cost_standard for end in ends}) > 1
        and not any(map(is_silent, ends))
        for end in ends
    ]
    for end in borders:
        users[end.switch.bridge.settings.cost_standard].append(end.switch.name)
    if borders:
        standards = "; ".join(f"{each} on {listed(names)}" for each, names in users.items())
        yield Finding(
            "cost-standard-mismatch",
            f"Neighbours count path costs by different standards ({standards}), "
            "so a slow link can look cheaper than a fast one.",
            "Give all bridges the same path cost standard, such as dot1t.",
            owners(borders),
            labels(borders),
        )


def _ports_for_hosts(facing: dict[End, End]) -> Iterator[Finding]:
    """Settings that are safe only where no other switch is."""
    if names := owners(end for end in facing if not end.switch.bridge.settings.enabled):
        yield Finding(
            "spanning-tree-off",
            f"Spanning tree is off on {listed(names)}, so a cycle there is never broken.",
            f"Turn spanning tree on at {listed(names)}.",
            names,
        )
    alike = defaultdict(list)
    for end in facing:
        for fault in _faults_of(end):
            alike[fault].append(end)
    for (kind, text, remedy), ends in alike.items():
        where = listed(f"{label(end)} (facing {facing[end].switch.name})" for end in ends)
        ports = labels(ends)
        yield Finding(kind, text.format(where), remedy.format(listed(ports)), owners(ends), ports)


def _vlans_without_a_tree(facing: dict[End, End]) -> Iterator[Finding]:
    """In pvst mode, which turns each VLAN's tree off by itself."""
    off: defaultdict[str, int] = defaultdict(int)
    for near, far in facing.items():
        bridge = near.switch.bridge.settings
        if bridge.enabled:
            without = vlans.of(n for n, tree in bridge.instances.items() if not tree.enabled)
            off[bridge.name] |= without & membership(near).carried & membership(far).carried
    alike = defaultdict(list)
    for name, members in off.items():
        if members:
            alike[members].append(name)
    for members, names in alike.items():
        which = f"{vlan_words(members)} on {listed(names)}"
        yield Finding(
            "spanning-tree-off",
            f"Spanning tree is off for {which}, so a cycle there is never broken.",
            f"Turn spanning tree on for {which}.",
            tuple(names),
            vlans=members,
        )


def _faults_of(end: End) -> Iterator[tuple[Kind, str, str]]:
    """Each with its text and its remedy, which leave a place for the ports."""
    bridge, port = end.switch.bridge.settings, settings_of(end)
    if not bridge.enabled:
        return
    if not port.enabled:
        text = "Spanning tree is off at {}, so nothing blocks there."
        yield "spanning-tree-off", text, "Turn spanning tree on at {}."
    elif port.bpdu_filter:
        text = "BPDUs are filtered at {}, which hides any loop there."
        yield "bpdu-filter-between-switches", text, "Take the BPDU filter off {}."
    if port.enabled and port.edge:
        guarded = bridge.protects_from_bpdus(port)
        effect = "BPDU protection shuts it" if guarded else "it can loop until it hears a BPDU"
        text = f"An edge port faces a switch, so {effect}: {{}}."
        yield "edge-port-between-switches", text, "Take the edge setting off {}."
