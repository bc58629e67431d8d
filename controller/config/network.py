"""The validated network."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any, Literal

from controller.config import interfaces, values, vendors
from controller.config.errors import KeyPath, Problem, invalid, quoted
from controller.config.layers import (
    SCRIPT_KEYS,
    VLAN_KEYS,
    Keys,
    cost_paths,
    given,
    lookup,
    nested,
    overlay,
    place_of,
    port_keys,
)
from controller.config.link_types import membership, vlans_singled_out
from controller.config.negotiation import negotiated_trunks
from controller.config.resolve import bridge_settings, region_of
from controller.config.schema import MAX_BRIDGES, MAX_PORTS, MAX_PVST_VLANS, validated
from controller.config.wiring import Wiring, wire
from controller.protocol import vlans
from controller.protocol.settings import OWN_PORT, BridgeSettings, Region
from controller.protocol.vectors import MAC_MASK, mac_text

Kind = Literal["spantree", "linux", "ovs-stp", "ovs-rstp"]


class Network:
    """Immutable, and valid as a whole. `parse_network` and `load_network` make one.

    `document` holds the keys as they would be saved, with command lines already turned into keys.
    Networks share parts of their documents, so nothing may change one in place.
    """

    def __init__(
        self,
        document: Keys | None = None,
        warnings: Sequence[str] = (),
        earlier: "Network | None" = None,  # lends the settings of bridges that have not changed
    ) -> None:
        self.document: Keys = {key: part for key, part in (document or {}).items() if part}
        self.warnings = tuple(warnings)
        self.defaults: Keys = self.document.get("defaults", {})
        self._own: Keys = {
            name: keys or {} for name, keys in self.document.get("bridges", {}).items()
        }
        self._wiring = wire(
            self.document.get("links", []), self.document.get("hosts", {}), self.keys
        )
        self._mentions = self._find_bridges()
        self._check_size()
        self._dpids = self._assign_dpids()
        self._names = {dpid: name for name, dpid in self._dpids.items()}
        self._unlisted = bridge_settings("", 0, self.defaults, ("defaults",))
        self._trunks = negotiated_trunks({n: self.keys(n) for n in self._mentions}, self._wiring)
        self._settings = {name: self._resolve(name, earlier) for name in self._dpids}
        self._check_macs()
        self._wiring = self._with_host_vlans()
        self.pvst_vlans = self._find_pvst_vlans()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self.document == other.document

    def __hash__(self) -> int:
        return hash(frozenset(self._dpids))

    def __repr__(self) -> str:
        return f"Network({self.document!r})"

    def names(self) -> list[str]:
        return list(self._mentions)

    def dpid(self, name: str) -> int:
        return self._dpids[name]

    def name_of(self, dpid: int) -> str | None:
        return self._names.get(dpid)

    def kind(self, name: str) -> Kind:
        kind: Kind = self.keys(name).get("kind") or "spantree"
        return kind

    def controller_of(self, name: str) -> int:
        return int(self.keys(name).get("controller") or 1)

    def vendor(self, name: str) -> str | None:
        vendor: str | None = self.keys(name).get("vendor")
        return vendor

    def inactive_region(self, name: str) -> Region | None:
        """The region that the bridge's commands configured and never activated."""
        keys = given(self.keys(name).get("inactive_region"))
        return region_of(keys) if keys else None

    def wiring(self) -> Wiring:
        return self._wiring

    def port_number(self, name: str, port: str, live: Mapping[int, str] | None = None) -> int:
        """From a port's number or name, as after the colon in `s1:g0/0/2`.

        An aggregate gives its lowest member. `live` holds the names that the switch reports.
        Raises LookupError, worded for the user.
        """
        if re.fullmatch("[0-9]{1,9}", port):
            return int(port)
        if port.lower() == "local":
            return OWN_PORT
        keys = self.keys(name)
        with suppress(ValueError):
            place = interfaces.locate(interfaces.full_name(port), keys, live or {})
            if place and place[0] == "ports":
                return int(place[1])
            if place and (members := lookup(keys, (*place, "members"))):
                return int(min(members))
        raise LookupError(
            f"{quoted(f'{name}:{port}')} is no port; write BRIDGE:PORT, such as s1:2 or s1:g0/0/2"
        )

    def own_keys(self, name: str) -> Keys:
        keys: Keys = self._own.get(name, {})
        return keys

    def keys(self, name: str) -> Keys:
        """A bridge's own keys and those that it inherits."""
        return overlay(self.defaults, self.own_keys(name))

    def settings(self, name: str, dpid: int | None = None) -> BridgeSettings:
        """A bridge that the network does not name runs on the defaults, and needs `dpid`."""
        if name in self._settings or dpid is None:
            settings = self._settings[name]
        else:
            settings = replace(self._unlisted, name=name, mac=dpid & MAC_MASK)
        if settings.mode == "pvst":
            return replace(settings, pvst_vlans=self.pvst_vlans)
        return settings

    def with_defaults(self, **keys: object) -> "Network":
        defaults = overlay(self.defaults, _checked(("defaults",), keys))
        return Network(self.document | {"defaults": defaults}, self.warnings)

    def with_bridge(self, name: str, keys: Keys, dpid: int | None = None) -> "Network":
        """With that bridge's own keys replaced. `dpid` identifies one that is not yet named."""
        if name not in self._dpids and dpid not in (None, _number_in(name)):
            keys = {"dpid": dpid} | keys
        return Network(self.document | {"bridges": self._own | {name: keys}}, earlier=self)

    def patched(self, bridge: str, patch: Mapping[Any, Any], dpid: int | None = None) -> "Network":
        """After a JSON merge patch of one bridge's own keys."""
        patch = _checked(("bridges", bridge), patch)
        keys = overlay(self.own_keys(bridge), patch, patch=True)
        before, after = self.keys(bridge), overlay(self.defaults, keys)
        if vendors.cost_standard(before) != vendors.cost_standard(after):
            costless = self.own_keys(bridge)
            for path in cost_paths(before):
                costless = overlay(costless, nested(path, None))
            keys = overlay(costless, patch, patch=True)
        return self.with_bridge(bridge, keys, dpid)

    def for_lab(self) -> "Network":
        """With all that the wiring implies spelt out, since a controller does not read wiring."""
        bridges = {name: self.own_keys(name) | {"dpid": self._dpids[name]} for name in self.names()}

        def assume(name: str, port: int, key: str, value: object, unless: Sequence[str]) -> None:
            keys = self.keys(name)
            place = place_of(keys, port)
            present = port_keys(keys, place)
            if key not in present and not any(present.get(rival) for rival in unless):
                bridges[name] = overlay(bridges[name], nested((*place, key), value))

        for link in self._wiring.links:
            for name, port in link if len(link) > 2 else ():
                assume(name, port, "point_to_point", False, unless=())
        hosts = {}
        for name, host in self._wiring.hosts.items():
            assume(host.bridge, host.port, "edge", True, unless=["loop_protection"])
            assume(host.bridge, host.port, "access", host.vlan or 1, unless=VLAN_KEYS)
            hosts[name] = self.document["hosts"][name] | {"at": f"{host.bridge}:{host.port}"}
        links = [[f"{name}:{port}" for name, port in link] for link in self._wiring.links]
        explicit = {"bridges": bridges, "links": links, "hosts": hosts}
        return Network(self.document | explicit, self.warnings)

    def doubts(self) -> list[Problem]:
        """What is valid, but probably not what was meant."""
        doubts = []
        for name, settings in self._settings.items():
            path = self._mentions[name]
            if settings.mode == "mstp":
                for number in given(self.own_keys(name).get("instances")):
                    if number not in settings.region.instances:
                        cause = f"no effect, since the region maps no VLAN to instance {number}"
                        doubts.append(Problem((*path, "instances", number), cause))
            if settings.traps and not settings.trap_receiver:
                doubts.append(Problem((*path, "traps"), "no effect without 'trap_receiver'"))
        for name, host in self._wiring.hosts.items():
            if self.document["hosts"][name].get("vlan") not in (None, host.vlan):
                cause = f"no effect, since its port puts untagged frames in VLAN {host.vlan}"
                doubts.append(Problem(("hosts", name, "vlan"), cause))
        return doubts

    def _find_bridges(self) -> dict[str, KeyPath]:
        mentions: dict[str, KeyPath] = {name: ("bridges", name) for name in self._own}
        for index, link in enumerate(self._wiring.links):
            for side, (name, _) in enumerate(link):
                mentions.setdefault(name, ("links", index, side))
        for name, host in self._wiring.hosts.items():
            mentions.setdefault(host.bridge, ("hosts", name, "at"))
        for name in self._wiring.hosts:
            if name in mentions:
                cause = (
                    f"{name} is a host, so cannot also be a bridge; a host is joined by its 'at'"
                )
                raise invalid(mentions[name], cause)
        return mentions

    def _check_size(self) -> None:
        bridges = len(self._mentions)
        if bridges > MAX_BRIDGES:
            raise invalid(("bridges",), f"{bridges} bridges are over the limit of {MAX_BRIDGES}")
        wired = sum(map(len, self._wiring.links)) + len(self._wiring.hosts)
        configured = bridges * len(self.defaults.get("ports") or ())
        configured += sum(len(keys.get("ports") or ()) for keys in self._own.values())
        if (ports := max(wired, configured)) > MAX_PORTS:
            raise invalid((), f"{ports} ports are over the limit of {MAX_PORTS}")

    def _assign_dpids(self) -> dict[str, int]:
        owners: dict[int, str] = {}
        unnumbered = []
        for name, path in self._mentions.items():
            written = self.own_keys(name).get("dpid")
            dpid = _number_in(name) if written is None else written
            if dpid is None:
                unnumbered.append(name)
            elif owners.setdefault(dpid, name) != name:
                cause = (
                    f"{name} and {owners[dpid]} both have datapath ID {dpid}; set another 'dpid'"
                )
                raise invalid(path if written is None else (*path, "dpid"), cause)
        free = (dpid for dpid in count(1) if dpid not in owners)
        return {name: dpid for dpid, name in owners.items()} | dict(
            zip(unnumbered, free, strict=False)
        )

    def _resolve(self, name: str, earlier: "Network | None") -> BridgeSettings:
        own, dpid = self.own_keys(name), self._dpids[name]
        trunks = self._trunks.get(name)
        if earlier and (dpid, own, trunks) == (
            earlier._dpids.get(name),
            earlier.own_keys(name),
            earlier._trunks.get(name),
        ):
            return earlier._settings[name]
        mac = int(own["mac"].replace(":", ""), 16) if own.get("mac") else dpid & MAC_MASK
        return bridge_settings(name, mac, overlay(self.keys(name), trunks or {}), ("bridges", name))

    def _check_macs(self) -> None:
        owners: dict[int, str] = {}
        for name, settings in self._settings.items():
            if (rival := owners.setdefault(settings.mac, name)) != name:
                cause = f"{name} and {rival} both have the address {mac_text(settings.mac)}"
                raise invalid(("bridges", name, "mac"), f"{cause}; set another 'mac'")

    def _with_host_vlans(self) -> Wiring:
        """A host sends untagged frames, so where its port has a VLAN setting, that decides."""
        hosts = dict(self._wiring.hosts)
        for name, host in hosts.items():
            bridge = self.keys(host.bridge)
            keys = given(port_keys(bridge, place_of(bridge, host.port)))
            if not keys.keys().isdisjoint(VLAN_KEYS) and (
                (vlan := membership(keys).pvid) != (host.vlan or 1)
            ):
                hosts[name] = host._replace(vlan=vlan)
        return self._wiring._replace(hosts=hosts)

    def _find_pvst_vlans(self) -> vlans.Vlans:
        everyone = [(self._unlisted, self.defaults, ("defaults",))] + [
            (settings, self.own_keys(name), ("bridges", name))
            for name, settings in self._settings.items()
        ]
        named = vlans.of(host.vlan or 1 for host in self._wiring.hosts.values()) | 1 << 1
        if all(settings.mode != "pvst" for settings, _, _ in everyone):
            return named
        allowed = vlans.NONE  # by vendors' switches, which need not have created them
        for settings, keys, path in everyone:
            named |= _vlans_named(settings, values.number_set(keys.get("vlans") or "none"))
            named |= vlans.of(given(keys.get("vlan_interfaces")))
            for listed in _vlan_lists(settings):
                if settings.vendor:
                    allowed |= vlans_singled_out(listed)
                elif listed.bit_count() <= MAX_PVST_VLANS:  # `2 to 4094` just means "any"
                    named |= listed
            if named.bit_count() > MAX_PVST_VLANS:
                cause = f"in pvst mode a network can name at most {MAX_PVST_VLANS} VLANs"
                raise invalid((*path, "vlans"), f"{cause}, and this makes {named.bit_count()}")
        return named | allowed if (named | allowed).bit_count() <= MAX_PVST_VLANS else named


def _vlans_named(bridge: BridgeSettings, declared: vlans.Vlans) -> vlans.Vlans:
    ports = [bridge.default_port, *bridge.ports.values()]
    named = vlans.of(port.membership.pvid for port in ports) | declared
    if bridge.mode == "pvst":
        named |= vlans.of(bridge.instances)
        named |= vlans.of(number for port in ports for number in port.instances)
    return named


def _vlan_lists(bridge: BridgeSettings) -> set[vlans.Vlans]:
    ports = [bridge.default_port, *bridge.ports.values()]
    return {sum(bridge.region.instances.values()), *(port.membership.carried for port in ports)}


def _number_in(name: str) -> int | None:
    match = re.search("[0-9]{1,19}", name)
    return int(match[0]) if match else None


def _checked(path: KeyPath, keys: object) -> Keys:
    if not isinstance(keys, Mapping):
        raise invalid(path, f"expected a mapping of keys, not {quoted(keys)}")
    checked: Keys = lookup(validated(nested(path, dict(keys))), path)
    for key in checked.keys() & set(SCRIPT_KEYS):
        raise invalid((*path, key), "only allowed in a network file")
    return checked
