"""What a folder tells beyond the network: where cables may be missing, and the real roles."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from controller.config import Network
from controller.config.numbering import port_names
from controller.insight.review.findings import listed
from controller.insight.review.places import bridge_port, is_routed, is_shut, plug_title
from controller.insight.review.survey import Shown, Survey
from controller.insight.review.wires import Place
from controller.protocol import vlans
from controller.protocol.settings import PortSettings
from topologies.importers.folder.device import Device
from topologies.importers.folder.links import Cabling, Plug
from topologies.importers.routers import vlan_interfaces


class Surveyor:
    def __init__(
        self,
        network: Network,
        switches: Mapping[str, Device],
        routers: list[Device],
        cabling: Cabling,
    ) -> None:
        self._network = network
        self._switches = switches
        self._cabling = cabling
        self.notes: list[str] = []
        loose = dict(self._loose_ends())
        known = {end.device for link in cabling.links for end in link.ends} | cabling.surveyed
        unlinked = [name for name, each in switches.items() if each not in known]
        unlinked = [name for name in unlinked if not self._has_routed_uplinks(name, loose)]
        unlinked *= len(switches) > 1
        names = {device: name for name, device in switches.items()}
        faces = {place: cabling.faces.get(plug) for place, plug in loose.items()}
        hinted = tuple((place, names[far]) for place, far in faces.items() if far in names)
        # A lone switch's one trunk can close no loop, and its router explains it.
        lone = len(switches) == len(loose) == 1 and self._faces_a_router(min(loose), routers)
        self.survey = Survey(
            () if lone else tuple(loose), tuple(unlinked), tuple(self._shown()), hinted
        )
        self.gaps = list(self._note_gaps(unlinked, loose))

    def _note_gaps(self, unlinked: list[str], loose: Mapping[Place, Plug]) -> Iterator[str]:
        """Notes them in short, and gives each in full for the imported file."""
        network, cabling = self._network, self._cabling
        hints = {plug_title(network, at): cabling.hints.get(plug) for at, plug in loose.items()}
        if unlinked:
            self.notes.append(f"no link at all is known for {listed(unlinked)}")
        if hints:
            ends = (f"{port} (to {far})" if far else port for port, far in hints.items())
            self.notes.append(f"no link is known at {listed(ends)}")
        yield from (f"any link of {name}" for name in unlinked)
        for port, far in hints.items():
            yield f"the link at {port}, said to lead to {far}" if far else f"the link at {port}"

    def _loose_ends(self) -> Iterator[tuple[Place, Plug]]:
        """Working ports without a link that may face a switch."""
        network = self._network
        linked = {end for link in self._cabling.links for end in link.ends}
        for name, device in self._switches.items():
            upstream = {device.port(e.port) for e in device.roles if e.role != "designated"}
            for number, port in sorted(port_names(network.keys(name)).items()):
                place, plug = (name, number), Plug(device, device.port(port) or port)
                if plug in linked or is_shut(network, place) or is_routed(network, place):
                    continue
                settings = network.settings(name).port(bridge_port(network, place)[1])
                if settings.name in upstream or self._may_face_a_switch(plug, settings):
                    yield place, plug

    def _has_routed_uplinks(self, name: str, loose: Mapping[Place, Plug]) -> bool:
        """And no port that may face a switch, as in a routed fabric: no tree leaves it."""
        places = ((name, number) for number in port_names(self._network.keys(name)))
        working = (place for place in places if not is_shut(self._network, place))
        routed = any(is_routed(self._network, place) for place in working)
        return routed and all(bridge != name for bridge, _ in loose)

    def _faces_a_router(self, place: Place, routers: list[Device]) -> bool:
        """Whether it carries all the VLANs of some router's trunk."""
        settings = self._network.settings(place[0]).port(bridge_port(self._network, place)[1])
        trunks = (
            vlans.of(vlan_interfaces(router.configuration, port))
            for router in routers
            for port in router.blocks
            if f"interface {port}." in router.configuration
        )
        return any(each and not each & ~settings.membership.carried for each in trunks)

    def _may_face_a_switch(self, plug: Plug, settings: PortSettings) -> bool:
        carried = settings.membership
        several = not carried.access and carried.carried.bit_count() > 1
        trunk = bool(settings.members or several) and not settings.edge
        if far := self._cabling.faces.get(plug):
            return far.is_switch or (trunk and far.other_system is not None)
        return trunk and (plug in self._cabling.hints or plug.device not in self._cabling.surveyed)

    def _shown(self) -> Iterator[Shown]:
        """Outputs from different times can differ, and then nothing says which is current."""
        for name, device in self._switches.items():
            settings, found = self._network.settings(name), defaultdict(list)
            numbers = {device.port(port.name or ""): n for n, port in settings.ports.items()}
            current = [e for e in device.roles if e.per_vlan in (None, settings.mode == "pvst")]
            if len(current) < len(device.roles):
                self.notes.append(
                    f"{name}: output from another mode than {settings.mode} is not compared"
                )
            for each in current:
                if (port := device.port(each.port)) and port in numbers:
                    found[port, each.tree].append(each)
            unsure = []
            for (port, tree), (first, *others) in found.items():
                if all(each.role == first.role for each in others):
                    yield Shown((name, numbers[port]), tree, first.role, first.cost)
                else:
                    unsure.append(port)
            if unsure:
                cause = "since its files show different ones"
                self.notes.append(
                    f"{name}: the roles of {listed(unsure)} are not compared, {cause}"
                )
