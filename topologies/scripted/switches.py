"""Changes to Mininet's switches, made just before they start."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mininet.node import OVSSwitch, Switch

from topologies.lab.ovs import has_kernel_datapath


def make_fit(switch: Any, dpid: int | None) -> list[str]:
    """As `spantree attach` does for a bridge that exists. Returns what it changed."""
    changes = []
    if dpid is not None and dpid != int(switch.dpid, 16):
        why = "is taken" if int(switch.dpid, 16) else "is not valid"
        changes.append(f"datapath ID {dpid:#x}, since {int(switch.dpid, 16):#x} {why}")
        switch.dpid = f"{dpid:016x}"
    if switch.failMode != "secure":
        changes.append("fail mode secure" + (", its own STP off" if switch.stp else ""))
        switch.failMode = "secure"  # Mininet turns STP on only in a standalone switch
    if switch.inband:
        changes.append("out of band")
        switch.inband = False
    protocols = re.findall(r"OpenFlow\d+", str(switch.protocols))
    if protocols and "OpenFlow13" not in protocols:
        changes.append("OpenFlow 1.3 added")
        switch.protocols = ",".join([*protocols, "OpenFlow13"])
    switch.reconnectms = min(switch.reconnectms or 1000, 1000)
    return changes


def choose_datapath(switches: Iterable[Any]) -> bool:
    """Uses the userspace datapath where the kernel has none. True if that changed a switch."""
    bridges = [switch for switch in switches if isinstance(switch, OVSSwitch)]
    moved = any(bridge.datapath != "user" for bridge in bridges) and not has_kernel_datapath()
    for bridge in bridges if moved else ():
        bridge.datapath = "user"
    return moved


def finish_checksums(links: Iterable[Any]) -> None:
    """The userspace datapath would pass TCP's checksums on unfinished."""
    for link in links:
        for near, far in (link.intf1, link.intf2), (link.intf2, link.intf1):
            is_user = isinstance(far.node, OVSSwitch) and far.node.datapath == "user"
            if is_user and not isinstance(near.node, Switch):
                near.node.pexec(["ethtool", "--offload", near.name, "tx", "off"])


def links_of(switches: Iterable[Any]) -> list[Any]:
    return [each.link for switch in switches for each in switch.intfList() if each.link]


@contextmanager
def long_commands(switch: Any) -> Iterator[None]:
    """Mininet types the command that makes a bridge into a terminal, whose lines end at 4,095
    bytes. So a switch with some 60 ports or more would never come to be."""

    def vsctl(*words: object) -> str:
        output, errors, _ = switch.pexec(["sh", "-c", " ".join(map(str, ("ovs-vsctl", *words)))])
        return str(output + errors)

    if not switch.batch:
        switch.vsctl = vsctl
    try:
        yield
    finally:
        vars(switch).pop("vsctl", None)
