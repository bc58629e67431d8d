"""A port's VLAN keys to its membership."""

from controller.config import values
from controller.config.errors import KeyPath, invalid
from controller.config.layers import VLAN_KEYS, Keys, given
from controller.protocol import vlans
from controller.protocol.settings import Membership

_LONGEST_RUN = 32


def vlans_singled_out(listed: vlans.Vlans) -> vlans.Vlans:
    """Without its long ranges, which on a switch mean whichever of those VLANs exist."""
    runs = ((first, last) for first, last in vlans.ranges(listed) if last - first < _LONGEST_RUN)
    return sum((2 << last) - (1 << first) for first, last in runs)


def link_type_of(keys: Keys) -> str | None:
    present = next((key for key in VLAN_KEYS if key in keys), None)
    if present == "switchport":
        return "trunk" if keys["switchport"].get("mode") == "trunk" else "access"
    return "trunk" if present in ("native", "pvid") else present


def membership(keys: Keys, path: KeyPath = ()) -> Membership:
    first, *others = [key for key in VLAN_KEYS if key in keys] or ["trunk"]
    if others and (first != "trunk" or others not in (["native"], ["pvid"])):
        cause = "a port takes one of access, hybrid and trunk, and a trunk one of native and pvid"
        cause += "; switchport stands alone" * ("switchport" in keys)
        raise invalid((*path, others[-1]), cause)
    if first == "switchport":
        return _switchport(given(keys["switchport"]))
    if first == "access":
        return Membership(keys["access"], 1 << keys["access"], 1 << keys["access"], access=True)
    if first == "hybrid":
        hybrid = given(keys["hybrid"])
        pvid = hybrid.get("pvid", 1)
        tagged = values.number_set(hybrid.get("tagged", "none"))
        untagged = values.number_set(hybrid.get("untagged", values.set_text(1 << pvid & ~tagged)))
        if both := tagged & untagged:
            raise invalid((*path, "hybrid"), f"VLAN {vlans.text(both)} is tagged and untagged")
        return Membership(pvid, tagged | untagged, untagged)
    pvid = keys.get("native") or keys.get("pvid") or 1
    carried = values.number_set(keys.get("trunk", "all")) | ("native" in keys) << pvid
    return Membership(pvid, carried, carried & 1 << pvid)


def _switchport(keys: Keys) -> Membership:
    """Cisco keeps a port's access and trunk settings side by side; the mode picks one."""
    if keys.get("mode") == "trunk":
        native, carried = keys.get("native", 1), values.number_set(keys.get("allowed", "all"))
        return Membership(native, carried, carried & 1 << native)
    vlan = keys.get("access", 1)
    return Membership(vlan, 1 << vlan | 1 << (keys.get("voice") or vlan), 1 << vlan, access=True)
