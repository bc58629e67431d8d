"""A router's addresses at one of its ports, from its saved configuration."""

import re
from contextlib import suppress
from ipaddress import IPv4Interface

from controller.config import values
from controller.config.interfaces import same
from controller.config.layers import Keys

_INTERFACE = re.compile(r"^interface ([^\s.]{1,64})(\.\d+)? *\n((?: .*\n)*)", re.MULTILINE)
_TAG = re.compile(r"(?i)(?:encapsulation dot1q|dot1q termination vid|vlan-type dot1q vid) (\d+)")
_ADDRESS = re.compile(r"^ +ip address ([0-9.]+)[ /]([0-9.]+) *$", re.MULTILINE)


def address(configuration: str, port: str) -> str | None:
    return next(map(_address_in, _blocks(configuration, port, subinterfaces=False)), None)


def vlan_interfaces(configuration: str, port: str) -> Keys:
    """The VLANs in which it is the gateway."""
    found = {}
    for lines in _blocks(configuration, port, subinterfaces=True):
        tag, ip = _TAG.search(lines), _address_in(lines)
        if tag and ip and not re.search(r"(?m)^ +shutdown", lines):
            with suppress(ValueError):
                found[values.VLAN(tag[1])] = {"ip": ip}
    return found


def _blocks(configuration: str, port: str, *, subinterfaces: bool) -> list[str]:
    blocks = _INTERFACE.findall(f"{configuration}\n")
    return [lines for name, sub, lines in blocks if bool(sub) == subinterfaces and same(name, port)]


def _address_in(lines: str) -> str | None:
    found = _ADDRESS.search(lines)
    return usable(found[1], found[2]) if found else None


def usable(address: str, mask: str) -> str | None:
    """None where it is left to DHCP, which eNSP writes as 0.0.0.0."""
    try:
        interface = IPv4Interface(f"{address}/{mask}")
    except ValueError:
        return None
    return str(interface) if int(interface.ip) and interface.network.prefixlen else None
