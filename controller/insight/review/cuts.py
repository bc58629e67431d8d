"""VLANs that do not get from one host to another, though cables join their bridges."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from controller.config import Network
from controller.config.layers import given, lookup, place_of
from controller.insight.review.addresses import address_doubt
from controller.insight.review.blame import Fault, blocked_way, explained, faults_between
from controller.insight.review.findings import Finding, listed, sentence, vlan_words
from controller.insight.review.stations import (
    Station,
    grouped,
    is_routed_link,
    islands,
    named_vlans,
)
from controller.insight.review.survey import Survey
from controller.insight.review.wires import (
    Arrival,
    Wires,
    carried,
    in_service,
    membership,
)
from controller.protocol import vlans

_NO_HOST = " No host is cut off, but a gateway there would be."
_GATEWAYS = " Each side still has a gateway, but both become its master."
_LOOSE = " A cable that is not known may join them."


class _Cut(NamedTuple):
    vlan: int
    faults: tuple[Fault, ...]
    sides: tuple[str, str]
    after: list[str]
    excuse: str = ""  # why it may be no error
    doubt: str = ""
    blocked: tuple[str, ...] = ()  # the ports that keep it off a way that would carry it


class Cuts:
    """Made from the network as designed, then shown each failure."""

    def __init__(
        self, wires: Wires, stations: list[Station], network: Network, survey: Survey
    ) -> None:
        self._network = network
        self._hinted = survey.hinted
        self._found: dict[tuple[tuple[Fault, ...], int, bool], _Cut] = {}
        self._meeting: list[list[Station]] = []
        for group in grouped(stations, wires.joined):
            alike = [station for station in group if not station.barred_at]
            for router, other in product(group, alike[:1]):
                if router.barred_at:
                    fault = Fault("not-carried", router.bridge, router.barred_at)
                    self._note(_Cut(router.vlan, (fault,), (other.name, router.name), []))
            apart = islands(wires, alike, wires.open_in)
            # Routing goes round a routed link that fails. Pairs reuse the subnet of theirs.
            whole = [island for island in apart if is_routed_link(island)]
            apart = [island for island in apart if island not in whole]
            self._meeting += (island for island in apart if len(island) > 1)
            for island in apart[1:]:
                self._note_between(wires, apart[0], island, after=[])
        self._find_stranded_bridges(wires, stations)

    def after(self, failure: str, wires: Wires) -> None:
        """Where the cables alone no longer join two hosts, it is not the VLAN's fault."""
        parts = wires.parts(in_service)
        for met in self._meeting:
            for alike in grouped(met, parts):
                first, *others = islands(wires, alike, wires.open_in)
                for island in others:
                    self._note_between(wires, first, island, after=[failure])

    def findings(self) -> Iterator[Finding]:
        """VLANs that the same ports cut off, after the same failures, share one finding."""
        alike: defaultdict[object, list[_Cut]] = defaultdict(list)
        for cut in self._found.values():
            if not self._is_known_already(cut):
                alike[cut.faults, tuple(cut.after), cut.excuse].append(cut)
        return (self._with_trunks_named(_finding(cuts), cuts[0]) for cuts in alike.values())

    def _with_trunks_named(self, finding: Finding, cut: _Cut) -> Finding:
        """IOS keeps a trunk's VLANs on a port that is no trunk, so allowing them mends nothing."""

        def is_undecided(fault: Fault) -> bool:
            keys = self._network.keys(fault.bridge)
            port = given(lookup(keys, (*place_of(keys, fault.number), "switchport")))
            is_access = self._network.settings(fault.bridge).port(fault.number).membership.access
            return is_access and "allowed" in port and port.get("mode", "auto") == "auto"

        ports = [each.port for each in cut.faults if each.number and is_undecided(each)]
        if not ports:
            return finding
        return finding._replace(
            remedy=f"First give 'switchport mode trunk' on {listed(ports)}: without it, most "
            f"models form no trunk. {finding.remedy}"
        )

    def _is_known_already(self, cut: _Cut) -> bool:
        """Whether the same ports cut this VLAN with no failure at all, and no less badly."""
        now = self._found.get((cut.faults, cut.vlan, False)) if cut.after else None
        return now is not None and bool(cut.excuse or not now.excuse)

    def _note(self, cut: _Cut) -> None:
        known = self._found.setdefault((cut.faults, cut.vlan, bool(cut.after)), cut)
        known.after.extend(failure for failure in cut.after if failure not in known.after)

    def _find_stranded_bridges(self, wires: Wires, stations: list[Station]) -> None:
        """Links carry a VLAN to a bridge, but the tree blocks them and takes one that does not."""
        in_use = vlans.of(station.vlan for station in stations)
        # Where a VLAN's gateway is known, a bridge without stations has no need of it.
        routed = vlans.of(station.vlan for station in stations if station.is_interface)
        starts = [
            (each.bridge, each.vlan) for each in stations if not vlans.has(routed, each.vlan)
        ] + [
            (end.switch.name, vlan)
            for link in wires.links
            for end in link
            for vlan in vlans.each(named_vlans(membership(end)) & ~in_use)
        ]
        known = {(fault, cut.vlan) for cut in self._found.values() for fault in cut.faults}
        covered: set[Arrival] = set()
        for start, vlan in starts:
            if (start, vlan) in covered:
                continue
            possible = wires.flood((start, vlan), carried)
            covered |= possible
            if self._lacks_a_cable(wires, possible, possible):
                continue
            reached = wires.flood((start, vlan), wires.open_in)
            for bridge, _ in sorted(each for each in possible - reached if each[1] == vlan):
                if (bridge, vlan) not in reached:
                    reached |= wires.flood((bridge, vlan), wires.open_in)
                    faults = faults_between(wires, start, bridge, vlan)
                    if any((fault, vlan) not in known for fault in faults):
                        excuse = _NO_HOST if stations else ""
                        doubt = address_doubt(wires, self._network, start, 1 << vlan)
                        self._note(_Cut(vlan, faults, (start, bridge), [], excuse, doubt))

    def _note_between(
        self, wires: Wires, one: list[Station], other: list[Station], after: list[str]
    ) -> None:
        first, second, vlan = one[0], other[0], one[0].vlan
        sides = [wires.flood((each.bridge, vlan), carried) for each in (first, second)]
        if self._lacks_a_cable(wires, *sides) or _share_an_address(one, other):
            return
        excuse = doubt = ""
        blocked: tuple[str, ...] = ()
        if (second.bridge, vlan) in sides[0]:  # another tree could carry it
            blocked = blocked_way(wires, first.bridge, second.bridge, vlan)
            doubt = address_doubt(wires, self._network, first.bridge, 1 << vlan)
        if all(any(vlans.has(wires.loose.get(at, 0), n) for at, n in side) for side in sides):
            excuse = _LOOSE
        elif after and _only_a_spare_gateway(one, other):
            excuse = _GATEWAYS
        faults = faults_between(wires, first.bridge, second.bridge, vlan)
        self._note(_Cut(vlan, faults, (first.name, second.name), after, excuse, doubt, blocked))

    def _lacks_a_cable(self, wires: Wires, one: set[Arrival], other: set[Arrival]) -> bool:
        """Whether the two sides name each other at ports with the VLAN, and with no known link.

        The real network most likely has that cable, and so no such cut.
        """
        named = {
            (name, far, vlan)
            for (name, port), far in self._hinted
            for at, vlan in one | other
            if at == name and vlans.has(wires.carried_at((name, port)), vlan)
        }
        return any(
            (far, name, vlan) in named and (name, vlan) in one and (far, vlan) in other
            for name, far, vlan in named
        )


def _share_an_address(one: list[Station], other: list[Station]) -> bool:
    """Such gateways are meant to stand apart, or to be joined by an overlay such as VXLAN."""
    return bool({each.ip for each in one if each.ip} & {each.ip for each in other})


def _only_a_spare_gateway(*sides: list[Station]) -> bool:
    gateways = [[bool(station.priorities) for station in side] for side in sides]
    return all(map(any, gateways)) and any(map(all, gateways))


def _finding(cuts: list[_Cut]) -> Finding:
    first, members = cuts[0], vlans.of(cut.vlan for cut in cuts)
    cause, remedy = explained(first.faults, members)
    ways = {cut.blocked for cut in cuts}
    if len(ways) == 1 and first.blocked and all(f.reason == "not-carried" for f in first.faults):
        remedy += (
            f" Or change the root or the costs, so that the tree takes {listed(first.blocked)}."
        )
    state = "are cut, for example" if cuts[1:] else "is cut"
    text = f"{vlan_words(members)} {state} between {' and '.join(first.sides)}: {cause}"
    text = sentence(text, first.after)
    return Finding(
        "vlan-cut-off",
        text + first.excuse + first.doubt,
        remedy,
        tuple(dict.fromkeys(fault.bridge for fault in first.faults)),
        tuple(dict.fromkeys(fault.port for fault in first.faults)),
        members,
        tuple(first.after),
        "warning" if first.excuse else "error",
    )
