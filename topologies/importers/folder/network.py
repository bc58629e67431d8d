"""Puts a folder's switches, links and addresses together, and says what is missing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from controller.config import ConfigError, Network, parse_network, values
from controller.config.commands.recognition import likely_vendor
from controller.config.layers import Keys
from controller.config.numbering import port_names
from controller.config.schema import MAX_PVST_VLANS
from controller.config.vendors import VENDORS
from controller.insight.review.aggregates import bridge_port, is_routed, is_shut, plug_title
from controller.insight.review.findings import listed
from controller.insight.review.survey import Shown, Survey, unaddressed
from controller.insight.review.wires import Place
from controller.protocol import vlans
from controller.protocol.settings import PortSettings
from controller.protocol.vectors import mac_text
from controller.text import printable
from topologies.importers import other_projects, routers
from topologies.importers.folder import files, shown
from topologies.importers.folder.devices import Device, Devices
from topologies.importers.folder.links import SOURCES, Cabling, Plug
from topologies.importers.names import Names, counting
from topologies.importers.project import Project
from topologies.importers.reading import ProjectError, without_snmp

_PLACE = re.compile(r"(?m)^bridges\.(\S+)\.commands: line (\d+)")


def read(folder: Path) -> Project:
    paths = files.paths(folder)
    devices = Devices(files.texts(folder, paths))
    if not any(device.is_switch for device in devices.all):
        raise ProjectError(_why_empty(devices, paths))
    return _Folder(devices).project()


def _why_empty(devices: Devices, paths: list[Path]) -> str:
    for path in paths:
        if advice := other_projects.advice_for(path):
            return f"no switch's configuration is here. {printable(path.name)} {advice}"
    if projects := [path for path in paths if path.suffix.lower() == ".topo"]:
        return f"this holds an eNSP project; name its file, {printable(str(projects[0]))}"
    found = f"; {'; '.join(_left_out(devices))}" if devices.all else ""
    return (
        f"no configuration of a switch that Spantree reads is here{printable(found)}. Save each "
        "switch's `show running-config` or `display current-configuration` as a text file"
    )


def _left_out(devices: Devices) -> Iterator[str]:
    for system in dict.fromkeys(filter(None, (each.other_system for each in devices.all))):
        alike = listed(str(each.file) for each in devices.all if each.other_system == system)
        yield f"not read, as a configuration of {system}: {alike}"
    if others := [each.name for each in devices.all if not (each.is_switch or each.other_system)]:
        yield f"not a bridge, for lack of a switch port: {listed(others)}"


def _vendor(device: Device) -> str:
    return device.origin.vendor or likely_vendor(device.configuration, device.origin.dialect)


def _guesses(switches: list[Device]) -> Iterator[str]:
    typed = {each.name: _vendor(each) for each in switches if not each.origin.vendor}
    for vendor in dict.fromkeys(typed.values()):
        names = listed(name for name in typed if typed[name] == vendor)
        title = VENDORS[vendor].title
        yield f"no saved configuration, so the commands are taken for {title}: {names}"


class _Folder:
    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        names = Names(device.name for device in devices.all)
        ordered = sorted(devices.all, key=lambda each: (not each.is_switch, counting(each.name)))
        self._names = names
        self._name = {device: names.give(device.name, "switch") for device in ordered}
        self._device = {name: device for device, name in self._name.items()}
        self._switches = [device for device in ordered if device.is_switch]
        self._notes = [*devices.notes, *_left_out(devices), *_guesses(self._switches)]
        self._addresses = self._find_addresses()
        self._cabling = Cabling(devices, self._addresses)
        links = self._cabling.links
        self._links = [each for each in links if sum(end.device.is_switch for end in each.ends) > 1]
        self._roles = {
            device: [role for output in device.outputs.values() for role in shown.roles(output)]
            for device in self._switches
        }

    def project(self) -> Project:
        try:
            network = parse_network(self._document())
        except ConfigError as error:
            raise ProjectError(self._by_file(str(error))) from None
        loose = dict(self._loose_ends(network))
        known = {end.device for link in self._cabling.links for end in link.ends}
        known |= self._cabling.surveyed
        unlinked = [self._name[each] for each in self._switches if each not in known]
        unlinked *= len(self._switches) > 1
        survey = Survey(tuple(loose), tuple(unlinked), tuple(self._shown(network)))
        hints = {plug_title(network, place): hint for place, hint in loose.items()}
        notes = [self._summary(), *self._notes, *dict.fromkeys(self._cabling.notes)]
        if unlinked:
            notes.append(f"no link at all is known for {listed(unlinked)}")
        if hints:
            ends = (f"{port} (to {far})" if far else port for port, far in hints.items())
            notes.append(f"no link is known at {listed(ends)}")
        if unknown := unaddressed(network):
            notes.append(
                f"no address is known for {listed(unknown)}, so a tie there may fall otherwise; "
                "save `show spanning-tree` or `display stp` beside the configurations"
            )
        network.warnings = tuple(map(printable, (*notes, *self._folded(network.warnings))))
        gaps = [f"any link of {name}" for name in unlinked]
        gaps += (
            f"the link at {port}" + f", said to lead to {far}" * bool(far)
            for port, far in hints.items()
        )
        sources = tuple(f"from {link.source}" for link in self._links)
        return Project(network, survey, sources, tuple(map(printable, gaps)))

    def _summary(self) -> str:
        sources = Counter(link.source for link in self._links)
        links = [f"{sources[source]} from {source}" for source in SOURCES if sources[source]]
        addressed = sum(device.is_switch for device in self._addresses.values())
        return (
            f"switches: {len(self._switches)}; links between them: {', '.join(links) or 'none'}; "
            f"addresses from saved output: {addressed}"
        )

    def _find_addresses(self) -> dict[str, Device]:
        owners: dict[str, Device] = {}
        for device in self._name:
            address = shown.address(list(device.outputs.values()))
            if address and (owner := owners.setdefault(address, device)) is not device:
                self._notes.append(
                    f"{device.name} shows the same address as {owner.name}, which keeps it"
                )
        return owners

    def _document(self) -> Keys:
        address = {device: mac for mac, device in self._addresses.items()}
        bridges: Keys = {}
        # Where no address is known, the datapath ID stands in for it.
        spare = (number for number in count(1) if mac_text(number) not in self._addresses)
        for device, dpid in zip(self._switches, spare, strict=False):
            keys: Keys = {"dpid": dpid, "vendor": _vendor(device)}
            keys |= {"mac": address[device]} if device in address else {}
            # IOS may keep its VLANs outside its configuration, but it shows their trees.
            trees = vlans.ALL & vlans.of(each.tree for each in self._roles[device] if each.per_vlan)
            if 0 < trees.bit_count() <= MAX_PVST_VLANS:
                keys["vlans"] = values.set_text(trees)
            bridges[self._name[device]] = keys | {"commands": without_snmp(device.configuration)}
        links = [
            [self._end(end) for end in link.ends if end.device.is_switch] for link in self._links
        ]
        return {"bridges": bridges, "links": links, "hosts": self._routers()}

    def _end(self, plug: Plug) -> str:
        return f"{self._name[plug.device]}:{plug.port}"

    def _routers(self) -> Keys:
        """Only those on a trunk. An access port stands for its host in any case."""
        hosts: Keys = {}
        for ends in (link.ends for link in self._cabling.links if len(link.ends) == 2):
            (router, port), at = sorted(ends, key=lambda end: end.device.is_switch)
            gateways = (
                {} if router.is_switch else routers.vlan_interfaces(router.configuration, port)
            )
            if gateways and at.device.is_switch:
                name = self._name[router]
                name = self._names.give(name, "router") if name in hosts else name
                hosts[name] = {"at": self._end(at), "vlan_interfaces": gateways}
        return hosts

    def _loose_ends(self, network: Network) -> Iterator[tuple[Place, str | None]]:
        """Working ports without a link that may face a switch, and where each is said to lead."""
        linked = {end for link in self._cabling.links for end in link.ends}
        for device in self._switches:
            name = self._name[device]
            roles = self._roles[device]
            upstream = {device.port(each.port) for each in roles if each.role != "designated"}
            for number, port in sorted(port_names(network.keys(name)).items()):
                place, plug = (name, number), Plug(device, device.port(port) or port)
                if plug in linked or is_shut(network, place) or is_routed(network, place):
                    continue
                settings = network.settings(name).port(bridge_port(network, place)[1])
                if settings.name in upstream or self._may_face_a_switch(plug, settings):
                    yield place, self._cabling.hints.get(plug)

    def _may_face_a_switch(self, plug: Plug, settings: PortSettings) -> bool:
        carried = settings.membership
        several = not carried.access and carried.carried.bit_count() > 1
        trunk = bool(settings.members or several) and not settings.edge
        if far := self._cabling.faces.get(plug):
            return far.is_switch or (trunk and far.other_system is not None)
        return trunk and (plug in self._cabling.hints or plug.device not in self._cabling.surveyed)

    def _shown(self, network: Network) -> Iterator[Shown]:
        """Outputs from different times can differ, and then nothing says which is current."""
        for device, roles in self._roles.items():
            name, found = self._name[device], defaultdict(list)
            settings = network.settings(name)
            numbers = {device.port(port.name or ""): n for n, port in settings.ports.items()}
            current = [each for each in roles if each.per_vlan in (None, settings.mode == "pvst")]
            if len(current) < len(roles):
                self._notes.append(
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
                self._notes.append(
                    f"{name}: the roles of {listed(unsure)} are not compared, {cause}"
                )

    def _by_file(self, message: str) -> str:
        def place(found: re.Match[str]) -> str:
            device = self._device[found[1]]
            return f"{printable(str(device.file))}:{device.line + int(found[2])}"

        return _PLACE.sub(place, message)

    def _folded(self, warnings: tuple[str, ...]) -> Iterator[str]:
        """Each warning once, with its places. Every configuration has lines of other subjects."""
        places: dict[str, list[str]] = {}
        skipped = 0
        for warning in warnings:
            found = _PLACE.match(warning)
            text = warning[found.end() + 2 :] if found else warning
            if counted := re.match(r"skipped (\d+) lines? about other subjects", text):
                skipped += int(counted[1])
            else:
                places.setdefault(text, []).extend([self._by_file(found[0])] if found else ())
        yield from (f"{listed(at)}: {text}" if at else text for text, at in places.items())
        if skipped:
            yield f"lines about other subjects, which were skipped: {skipped}"
