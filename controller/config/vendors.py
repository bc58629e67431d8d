"""What a vendor's switch does where its configuration says nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controller.config import interfaces
from controller.config.layers import VLAN_KEYS, Keys, given


class Vendor(NamedTuple):
    title: str
    bridge: Keys
    port: Keys
    link_type: Keys  # of a port that is given none
    ethernet: int = 100  # Mb/s of an interface called just Ethernet
    roots: tuple[int, int] = (0, 4096)  # the priorities of a primary and a secondary root


VENDORS = {
    "huawei": Vendor(
        "Huawei VRP",
        {"mode": "mstp", "cost_standard": "dot1t", "timer_factor": 3, "shutdown_interval": 0},
        {"no_agreement_check": False, "transmit_limit": 6},
        {"hybrid": {"pvid": 1}},
    ),
    "h3c": Vendor(
        "H3C Comware",
        {"mode": "mstp", "cost_standard": "legacy", "timer_factor": 3},
        {"no_agreement_check": False},
        {"access": 1},
    ),
    "cisco": Vendor(
        "Cisco IOS",
        {"mode": "pvst", "cost_standard": "dot1d-1998", "shutdown_interval": 0},
        {"transmit_limit": 6},
        {"switchport": {"mode": "auto"}},
        ethernet=10,
        roots=(24576, 28672),
    ),
    "nxos": Vendor(
        "Cisco NX-OS",
        {"mode": "pvst", "cost_standard": "dot1d-1998", "shutdown_interval": 0},
        {"transmit_limit": 6},
        {"switchport": {"mode": "access"}},
        ethernet=10_000,
        roots=(24576, 28672),
    ),
    "arista": Vendor(
        "Arista EOS",
        {"mode": "mstp", "cost_standard": "dot1t", "shutdown_interval": 0},
        {"transmit_limit": 6},
        {"switchport": {"mode": "access"}},
        ethernet=10_000,
        roots=(8192, 16384),
    ),
}


def is_cisco(vendor: str | None) -> bool:
    return vendor in ("cisco", "nxos")


def is_like_ios(vendor: str | None) -> bool:
    return is_cisco(vendor) or vendor == "arista"


def bridge_defaults(bridge: Keys) -> Keys:
    """The bridge's keys without their nulls, and with its vendor's defaults for the rest."""
    vendor = VENDORS.get(bridge.get("vendor") or "")
    defaults = vendor.bridge if vendor else {}
    if is_cisco(bridge.get("vendor")) and bridge.get("mode") == "mstp":
        defaults = defaults | {"cost_standard": "dot1t"}  # its MST always has the long costs
    return defaults | given(bridge)


def region_defaults(region: Keys | None, bridge: Keys) -> Keys:
    """Cisco's region has no name until it is given one, so untouched switches share a region."""
    return ({"name": ""} if is_like_ios(bridge.get("vendor")) else {}) | given(region)


def root_priorities(bridge: Keys) -> dict[str, int]:
    primary, secondary = VENDORS[bridge.get("vendor") or "huawei"].roots
    return {"primary": primary, "secondary": secondary}


def tolerates_conflicts(bridge: Keys) -> bool:
    """IOS takes any cost under either method, and leaves loop guard idle where it cannot act."""
    return is_like_ios(bridge.get("vendor"))


def port_defaults(port: Keys, bridge: Keys) -> Keys:
    """Likewise for one of its ports."""
    port = given(port)
    if not (vendor := VENDORS.get(bridge.get("vendor") or "")):
        return port
    link_type = vendor.link_type if port.keys().isdisjoint(VLAN_KEYS) else {}
    return vendor.port | link_type | given({"speed": speed_by_name(port, bridge)}) | port


def speed_by_name(port: Keys, bridge: Keys) -> int | None:
    """In Mb/s."""
    vendor = VENDORS.get(bridge.get("vendor") or "")
    place = interfaces.position(port.get("name") or "")
    if not vendor or not place or not place.speed:
        return None
    return vendor.ethernet if place.kind == "ethernet" else place.speed


def descriptions(bridges: Mapping[str, Keys]) -> Iterator[str]:
    """Which bridges are vendors' devices, and what follows from that."""
    alike = defaultdict(list)
    for name, keys in bridges.items():
        if keys.get("vendor"):
            alike[_description(bridge_defaults(keys))].append(name)
    for (title, *effects), names in alike.items():
        yield f"{', '.join(names)}: {title}"
        yield from (f"  {effect}" for effect in effects)


def _description(bridge: Keys) -> tuple[str, ...]:
    cisco, roots = bridge["vendor"] == "cisco", root_priorities(bridge)
    rapid = " (always the rapid protocol)" * (cisco and bridge["mode"] == "pvst")
    return (
        f"{VENDORS[bridge['vendor']].title} (vendor: {bridge['vendor']})",
        f"mode {bridge['mode']}{rapid}, timer factor {bridge.get('timer_factor', 1)}",
        f"cost standard {bridge['cost_standard']}, with each port's speed taken from its name"
        + " (Ethernet: 10G)" * (bridge["vendor"] in ("nxos", "arista")),
        f"a port with no link type carries VLAN 1 only{', unless it negotiates a trunk' * cisco}",
        f"root primary is priority {roots['primary']}, and secondary {roots['secondary']}",
    )


def cost_standard(bridge: Keys) -> str:
    return str(bridge_defaults(bridge).get("cost_standard", "dot1t"))
