"""Which cables the neighbour tables and the descriptions prove, and which they only hint at."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import networkx as nx

from controller.config import interfaces, values
from controller.insight.review.findings import listed
from topologies.importers.folder import neighbours
from topologies.importers.folder.descriptions import described, members
from topologies.importers.folder.device import Device
from topologies.importers.folder.devices import Devices

# CDP passes through other vendors' switches, so it can skip one that LLDP shows.
SOURCES = ("LLDP", "CDP", "descriptions")


class Plug(NamedTuple):
    device: Device
    port: str

    def __str__(self) -> str:
        return f"{self.device.name}:{self.port}"


class _Claim(NamedTuple):
    source: str
    near: Plug
    device: Device
    far: Plug | None


class Link(NamedTuple):
    ends: list[Plug]
    source: str


class Cabling:
    def __init__(self, devices: Devices, addresses: Mapping[str, Device]) -> None:
        self.links: list[Link] = []
        self.notes: list[str] = []
        self.hints: dict[Plug, str] = {}  # where a port without a link is said to lead
        self.faces: dict[Plug, Device] = {}  # likewise, if that is a device of the folder
        self.surveyed = {
            d for d in devices.all if any(map(neighbours.has_table, d.outputs.values()))
        }
        self._taken: dict[Plug, Link] = {}
        claims = [*self._heard(devices, addresses), *_written(devices)]
        for source in SOURCES:
            self._weigh(source, [claim for claim in claims if claim.source == source])
        named = {claim.near for claim in claims}
        claims += (claim for claim in _written_on_aggregates(devices) if claim.near not in named)
        open_claims = [claim for claim in claims if claim.near not in self._taken]
        towards = defaultdict(set)
        for _, near, device, _ in open_claims:
            towards[near.device, device].add(near)
        for _, near, device, far in open_claims:
            self.faces.setdefault(near, device)
            back = towards.get((device, near.device), set())
            likely = f", probably at {min(back, key=str).port}" if len(back) == 1 else ""
            self.hints.setdefault(near, str(far or device.name + likely))

    def _heard(self, devices: Devices, addresses: Mapping[str, Device]) -> Iterator[_Claim]:
        for device in devices.all:
            for each in neighbours.read("\n".join(device.outputs.values())):
                if not (port := device.port(each.port)):
                    if device.is_switch and interfaces.is_vendor_name(each.port.replace(" ", "")):
                        self.notes.append(
                            f"{each.protocol} shows a neighbour at {device.name}:{each.port}, "
                            "but the configuration has no such port"
                        )
                    continue
                far = devices.named(each.name)
                with suppress(ValueError):
                    far = addresses.get(values.mac(each.chassis), far)
                if far:
                    yield _Claim(each.protocol, Plug(device, port), far, _plug(far, each.far_port))
                else:
                    self.hints[Plug(device, port)] = each.name[:64] or "a neighbour with no name"

    def _weigh(self, source: str, claims: list[_Claim]) -> None:
        said: defaultdict[Plug, set[Device]] = defaultdict(set)
        for claim in claims:
            said[claim.near].add(claim.device)
        graph: nx.Graph[Plug] = nx.Graph()
        for _, near, _, far in claims:
            if far is None or far == near or _is_aggregate(near) or _is_aggregate(far):
                continue
            known = self._taken.get(near) or self._taken.get(far)
            if known and not {near, far} <= set(known.ends):
                self._doubt(source, near, far, f"{known.source} shows {_cable(known.ends)}")
            elif not known and said.get(far) and near.device not in said[far]:
                others = listed(sorted(each.name for each in said[far]))
                self._doubt(source, near, far, f"that port names {others}")
            elif not known and source == "descriptions" and self._is_denied(near, far):
                self._doubt(
                    source, near, far, "neither switch has the other as its neighbour there"
                )
            elif not known:
                graph.add_edge(near, far)
        for part in nx.connected_components(graph):
            ends = sorted(part, key=str)
            # Over a hub or an unmanaged switch, every end hears all the others.
            shared = source != "descriptions" and all(len(graph[e]) == len(ends) - 1 for e in ends)
            if len(ends) == 2 or shared:
                self.links.append(link := Link(ends, source))
                self._taken.update(dict.fromkeys(ends, link))
            elif any(end.device.is_switch for end in ends):
                self.notes.append(
                    f"no link is taken at {_cable(ends)}: the evidence of {source} conflicts"
                )

    def _is_denied(self, *ends: Plug) -> bool:
        """Tables list no neighbour on a port that is shut, or does not speak to its neighbour."""
        quiet = r"(?m)^ *(shutdown|(no|undo) (cdp|lldp) )"
        lines = "\n".join(end.device.blocks.get(end.port, "") for end in ends)
        alike = len({end.device.origin.vendor for end in ends}) == 1
        return (
            alike and {end.device for end in ends} <= self.surveyed and not re.search(quiet, lines)
        )

    def _doubt(self, source: str, near: Plug, far: Plug, cause: str) -> None:
        if not (near.device.is_switch or far.device.is_switch):
            return
        told = "its description" if source == "descriptions" else source
        self.notes.append(f"{near} is not joined to {far} as {told} says, since {cause}")


def _written(devices: Devices) -> Iterator[_Claim]:
    for device in devices.all:
        for port, far, far_port in described(device, devices):
            if interfaces.position(port):
                yield _Claim("descriptions", Plug(device, port), far, _plug(far, far_port))


def _written_on_aggregates(devices: Devices) -> Iterator[_Claim]:
    """Such a description tells where the members lead, but not to which ports."""
    for device in devices.all:
        for port, far, _ in described(device, devices):
            if interfaces.aggregate_number(port) is not None:
                for member in members(device, port):
                    yield _Claim("descriptions", Plug(device, member), far, None)


def _plug(device: Device, typed: str | None) -> Plug | None:
    port = device.port(typed) if typed else None
    return Plug(device, port) if port else None


def _is_aggregate(plug: Plug) -> bool:
    return interfaces.aggregate_number(plug.port) is not None


def _cable(ends: list[Plug]) -> str:
    return " - ".join(map(str, ends))
