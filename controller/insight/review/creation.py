"""VLANs that cross a vendor's switch which never created them.

Spantree's bridges forward any VLAN that a port allows, so the simulation does not show this.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from controller.config import Network, values
from controller.fabric.model import End
from controller.insight.review.findings import Finding, listed, vlan_words
from controller.insight.review.stations import Station, grouped, islands
from controller.insight.review.wires import Wires
from controller.protocol import vlans
from controller.protocol.vlans import Vlans


def uncreated_vlans(wires: Wires, stations: list[Station], network: Network) -> Iterator[Finding]:
    # Cisco's saved configurations often leave their VLANs to a database, and to VTP.
    names = [name for name in network.names() if network.vendor(name) in ("huawei", "h3c")]
    declared = {
        name: values.number_set(network.keys(name).get("vlans") or "none") for name in names
    }
    if not any(declared.values()):
        return  # written as keys, which need not declare anything

    def passes(end: End, without: str) -> Vlans:
        return vlans.NONE if end.switch.name == without else wires.open_in(end)

    groups = grouped(stations, wires.joined)
    meeting = [island for alike in groups for island in islands(wires, alike, wires.open_in)]
    lacking: defaultdict[Vlans, list[str]] = defaultdict(list)
    for name in names:
        ports = network.settings(name).ports.values()
        created = declared[name] | vlans.of((1, *(port.membership.pvid for port in ports)))
        created |= vlans.of(network.keys(name).get("vlan_interfaces") or ())
        missing = vlans.of(
            met[0].vlan
            for met in meeting
            if not vlans.has(created, met[0].vlan)
            and len(islands(wires, met, partial(passes, without=name))) > 1
        )
        if missing:
            lacking[missing].append(name)
    for missing, alike in lacking.items():
        yield Finding(
            "vlan-not-created",
            f"Hosts in {vlan_words(missing)} reach each other through {listed(alike)}, which "
            f"{'have' if alike[1:] else 'has'} no such VLAN. Spantree forwards their frames, but "
            "a real switch drops them.",
            f"Create {vlan_words(missing)} on {listed(alike)}.",
            tuple(alike),
            vlans=missing,
        )
