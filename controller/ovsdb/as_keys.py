"""A bridge's setup as keys of a network file."""

from typing import Any

from controller.config import values
from controller.config.layers import Keys
from controller.ovsdb.layer import TIMERS
from controller.ovsdb.setups import PortSetup, Setup
from controller.protocol import vlans
from controller.protocol.settings import OWN_PORT, Membership
from controller.protocol.vectors import MAC_MASK, mac_text

_SAME_NAME = ("enabled", "routed", "cost", "priority", "edge", "point_to_point")


def bridge_keys(setup: Setup) -> Keys:
    """Empty where the defaults say it all."""
    found = {name: each.value for name, each in setup.values.items()}
    keys: Keys = {
        name: found[name] for name in ("mode", "cost_standard", "mac_ageing") if name in found
    }
    if "priority" in found:
        keys["priority"] = found["priority"] & 0xF000
    if "mac" in found and found["mac"] != (setup.dpid or 0) & MAC_MASK:
        keys["mac"] = mac_text(found["mac"])
    if "transmit_limit" in found:
        keys["default_port"] = {"transmit_limit": found["transmit_limit"]}
    ports: Keys = {}
    aggregates: Keys = {}
    for port in (port for port in setup.ports if port.numbers):
        own, (first, *others) = _port_keys(port), port.numbers
        if "active_member" in port.values:
            own |= {"active_member": first} if others else {}
        if others:
            aggregates[len(aggregates) + 1] = {"members": list(port.numbers), **own}
        elif own:
            ports["local" if first == OWN_PORT else first] = own
    timers = {name: found[name] for name in TIMERS if name in found}
    sections = {"timers": timers, "ports": ports, "aggregates": aggregates}
    keys |= {name: section for name, section in sections.items() if section}
    return {"dpid": f"0x{setup.dpid or 0:x}", **keys} if keys else {}


def merges_vlan_1(setup: Setup) -> bool:
    """Whether those keys would make one VLAN of VLAN 1 and the frames that have no tag."""
    memberships = (port.values.get("membership") for port in setup.ports)
    return any(vlans.has(each.value.carried, 1) for each in memberships if each)


def _port_keys(port: PortSetup) -> Keys:
    found: dict[str, Any] = {name: each.value for name, each in port.values.items()}
    if port.numbers == (OWN_PORT,) and found.get("edge"):
        del found["edge"]
    keys = {name: found[name] for name in _SAME_NAME if name in found}
    return _vlan_keys(found["membership"]) | keys if "membership" in found else keys


def _vlan_keys(port: Membership) -> Keys:
    if port.access:
        return {"access": port.pvid}
    if port.untagged == port.carried & 1 << port.pvid:
        return {"trunk": values.set_text(port.carried)} | (
            {"native": port.pvid} if port.pvid != 1 and port.carried else {}
        )
    tagged, untagged = (
        values.set_text(port.carried & ~port.untagged),
        values.set_text(port.untagged),
    )
    return {"hybrid": {"pvid": port.pvid, "tagged": tagged, "untagged": untagged}}
