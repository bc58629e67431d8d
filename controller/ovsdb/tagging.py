"""A port's `tag`, `trunks` and `vlan_mode` as its VLAN membership."""

from dataclasses import replace

from controller.ovsdb.rows import Row, members, only
from controller.protocol import vlans
from controller.protocol.settings import PLAIN, Membership

_VLAN_0 = 1  # in which Open vSwitch puts the frames that have no tag


def membership(port: Row) -> Membership | None:
    """None for a port that carries everything as it comes."""
    tag, trunks = only(port["tag"]), members(port["trunks"])
    mode = only(port["vlan_mode"]) or ("trunk" if tag is None else "access")
    native = 0 if mode == "trunk" else tag or 0
    carried = vlans.of(trunks) & PLAIN.carried if trunks else PLAIN.carried
    if native > vlans.MAX_VLAN:
        exact = Membership(0, vlans.NONE, vlans.NONE)
    elif mode in ("access", "dot1q-tunnel"):
        exact = Membership(native, 1 << native, 1 << native, access=True)
    elif native:
        carried = carried & ~_VLAN_0 | 1 << native
        exact = Membership(native, carried, (mode == "native-untagged") << native)
    else:
        carried |= _VLAN_0 * (mode != "trunk")
        exact = Membership(0, carried, carried & _VLAN_0)
    if exact == PLAIN:
        return None
    carried, untagged = vlans.without_0(exact.carried), vlans.without_0(exact.untagged)
    return replace(exact, pvid=exact.pvid or 1, carried=carried, untagged=untagged, exact=exact)


def columns(port: Row) -> str:
    """Those that are set, as `ovs-vsctl` takes them."""
    texts = {
        "vlan_mode": only(port["vlan_mode"]),
        "tag": only(port["tag"]),
        "trunks": vlans.text(vlans.of(members(port["trunks"]))) or None,
    }
    return " ".join(f"{column}={text}" for column, text in texts.items() if text is not None)
