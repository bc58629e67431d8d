"""The trunks that Cisco's Dynamic Trunking Protocol would form on a network's links."""

from collections.abc import Mapping, Sequence

from controller.config import vendors
from controller.config.layers import Keys, given, nested, overlay, place_of, port_keys
from controller.config.wiring import Wiring


def negotiated_trunks(bridges: Mapping[str, Keys], wiring: Wiring) -> dict[str, Keys]:
    """By bridge, the keys that make trunks of the ports that agree to be such."""
    trunks: dict[str, Keys] = {}
    speakers = {name for name, keys in bridges.items() if _has_switchports(keys)}
    for link in wiring.links:
        if len(link) != 2 or not all(name in speakers for name, _ in link):
            continue
        places = [(name, place_of(bridges[name], port)) for name, port in link]
        ends = [vendors.port_defaults(port_keys(bridges[n], p), bridges[n]) for n, p in places]
        for name, place in places if _agree(ends) else ():
            trunk = nested((*place, "switchport", "mode"), "trunk")
            trunks[name] = overlay(trunks.get(name, {}), trunk)
    return trunks


def _has_switchports(bridge: Keys) -> bool:
    ports = (*given(bridge.get("ports")).values(), *given(bridge.get("aggregates")).values())
    if bridge.get("vendor") in ("nxos", "arista"):  # neither has the protocol
        return False
    return bridge.get("vendor") == "cisco" or any("switchport" in keys for keys in ports)


def _agree(ends: Sequence[Keys]) -> bool:
    ports = [given(end["switchport"]) for end in ends if "switchport" in end]
    modes = {port.get("mode", "auto") for port in ports}
    speaking = len(ports) == 2 and all(port.get("negotiate", True) for port in ports)
    return speaking and "access" not in modes and modes != {"auto"}
