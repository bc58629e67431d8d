"""Whether a bridge's own settings will reach its controller, and what to do if they will not."""

import ipaddress
import os
import re
from collections.abc import Sequence
from contextlib import suppress

import yaml

from controller.api import address, client
from controller.api.errors import ApiError, Unreachable
from controller.ovsdb import as_keys, targets
from controller.ovsdb.setups import Setup, choose_cost_standard


def host_of(target: str) -> str | None:
    """None for a controller on this machine's loopback, or at a Unix socket."""
    if not (match := re.fullmatch(r"(?:tcp|ssl):\[?(.+?)\]?(?::[0-9]+)?", target)):
        return None
    with suppress(ValueError):
        if ipaddress.ip_address(match[1]).is_loopback:
            return None
    return match[1]


def is_read(setup: Setup, controllers: Sequence[str]) -> bool | None:
    """Whether the controller reads this bridge's database. None: it will, if it runs as root."""
    is_local = not any(map(host_of, controllers))
    if is_local or os.environ.get(address.VARIABLE):
        with suppress(ApiError, Unreachable):
            return setup.dpid in client.get("/api/ovsdb")["dpids"]
    return None if is_local and not targets.is_off() else False


def confined(setup: Setup) -> str:
    """Such as "VLANs and bonds": what would go wrong if all its ports were taken for plain ones."""
    names = {name for port in setup.ports for name in port.values}
    kinds = {"membership": "VLANs", "members": "bonds"}
    return " and ".join(kind for name, kind in kinds.items() if name in names)


def file_lines(setups: list[Setup]) -> list[str]:
    """For the network file; none if the defaults say it all."""
    choose_cost_standard(setups)
    bridges = {
        re.sub(r"^\W|[^\w.-]", "_", setup.name)[:32]: keys
        for setup in setups
        if (keys := as_keys.bridge_keys(setup))
    }
    if not bridges:
        return []
    lines = ["# The controller cannot read this machine's database. Put this in its network file:"]
    if any(map(as_keys.merges_vlan_1, setups)):
        lines.append("# Note that there, frames without a tag are one VLAN with VLAN 1.")
    text = yaml.safe_dump({"bridges": bridges}, sort_keys=False, default_flow_style=None, width=99)
    return lines + text.splitlines()
