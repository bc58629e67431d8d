"""The IP addresses of a project's hosts. They tell which hosts are meant to reach each other."""

import re
from collections import defaultdict
from collections.abc import Iterable

import networkx as nx

from controller.config.layers import Keys
from controller.insight.review.stations import STAND_INS
from topologies.importers.ensp.topo import Device
from topologies.importers.routers import usable

_ADDRESS = re.compile(r"-(?:simpc_ip|ipaddr) +(\S+)")
_MASK = re.compile(r"-(?:simpc_mask|ipmask) +(\S+)")


def of_computer(device: Device) -> str | None:
    address, mask = _ADDRESS.search(device.settings), _MASK.search(device.settings)
    return usable(address[1], mask[1]) if address and mask else None


def keep_parts_apart(bridges: Iterable[str], links: list[list[str]], hosts: Keys) -> None:
    """Where only routers join groups of switches, give all but one group a subnet of its own.

    A lab puts all hosts without an address in one subnet, and expects them to reach each other.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(bridges)
    for link in links:
        nx.add_path(graph, [end.partition(":")[0] for end in link])
    part_of = {name: n for n, part in enumerate(nx.connected_components(graph)) for name in part}
    unaddressed = defaultdict(list)
    for host in hosts.values():
        if "ip" not in host:
            unaddressed[part_of[host["at"].partition(":")[0]]].append(host)
    others = sorted(unaddressed.values(), key=len, reverse=True)[1:]
    for group, subnet in zip(others, STAND_INS.subnets(new_prefix=24), strict=False):
        for host, address in zip(group, subnet.hosts(), strict=False):
            host["ip"] = f"{address}/24"
