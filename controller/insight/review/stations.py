"""Where each VLAN is needed, and which of those places reach each other."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from ipaddress import IPv4Interface, IPv4Network
from typing import NamedTuple

from controller.config import Host, Network
from controller.config.layers import Keys, given
from controller.config.link_types import vlans_singled_out
from controller.fabric.model import End
from controller.insight.review.wires import (
    Arrival,
    Wires,
    carried,
    in_service,
    label,
    membership,
    port_label,
)
from controller.protocol import vlans
from controller.protocol.settings import Membership
from controller.protocol.vlans import Vlans

STAND_INS = IPv4Network("198.18.0.0/15")  # an importer's addresses for hosts that have none

_USUAL_PRIORITY, _OWNER = 100, 255  # in VRRP and HSRP
_FOR_TWO = 30  # the prefix length of a subnet with two addresses


class Station(NamedTuple):
    """Where a VLAN is needed: a host, an access port that stands for one, or a VLAN interface."""

    name: str
    bridge: str
    vlan: int
    hears: Vlans  # a hybrid port delivers other VLANs as well
    subnet: IPv4Network | None = None
    priorities: tuple[tuple[int, int], ...] = ()  # of a gateway: each virtual router, with its own
    ip: str | None = None  # of a VLAN interface
    barred_at: str | None = None  # a router's port on the switch, if that lacks the VLAN

    @property
    def is_interface(self) -> bool:
        return self.ip is not None


def find_stations(wires: Wires, network: Network) -> list[Station]:
    hosts = dict(network.wiring().hosts)
    gateways: list[Station] = []
    for name, keys in network.document.get("hosts", {}).items():
        if keys.get("vlan_interfaces") and (end := wires.end(hosts.pop(name)[:2])):
            for each in _interfaces(keys, end.switch.name, f"{name} (on {end.switch.name})"):
                barred = None if vlans.has(membership(end).carried, each.vlan) else label(end)
                gateways += [each._replace(barred_at=barred)] * in_service(end)
    for name in network.names():
        gateways += _interfaces(network.keys(name), name, f"{name}'s VLAN interface")
    stations = [*(_hosts(wires, hosts) if hosts else _access_ports(wires)), *gateways]
    return _with_subnets(wires, stations)


def _interfaces(keys: Keys, bridge: str, title: str) -> Iterator[Station]:
    for vlan, interface in given(keys.get("vlan_interfaces")).items():
        if (ip := interface.get("ip")) and not interface.get("shutdown"):
            groups = given(interface.get("virtual_routers")).items()
            priorities = tuple((number, _priority(given(group), ip)) for number, group in groups)
            yield Station(title, bridge, vlan, 1 << vlan, _subnet(ip), priorities, ip)


def _priority(group: Keys, own_ip: str) -> int:
    owner = group.get("ip") == own_ip.partition("/")[0]
    return _OWNER if owner else int(group.get("priority", _USUAL_PRIORITY))


def _subnet(ip: str | None) -> IPv4Network | None:
    subnet = IPv4Interface(ip).network if ip and "/" in ip else None
    return None if subnet and subnet.subnet_of(STAND_INS) else subnet


def _with_subnets(wires: Wires, stations: list[Station]) -> list[Station]:
    """A routed design can use one VLAN number in two places, each with a subnet of its own.

    A station without an address is then in the subnet that its VLAN is carried to. With none in
    reach, it is in the nearest that has room for hosts.
    """
    addressed = defaultdict(list)
    for station in stations:
        if station.subnet:
            addressed[station.vlan].append(station)

    @cache
    def subnet_at(bridge: str, vlan: int) -> IPv4Network | None:
        if not addressed[vlan]:
            return None
        reach, distance = wires.flood((bridge, vlan), carried), wires.distances(bridge)
        near = [each for each in addressed[vlan] if each.bridge in distance]
        near.sort(key=lambda each: ((each.bridge, vlan) not in reach, distance[each.bridge]))
        fitting = (
            each.subnet
            for each in near
            if (each.bridge, vlan) in reach or (each.subnet and each.subnet.prefixlen < _FOR_TWO)
        )
        return next(fitting, None)

    return [
        each._replace(subnet=each.subnet or subnet_at(each.bridge, each.vlan)) for each in stations
    ]


def is_routed_link(stations: list[Station]) -> bool:
    """Whether they are two VLAN interfaces that fill their subnet."""
    return len(stations) == 2 and all(
        each.is_interface and each.subnet and each.subnet.prefixlen >= _FOR_TWO for each in stations
    )


def named_vlans(port: Membership) -> Vlans:
    """The VLANs that someone listed for this port."""
    return vlans_singled_out(port.carried) & ~(1 << 1)


def _hosts(wires: Wires, hosts: Mapping[str, Host]) -> Iterator[Station]:
    for name, host in hosts.items():
        end = wires.end((host.bridge, host.port))
        if end is None or not in_service(end):
            continue
        port, title = membership(end), f"{name} (on {host.bridge})"
        tagged = named_vlans(port) & ~port.untagged
        # A router on a trunk is in the VLANs that are listed for it, not in VLAN 1 by default.
        for vlan in vlans.each(tagged):
            yield Station(title, host.bridge, vlan, 1 << vlan)
        if vlans.has(port.carried, port.pvid) and (host.ip or port.pvid != 1 or not tagged):
            hears = port.untagged | 1 << port.pvid
            yield Station(title, host.bridge, port.pvid, hears, _subnet(host.ip))


def _access_ports(wires: Wires) -> Iterator[Station]:
    """Every unused port is in VLAN 1, so that says nothing of where hosts are."""
    linked = {(end.switch.name, end.number) for link in wires.links for end in link}
    for name, bridge in wires.fabric.bridges.items():
        for number, port in bridge.settings.ports.items():
            vlan, unused = port.membership.pvid, (name, number) not in linked
            if (
                unused
                and port.membership.access
                and vlan != 1
                and not port.shutdown
                and not port.routed
            ):
                yield Station(port_label(bridge.settings, number), name, vlan, 1 << vlan)


def grouped(stations: Iterable[Station], parts: Mapping[str, int]) -> Iterator[list[Station]]:
    """Those that should reach each other: of one VLAN, part of the network and subnet."""
    groups = defaultdict(list)
    for station in stations:
        groups[station.vlan, parts[station.bridge]].append(station)
    for group in groups.values():
        for subnet in dict.fromkeys(station.subnet for station in group):
            yield [
                each
                for each in group
                if each.subnet == subnet
                or (subnet and each.subnet and each.subnet.overlaps(subnet))
            ]


def islands(
    wires: Wires, stations: list[Station], passes: Callable[[End], Vlans]
) -> list[list[Station]]:
    """The groups that reach each other both ways, if each port lets those VLANs through."""

    @cache
    def flood(start: Arrival) -> set[Arrival]:
        return wires.flood(start, passes)

    def reaches(sender: Station, receiver: Station) -> bool:
        arrivals = flood((sender.bridge, sender.vlan))
        return any((receiver.bridge, vlan) in arrivals for vlan in vlans.each(receiver.hears))

    def meet(first: Station, other: Station) -> bool:
        # Frames come back the way they went, unless a link changes their VLAN.
        return reaches(first, other) and (not wires.retagging or reaches(other, first))

    found: list[list[Station]] = []
    for station in stations:
        if island := next((each for each in found if meet(each[0], station)), None):
            island.append(station)
        else:
            found.append([station])
    return found
