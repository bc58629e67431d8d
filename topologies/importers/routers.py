"""The VLANs in which a router on a trunk is the gateway."""

import re
from contextlib import suppress
from ipaddress import IPv4Interface

from controller.config import values
from controller.config.interfaces import same
from controller.config.layers import Keys

_SUBINTERFACE = re.compile(r"^interface (\S{1,64})\.\d+ *\n((?: .*\n)*)", re.MULTILINE)
_TAG = re.compile(r"(?i)(?:encapsulation dot1q|dot1q termination vid|vlan-type dot1q vid) (\d+)")
_ADDRESS = re.compile(r"^ +ip address ([0-9.]+)[ /]([0-9.]+) *$", re.MULTILINE)


def vlan_interfaces(configuration: str, port: str) -> Keys:
    found = {}
    for name, lines in _SUBINTERFACE.findall(f"{configuration}\n"):
        tag, address = _TAG.search(lines), _ADDRESS.search(lines)
        if tag and address and same(name, port) and not re.search(r"(?m)^ +shutdown", lines):
            with suppress(ValueError):
                ip = IPv4Interface(f"{address[1]}/{address[2]}")
                found[values.VLAN(tag[1])] = {"ip": str(ip)}
    return found
