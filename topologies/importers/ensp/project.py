"""A project as a network: switches become bridges, hubs hubs, and other devices hosts."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import networkx as nx

from controller.config.decoding import MAX_FILE_BYTES
from controller.config.layers import Keys, given
from topologies.importers import routers
from topologies.importers.ensp import addresses, saved, topo
from topologies.importers.ensp.topo import Device, Plug
from topologies.importers.names import Names, counting
from topologies.importers.reading import ProjectError, without_snmp

_MAX_STORED_BYTES = 128 << 20  # a real flash.efz has under 256 KB


def translate(text: str, folder: Path) -> tuple[Keys, list[str]]:
    """The mapping that a network file would hold, and warnings."""
    project = _Project(topo.parse(text), folder)
    project.configure()
    project.wire()
    addresses.keep_parts_apart(project.bridges, project.links, project.hosts)
    document = {"bridges": project.bridges, "links": project.links, "hosts": project.hosts}
    return document, project.warnings


class _Project:
    def __init__(self, topology: topo.Topology, folder: Path) -> None:
        self._folders = saved.entries(folder)
        self._saved: dict[Device, saved.Saved | None] = {}
        self._characters = self._stored_bytes = 0
        self._cables = topology.cables
        self._names = Names(device.label for device in topology.devices)
        devices = sorted(topology.devices, key=lambda d: (d.kind != "switch", counting(d.label)))
        self._name = {device: self._names.give(device.label, device.kind) for device in devices}
        self._switches = [device for device in devices if device.kind == "switch"]
        self.bridges = {
            self._name[switch]: _bridge(switch, dpid)
            for dpid, switch in enumerate(self._switches, 1)
        }
        self.links: list[list[str]] = []
        self.hosts: Keys = {}
        self.warnings = [] if self.bridges else ["the project has no switch, so there is no tree"]

    def configure(self) -> None:
        unsaved = []
        for switch in self._switches:
            name = self._name[switch]
            try:
                found = self._configuration(switch)
            except ProjectError as error:
                raise ProjectError(f"{name}: {error}") from None
            if found is None:
                unsaved.append(name)
                continue
            self.bridges[name]["commands"] = without_snmp(found.text)
            if found.doubt:
                self.warnings.append(f"{name}: {found.doubt}")
        if unsaved:
            self.warnings.append(
                f"factory settings are used for {', '.join(unsaved)}: no saved configuration is "
                "beside this file. In eNSP, give 'save' on the switch, then save the project"
            )

    def _configuration(self, device: Device) -> saved.Saved | None:
        folder = self._folders.get(device.id.lower())
        if device not in self._saved and folder and folder.is_dir():
            if self._characters > MAX_FILE_BYTES:
                limit = f"{MAX_FILE_BYTES >> 20} MB"
                raise ProjectError(f"the configurations together are over the limit of {limit}")
            self._stored_bytes += saved.stored_bytes(folder)
            if self._stored_bytes > _MAX_STORED_BYTES:
                limit = f"{_MAX_STORED_BYTES >> 20} MB"
                raise ProjectError(f"the devices' files together are over the limit of {limit}")
            self._saved[device] = None  # a damaged one is tried only once
            found = self._saved[device] = saved.configuration_in(folder)
            self._characters += len(found.text) if found else 0
        return self._saved.get(device)

    def wire(self) -> None:
        for plugs, hubs in self._segments():
            ports = [plug for plug in plugs if plug.device.kind == "switch"]
            hosts = [plug for plug in plugs if plug.device.kind == "host"]
            if not ports:
                continue
            ends = [f"{self._name[device]}:{port}" for device, port in ports]
            if len(ends) > 1:
                self.links.append(ends)
            elif hosts:
                self._add_host(hosts.pop(0), ends[0])
            for device, port in ports if hubs else ():
                self.bridges[self._name[device]]["ports"][port]["point_to_point"] = False
            if hosts:
                self.warnings.append(
                    f"{self._listed(plug.device for plug in hosts)}: left out, since a host here "
                    f"needs a switch port of its own, and cannot share the hub {self._listed(hubs)}"
                )

    def _segments(self) -> list[tuple[list[Plug], list[Device]]]:
        """The plugs that each cable, or each group of hubs, joins; and those hubs."""
        joined: nx.MultiGraph[Device] = nx.MultiGraph()
        joined.add_nodes_from(device for device in self._name if device.kind == "hub")
        joined.add_edges_from(
            (a.device, b.device)
            for a, b in self._cables
            if a.device in joined and b.device in joined
        )
        groups = {}
        for part in nx.connected_components(joined):
            hubs = sorted(part, key=self._name.__getitem__)
            groups.update(dict.fromkeys(hubs, hubs))
            if not nx.is_tree(joined.subgraph(part)):
                cause = "no spanning tree can break that, so it is left out"
                self.warnings.append(f"the cables of {self._listed(hubs)} form a loop; {cause}")
        plugs: defaultdict[Device | int, list[Plug]] = defaultdict(list)
        for index, cable in enumerate(self._cables):
            hub = next((groups[device][0] for device, _ in cable if device in groups), None)
            plugs[hub or index] += cable
        return [
            (each, groups[key] if isinstance(key, Device) else []) for key, each in plugs.items()
        ]

    def _add_host(self, plug: Plug, at: str) -> None:
        """A router is one host for each of its cables to a switch."""
        name = self._name[plug.device]
        if name in self.hosts:
            name = self._names.give(name, "host")
        address, gateways = addresses.of_computer(plug.device), {}
        with suppress(ProjectError):  # no tree depends on a router's configuration
            if not address and (found := self._configuration(plug.device)):
                for port in plug.device.interfaces[plug.port - 1 : plug.port]:
                    address = routers.address(found.text, port)
                    gateways = routers.vlan_interfaces(found.text, port)
        self.hosts[name] = given({"at": at, "ip": address, "vlan_interfaces": gateways or None})

    def _listed(self, devices: Iterable[Device]) -> str:
        return ", ".join(self._name[device] for device in devices)


def _bridge(switch: Device, dpid: int) -> Keys:
    ports = {number: {"name": name} for number, name in enumerate(switch.interfaces, 1)}
    address = {"mac": switch.mac} if switch.mac else {}
    return {"dpid": dpid, **address, "vendor": "huawei", "ports": ports}
