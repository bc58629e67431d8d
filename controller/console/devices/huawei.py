"""As Huawei's S series displays itself, which is also what eNSP shows."""

import re
from collections.abc import Callable, Iterable, Iterator

from controller.console import display, switching
from controller.console.devices.trees import (
    STANDARDS,
    PortFacts,
    TreeFacts,
    field_lines,
    identity,
    idle_fields,
    switched,
    trees,
)
from controller.console.query import Query

_COST_STANDARDS = {"dot1t": "Dot1T ", "dot1d-1998": "Dot1D ", "legacy": "Legacy"}
_SHORT_TYPES = {"GigabitEthernet": "GE", "XGigabitEthernet": "XGE", "Ethernet": "Eth"}
_RULE = "-" * 80


def brief(query: Query) -> Iterator[str]:
    if not query.settings.enabled:
        yield from _idle(query)
    elif query.settings.mode == "pvst":
        yield from display.brief(query)
    else:
        yield " MSTID  Port                        Role  STP State     Protection"
        for tree in trees(query):
            for port in tree.ports:
                if port.view["role"] != "disabled":
                    role = port.view["role"][:4].upper()
                    cells = f"{port.name:<27} {role}  {port.state:<16}{port.guard.upper()}"
                    yield f"{tree.own.number:>4}    {cells}"


def detail(query: Query) -> Iterator[str]:
    if not query.settings.enabled:
        yield from _idle(query)
    elif query.settings.mode == "pvst":
        yield from display.detail(query)
    else:
        for tree in trees(query):
            yield from _instance(tree) if tree.own.is_msti else _common_tree(tree)


def _idle(query: Query) -> Iterator[str]:
    standard, version = STANDARDS[query.settings.mode]
    fields = {
        "Protocol Status": "Disabled",
        "Protocol Standard": standard,
        "Version": version,
        "CIST Bridge Priority": query.settings.priority,
    }
    return field_lines(fields | idle_fields(query), " {:<22}:{}")


def _times(hello: int, max_age: int, forward_delay: int) -> str:
    return f"Hello {hello}s MaxAge {max_age}s FwDly {forward_delay}s"


def _common_tree(tree: TreeFacts) -> Iterator[str]:
    view, settings = tree.view, tree.query.settings
    yield f"-------[CIST Global Info][Mode {settings.mode.upper()}]-------"
    fields = {
        "CIST Bridge": identity(view["bridge_id"], 5),
        "Config Times": f"{_times(**vars(tree.configured_timers))} MaxHop {settings.max_hops}",
        "Active Times": f"{_times(**view['timers'])} MaxHop {settings.max_hops}",
        "CIST Root/ERPC": f"{identity(view['root'], 5)} / {view['external_cost']}",
        "CIST RegRoot/IRPC": f"{identity(view['regional_root'], 5)} / {view['internal_cost']}",
        "CIST RootPortId": tree.root_port_id,
        "BPDU-Protection": switched(settings.bpdu_protection),
        "CIST Root Type": tree.root_type,
        "TC or TCN received": tree.changes_received,
        "TC count per hello": tree.changes_in_last_hello,
        "STP Converge Mode": "Normal",
    }
    yield from field_lines(fields | _last_change(tree), "{:<20}:{}")
    for port in tree.ports:
        yield port.heading
        yield from _common_port(port)


def _last_change(tree: TreeFacts) -> dict[str, object]:
    age, port = tree.last_change
    return {
        "Time since last TC": age,
        "Number of TC": tree.view["topology_changes"],
        "Last TC occurred": port,
    }


def _role_fields(port: PortFacts) -> dict[str, object]:
    view, standard = port.view, _COST_STANDARDS[port.query.settings.cost_standard]
    designated = f"{identity(view['designated_bridge'])} / {view['designated_port']}"
    return {
        "Port Role": f"{view['role'].capitalize()} Port",
        "Port Priority": view["port_id"].partition(".")[0],
        f"Port Cost({standard})": f"Config={port.configured_cost} / Active={view['cost']}",
        "Designated Bridge/Port   ": designated,
    }


def _change_fields(port: PortFacts) -> dict[str, object]:
    return {"TC or TCN send": port.changes("sent"), "TC or TCN received": port.changes("received")}


def _common_port(port: PortFacts) -> Iterator[str]:
    link, settings, times = port.link, port.settings, port.times
    edge = "default" if settings.edge is None else switched(settings.edge).lower()
    protocol, _, legacy = link["protocol"].partition("-")
    point_to_point = str(link["point_to_point"] and port.is_up).lower()
    timers = _times(times.hello, times.max_age, times.forward_delay)
    fields = {
        "Port Protocol": switched(link["stp"]),
        **_role_fields(port),
        "Port Edged": f"Config={edge} / Active={switched(link['edge']).lower()}",
        "Point-to-point": f"Config={port.configured_link_type} / Active={point_to_point}",
        "Transit Limit": f"{settings.transmit_limit} packets/s",
        "Protection Type": "BPDU" if port.guard == "bpdu" else port.guard.capitalize(),
        "Port STP Mode": protocol.upper(),
        "Port Protocol Type": f"Config={settings.compliance} / Active={legacy or 'dot1s'}",
        "BPDU Encapsulation": "Config=stp / Active=stp",
        "PortTimes": f"{timers} RemHop {times.remaining_hops}",
        **_change_fields(port),
    }
    yield from field_lines(fields, " {:<20}:{}")
    for direction in ("sent", "received"):
        total, kinds = port.counts(direction)
        yield from (f" BPDU {direction.capitalize():<15}:{total}", kinds)


def _instance(tree: TreeFacts) -> Iterator[str]:
    view, (master, cost) = tree.view, tree.master
    yield f"-------[MSTI {tree.own.number} Global Info]-------"
    fields = {
        "MSTI Bridge ID": identity(view["bridge_id"]),
        "MSTI RegRoot/IRPC": f"{identity(view['regional_root'])} / {view['internal_cost']}",
        "MSTI RootPortId": tree.root_port_id,
        "MSTI Root Type": tree.root_type,
        "Master Bridge": master,
        "Cost to Master": cost,
        "TC received": tree.changes_received,
        "TC count per hello": tree.changes_in_last_hello,
    }
    yield from field_lines(fields | _last_change(tree), "{:<20}:{}")
    for port in tree.ports:
        hops = {"Port Times": f"RemHops {port.times.remaining_hops}"}
        yield f" {port.heading}"
        yield from field_lines(_role_fields(port) | hops | _change_fields(port), " {:<20}:{}")


def vlans(query: Query) -> Iterator[str]:
    listed = switching.vlans_of(query)
    if "<vlans>" not in query.match:
        yield f"The total number of vlans is : {len(listed)}"
    yield _RULE
    yield "U: Up;         D: Down;         TG: Tagged;         UT: Untagged;"
    yield "MP: Vlan-mapping;               ST: Vlan-stacking;"
    yield "#: ProtocolTransparent-vlan;    *: Management-vlan;"
    yield from (_RULE, "", "VID  Type    Ports", _RULE)
    for vlan in listed:
        rows = [*_member_rows("UT:", vlan.untagged), *_member_rows("TG:", vlan.tagged)]
        for index, row in enumerate(rows or [""]):
            yield f"{'' if index else f'{vlan.number:<5}common':<13}{row}".rstrip()
    yield from ("", "VID  Status  Property      MAC-LRN Statistics Description", _RULE)
    for vlan in listed:
        yield f"{vlan.number:<5}enable  default       enable  disable    VLAN {vlan.number:04}"


def _member_rows(label: str, ports: list[switching.Interface]) -> Iterator[str]:
    names = [
        re.sub("^[A-Za-z]+", lambda kind: _SHORT_TYPES.get(kind[0], kind[0]), port.name)
        + ("(U)" if port.link == "up" else "(D)")
        for port in ports
    ]
    for start in range(0, len(names), 4):
        cells = "".join(f"{name:<15} " for name in names[start : start + 4])
        yield f"{'' if start else label:<3}{cells}"


def interfaces(query: Query) -> Iterator[str]:
    """Spantree does not follow a port's load or errors."""
    yield from ("PHY: Physical", "*down: administratively down")
    yield "InUti/OutUti: input utility/output utility"
    yield "Interface                   PHY   Protocol  InUti OutUti   inErrors  outErrors"
    for port in switching.interfaces_of(query):
        for indent, each in [("", port), *(("  ", member) for member in port.members)]:
            physical = {"up": "up", "shut": "*down"}.get(each.link, "down")
            states = f"{physical:<5} {physical.lstrip('*'):<8}"
            yield f"{indent + each.name:<27} {states}{'--':>7}{'--':>7}{'--':>11}{'--':>11}"


REQUESTS: dict[str, Callable[[Query], Iterable[str]]] = {
    "brief": brief,
    "detail": detail,
    "vlans": vlans,
    "interfaces": interfaces,
}
