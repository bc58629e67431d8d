"""Puts a folder's switches, links and addresses together."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from controller.config import ConfigError, parse_network, values
from controller.config.commands.recognition import likely_vendor
from controller.config.layers import Keys
from controller.config.schema import MAX_PVST_VLANS
from controller.config.vendors import VENDORS
from controller.insight.review.addresses import unaddressed
from controller.insight.review.findings import listed
from controller.protocol import vlans
from controller.protocol.vectors import mac_text
from controller.text import printable
from topologies.importers import other_projects, routers
from topologies.importers.folder import files, messages, shown
from topologies.importers.folder.device import Device
from topologies.importers.folder.devices import Devices
from topologies.importers.folder.links import SOURCES, Cabling, Plug
from topologies.importers.folder.survey import Surveyor
from topologies.importers.names import Names, counting
from topologies.importers.project import Project
from topologies.importers.reading import ProjectError, without_snmp

_BRIDGE_ADDRESS = re.compile(r"(?m)^ *stp bridge-address (\S+)")


def read(folder: Path) -> Project:
    paths = files.paths(folder)
    devices = Devices(files.texts(folder, paths))
    if not any(device.is_switch for device in devices.all):
        raise ProjectError(_why_empty(devices, paths))
    return _Assembly(devices).project()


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


class _Assembly:
    def __init__(self, devices: Devices) -> None:
        names = Names(device.name for device in devices.all)
        ordered = sorted(devices.all, key=lambda each: (not each.is_switch, counting(each.name)))
        self._names = names
        self._name = {device: names.give(device.name, "switch") for device in ordered}
        self._switches = [device for device in ordered if device.is_switch]
        self._notes = [*devices.notes, *_left_out(devices), *_guesses(self._switches)]
        self._addresses = self._find_addresses()
        self._cabling = Cabling(devices, self._addresses)
        links = self._cabling.links
        self._links = [each for each in links if sum(end.device.is_switch for end in each.ends) > 1]

    def project(self) -> Project:
        switches = {self._name[device]: device for device in self._switches}
        try:
            network = parse_network(self._document())
        except ConfigError as error:
            raise ProjectError(messages.by_file(str(error), switches)) from None
        others = [device for device in self._name if not device.is_switch]
        surveyor = Surveyor(network, switches, others, self._cabling)
        notes = [self._summary(), *self._notes, *self._cabling.notes, *surveyor.notes]
        if unknown := unaddressed(network):
            notes.append(
                f"no address is known for {listed(unknown)}, so a tie there may fall otherwise; "
                "save `show spanning-tree` or `display stp` beside the configurations"
            )
        notes += messages.folded(network.warnings, switches)
        network.warnings = tuple(map(printable, dict.fromkeys(notes)))
        sources = tuple(f"from {link.source}" for link in self._links)
        return Project(network, surveyor.survey, sources, tuple(map(printable, surveyor.gaps)))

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
        claimed: dict[str, Device] = {}
        # Where no address is known, the datapath ID stands in for it.
        spare = (number for number in count(1) if mac_text(number) not in self._addresses)
        for device, dpid in zip(self._switches, spare, strict=False):
            keys: Keys = {"dpid": dpid, "vendor": _vendor(device)}
            keys |= {"mac": address[device]} if device in address else {}
            # IOS may keep its VLANs outside its configuration, but it shows their trees.
            trees = vlans.ALL & vlans.of(each.tree for each in device.roles if each.per_vlan)
            if 0 < trees.bit_count() <= MAX_PVST_VLANS:
                keys["vlans"] = values.set_text(trees)
            bridges[self._name[device]] = keys | {"commands": self._commands(device, claimed)}
        links = [
            [self._end(end) for end in link.ends if end.device.is_switch] for link in self._links
        ]
        return {"bridges": bridges, "links": links, "hosts": self._routers()}

    def _commands(self, device: Device, claimed: dict[str, Device]) -> str:
        """The halves of an M-LAG pair can be given one address, but here they are two bridges."""
        text = without_snmp(device.configuration)
        found = _BRIDGE_ADDRESS.search(text)
        if found and (owner := claimed.setdefault(found[1], device)) is not device:
            self._notes.append(
                f"{device.name} is given the address of {owner.name}, which keeps it"
            )
            return _BRIDGE_ADDRESS.sub("", text)
        return text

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
