"""A bridge's keys to its settings, with the checks that concern several keys together."""

from dataclasses import fields
from typing import Any

from controller.config import values, vendors
from controller.config.errors import KeyPath, invalid
from controller.config.layers import VLAN_KEYS, Keys, given, lookup, port_keys
from controller.config.link_types import link_type_of, membership
from controller.protocol import vlans
from controller.protocol.costs import MAX_COST
from controller.protocol.settings import (
    DEFAULT_BRIDGE_PRIORITY,
    MAX_MSTIS,
    BridgeSettings,
    Membership,
    PortSettings,
    PortTreeSettings,
    Region,
    Timers,
    TreeSettings,
)

MAX_UNTAGGED_VLANS = 256  # each needs flows of its own on every trunk
MEMBER_KEYS = ("name", "speed", "shutdown")  # what a member of an aggregate keeps for itself

_BRIDGE_FIELDS = {field.name for field in fields(BridgeSettings)}
_PORT_FIELDS = {field.name for field in fields(PortSettings)}


def bridge_settings(name: str, mac: int, keys: Keys, path: KeyPath) -> BridgeSettings:
    """All but `pvst_vlans`, which depends on the whole network. Errors are placed under `path`."""
    keys = vendors.bridge_defaults(keys)
    region_of(given(keys.get("inactive_region")), (*path, "inactive_region", "instances"))
    mode = keys.get("mode", "mstp")
    roots = vendors.root_priorities(keys)
    priority = _priority(keys, roots, DEFAULT_BRIDGE_PRIORITY, path)
    timers = _timers(keys, Timers(), path)
    resolved: dict[str, Any] = {key: keys[key] for key in keys.keys() & _BRIDGE_FIELDS}
    resolved.update(
        name=name,
        mac=mac,
        priority=priority,
        timers=timers,
        fixed_horizon=any(map(_sets_horizon, [keys, *given(keys.get("instances")).values()])),
        accelerate=keys.get("accelerate", mode != "stp"),
        region=region_of(
            vendors.region_defaults(keys.get("region"), keys), (*path, "region", "instances")
        ),
        instances={
            number: _tree(given(tree), keys, priority, timers, (*path, "instances", number))
            for number, tree in given(keys.get("instances")).items()
            if given(tree)
        },
        traps=frozenset(keys.get("traps", ())),
        default_port=_port(given(keys.get("default_port")), keys, (*path, "default_port")),
        ports=_ports(keys, path),
    )
    untagged = vlans.NONE
    for port in (resolved["default_port"], *resolved["ports"].values()):
        untagged |= port.membership.untagged
    if untagged.bit_count() > MAX_UNTAGGED_VLANS:
        cause = f"its ports send {untagged.bit_count()} VLANs untagged"
        raise invalid(path, f"{cause}; the limit is {MAX_UNTAGGED_VLANS}, so list those in use")
    if isinstance(keys.get("tc_protection"), bool):
        resolved["tc_protection"] = BridgeSettings.tc_protection if keys["tc_protection"] else None
    if "port_log" in keys:
        trees = frozenset(vlans.each(values.number_set(keys["port_log"], least=0)))
        resolved["port_log"] = None if keys["port_log"] == "all" else trees
    if "trap_receiver" in keys:
        host, _, port = keys["trap_receiver"].rpartition(":")
        resolved["trap_receiver"] = (host.strip("[]"), int(port))
    return BridgeSettings(**resolved)


def _sets_horizon(keys: Keys) -> bool:
    keys = given(keys)
    return "max_hops" in keys or "diameter" in keys or "max_age" in given(keys.get("timers"))


def _priority(keys: Keys, roots: Keys, default: int, path: KeyPath) -> int:
    if "root" in keys and "priority" in keys:
        raise invalid((*path, "priority"), "'root' already sets the priority; give only one")
    return int(roots[keys["root"]] if "root" in keys else keys.get("priority", default))


def tree_priority(bridge: Keys, tree: int) -> int:
    """The bridge's priority in the common tree (0), an MSTI or, in pvst mode, a VLAN."""
    bridge = vendors.bridge_defaults(bridge)
    own = given(lookup(bridge, ("instances", tree)))
    if own.keys().isdisjoint(("root", "priority")) and (not tree or bridge.get("mode") == "pvst"):
        own = bridge
    if "root" in own:
        return vendors.root_priorities(bridge)[own["root"]]
    return int(own.get("priority", DEFAULT_BRIDGE_PRIORITY))


def timers_of(keys: Keys, inherited: Timers) -> Timers:
    if diameter := keys.get("diameter"):
        # IEEE 802.1D's recommended delays, for a Hello Time of 2 s.
        inherited = Timers(2, forward_delay=(3 * diameter + 9) // 2, max_age=2 * diameter + 6)
    return Timers(**vars(inherited) | given(keys.get("timers")))


def _timers(keys: Keys, inherited: Timers, path: KeyPath) -> Timers:
    timers = timers_of(keys, inherited)
    if cause := timers_conflict(timers):
        raise invalid((*path, "timers"), cause)
    return timers


def timers_conflict(timers: Timers) -> str | None:
    least, most = 2 * (timers.hello + 1), 2 * (timers.forward_delay - 1)
    if least <= timers.max_age <= most:
        return None
    return (
        f"Max Age is {timers.max_age} s, but must be at least 2 x (Hello + 1) = {least} s "
        f"and at most 2 x (Forward Delay - 1) = {most} s"
    )


def _tree(keys: Keys, bridge: Keys, priority: int, timers: Timers, path: KeyPath) -> TreeSettings:
    timed = bool(given(keys.get("timers"))) or "diameter" in keys
    roots = vendors.root_priorities(bridge)
    if bridge.get("mode") != "pvst":
        if timed or not keys.get("enabled", True):
            raise invalid(path, "only in pvst mode has a tree its own timers, or can it be off")
        return TreeSettings(_priority(keys, roots, DEFAULT_BRIDGE_PRIORITY, path))
    return TreeSettings(
        _priority(keys, roots, priority, path),
        keys.get("enabled", True),
        _timers(keys, timers, path) if timed else None,
    )


def region_of(keys: Keys, path: KeyPath = ()) -> Region:
    instances: dict[int, vlans.Vlans] = {}
    for number, text in given(keys.get("instances")).items():
        mapped = values.number_set(text)
        for other, taken in instances.items():
            if both := mapped & taken:
                cause = f"VLAN {vlans.text(both)} is already in instance {other}; a VLAN has one"
                raise invalid((*path, number), cause)
        if mapped:
            instances[number] = mapped
        if len(instances) > MAX_MSTIS:
            raise invalid((*path, number), f"a region can have at most {MAX_MSTIS} instances")
    return Region(keys.get("name"), keys.get("revision", 0), dict(sorted(instances.items())))


def _ports(bridge: Keys, path: KeyPath) -> dict[int, PortSettings]:
    ports = {
        number: _port(port_keys(bridge, ("ports", number)), bridge, (*path, "ports", number))
        for number in given(bridge.get("ports"))
    }
    owners: dict[int, int] = {}
    for number in given(bridge.get("aggregates")):
        keys = given(port_keys(bridge, ("aggregates", number)))
        place = (*path, "aggregates", number)
        members: dict[int, bool] = {}
        for member in keys.get("members", ()):
            if owners.setdefault(member, number) != number:
                cause = f"port {member} is already a member of aggregate {owners[member]}"
                raise invalid((*place, "members"), cause)
            own = given(lookup(bridge, ("ports", member)))
            for key in own:
                if key not in MEMBER_KEYS:
                    cause = f"port {member} is a member of aggregate {number}; set this there"
                    raise invalid((*path, "ports", member, key), cause)
            if "speed" in own:
                keys.setdefault("speed", own["speed"])
            members[member] = bool(own.get("shutdown"))
            ports.pop(member, None)
        if keys.get("active_member", 0) not in (0, *members):
            raise invalid((*place, "active_member"), "this port is not one of the 'members'")
        for member in members:
            if speed := vendors.speed_by_name(lookup(bridge, ("ports", member)) or {}, bridge):
                keys.setdefault("speed", speed)
        keys = {"name": f"Eth-Trunk{number}", **keys, "members": tuple(members)}
        keys["shut_members"] = tuple(member for member, shut in members.items() if shut)
        settings = _port(keys, bridge, place)
        if members:
            ports[min(members)] = settings
    named: dict[str, int] = {}
    for number, port in ports.items():
        if port.name and named.setdefault(port.name.lower(), number) != number:
            cause = f"port {named[port.name.lower()]} already has this name"
            raise invalid((*path, "ports", number, "name"), cause)
    return ports


def _port(keys: Keys, bridge: Keys, path: KeyPath) -> PortSettings:
    keys = vendors.port_defaults(keys, bridge)
    if keys.get("portfast") and link_type_of(keys) != "trunk":
        keys.setdefault("edge", True)
    if keys.get("loop_protection"):
        for rival, words in (
            ("root_protection", "with root protection"),
            ("edge", "on an edge port"),
        ):
            if keys.get(rival) and vendors.tolerates_conflicts(bridge):
                keys["loop_protection"] = False
            elif keys.get(rival):
                cause = f"loop protection is not allowed {words}; turn one of them off"
                raise invalid((*path, "loop_protection"), cause)
    _check_cost(keys, bridge, path)
    resolved: dict[str, Any] = {key: keys[key] for key in keys.keys() & _PORT_FIELDS}
    if "instances" in keys:
        shared = ("cost", "priority") if bridge.get("mode") == "pvst" else ()
        inherited = {key: keys[key] for key in shared if key in keys}
        resolved["instances"] = {}
        for number, tree in given(keys["instances"]).items():
            if tree := given(tree):
                _check_cost(tree, bridge, (*path, "instances", number))
                resolved["instances"][number] = PortTreeSettings(**inherited | tree)
    if "speed" in keys:
        resolved["speed"] = values.kilobits(keys["speed"])
    if keys.get("routed"):
        resolved["membership"] = Membership(carried=vlans.NONE, untagged=vlans.NONE)
    elif not keys.keys().isdisjoint(VLAN_KEYS):
        resolved["membership"] = membership(keys, path)
    return PortSettings(**resolved)


def _check_cost(keys: Keys, bridge: Keys, path: KeyPath) -> None:
    standard = bridge.get("cost_standard", BridgeSettings.cost_standard)
    if keys.get("cost", 0) > MAX_COST[standard] and not vendors.tolerates_conflicts(bridge):
        allowed = f"1 to {MAX_COST[standard]} under the cost standard {standard}"
        raise invalid((*path, "cost"), str(values.refusal(keys["cost"], allowed)))
