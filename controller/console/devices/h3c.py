"""As H3C's Comware 7 displays itself."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator

from controller.console import switching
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
from controller.protocol import vlans as vlan_sets

_FIELD = " {:<20}: {}"
_COST_STANDARDS = {"dot1t": "Dot1T", "dot1d-1998": "Dot1D", "legacy": "Legacy"}
_SHORT_TYPES = {
    "Ethernet": "Eth",
    "GigabitEthernet": "GE",
    "Ten-GigabitEthernet": "XGE",
    "Twenty-FiveGigE": "WGE",
    "FortyGigE": "FGE",
    "HundredGigE": "HGE",
    "Bridge-Aggregation": "BAGG",
}


def brief(query: Query) -> Iterator[str]:
    if not query.settings.enabled:
        yield from _idle(query)
        return
    heading = "VLAN ID" if query.settings.mode == "pvst" else "MST ID"
    yield f" {heading:<9}{'Port':<36}Role  STP State   Protection"
    for tree in trees(query):
        for port in tree.ports:
            if port.is_up:
                cells = f"{port.view['role'][:4].upper()}  {port.state:<12}{port.guard.upper()}"
                yield f" {tree.own.number:<9}{port.name:<35} {cells}"


def detail(query: Query) -> Iterator[str]:
    if not query.settings.enabled:
        yield from _idle(query)
        return
    for index, tree in enumerate(trees(query)):
        if not query.names_ports:
            yield from [""] * bool(index)
            yield from _instance(tree) if tree.own.is_msti else _tree(tree)
        for port in tree.ports:
            yield from ("", _heading(tree, port))
            yield from _instance_port(port) if tree.own.is_msti else _port(port)


def _heading(tree: TreeFacts, port: PortFacts) -> str:
    """With no global part above it, a port's heading names its tree."""
    if not tree.query.names_ports:
        return port.heading
    return f"----[{_title(tree)}]{port.heading.removeprefix('----')}"


def _title(tree: TreeFacts) -> str:
    number = tree.own.number
    return f"{'MSTI' if tree.own.is_msti else 'VLAN'} {number}" if number else "CIST"


def _idle(query: Query) -> Iterator[str]:
    standard, version = STANDARDS[query.settings.mode]
    fields = {
        "Protocol status": "Disabled",
        "Protocol Std.": standard,
        "Version": version,
        "Bridge-Prio.": query.settings.priority,
        **idle_fields(query),
        "TC Snooping": switched(query.settings.tc_snooping),
    }
    return field_lines(fields, " {:<19}: {}")


def _times(hello: int, max_age: int, forward_delay: int) -> str:
    return f"Hello {hello}s MaxAge {max_age}s FwdDelay {forward_delay}s"


def _tree(tree: TreeFacts) -> Iterator[str]:
    view, settings = tree.view, tree.query.settings
    per_vlan, times = settings.mode == "pvst", _times(**vars(tree.configured_timers))
    root = f"{identity(view['root'])}, {view['external_cost']}"
    mode = "" if per_vlan else f"[Mode {settings.mode.upper()}]"
    yield f"-------[{_title(tree)} Global Info]{mode}-------"
    fields: dict[str, object] = {
        "Protocol status": switched(tree.query.running.engine_of(tree.own.number).running),
        "Bridge ID": identity(view["bridge_id"]),
        "Bridge times": times if per_vlan else f"{times} MaxHops {settings.max_hops}",
        "VlanRoot ID/RPC": root,
        "Root ID/ERPC": root,
        "RegRoot ID/IRPC": f"{identity(view['regional_root'])}, {view['internal_cost']}",
        "RootPort ID": tree.root_port_id,
        "BPDU-Protection": switched(settings.bpdu_protection),
        "Bridge Config-": "",
        "Digest-Snooping": switched(settings.digest_snooping),
        "Root type": tree.root_type,
        "TC or TCN received": tree.changes_received,
        "Time since last TC": tree.last_change[0],
    }
    of_regions = ("Root ID/ERPC", "RegRoot ID/IRPC", "Bridge Config-", "Digest-Snooping")
    yield from _lines(fields, of_regions if per_vlan else ("Protocol status", "VlanRoot ID/RPC"))


def _lines(fields: dict[str, object], left_out: tuple[str, ...]) -> Iterator[str]:
    """A name with an empty value is the first half of the next one."""
    for line in field_lines(fields | dict.fromkeys(left_out), _FIELD):
        yield line.rstrip(": ")


def _role_fields(port: PortFacts) -> dict[str, object]:
    view, standard = port.view, _COST_STANDARDS[port.query.settings.cost_standard]
    return {
        "Port protocol": switched(port.link["stp"]),
        "Port role": f"{view['role'].capitalize()} Port{' (Boundary)' * port.link['boundary']}",
        "Port ID": view["port_id"],
        f"Port cost({standard})": f"Config={port.configured_cost}, Active={view['cost']}",
        "Desg.bridge/port": f"{identity(view['designated_bridge'])}, {view['designated_port']}",
    }


def _protection(port: PortFacts) -> str:
    held = port.view["held_by"] or ""
    active = held.removesuffix("-protection") if held.endswith("-protection") else "none"
    shown = (kind if kind == "none" else kind.upper() for kind in (port.guard, active))
    return "Config={}, Active={}".format(*shown)


def _progress(port: PortFacts) -> dict[str, object]:
    own = port.own
    mapped = own.tree.vlans & port.settings.membership.carried & switching.known_vlans(port.query)
    rapid = own.link.oper_edge or (own.link.send_rstp and (own.agreed or own.role == "root"))
    return {"Rapid transition": own.forwarding and rapid, "Num of VLANs mapped": mapped.bit_count()}


def _port(port: PortFacts) -> Iterator[str]:
    link, settings, times = port.link, port.settings, port.times
    per_vlan = port.query.settings.mode == "pvst"
    point_to_point = str(link["point_to_point"] and port.is_up).lower()
    sent_format = "legacy" if link["protocol"] == "mstp-legacy" else "802.1s"
    wanted_format = settings.compliance.replace("dot1s", "802.1s")
    timers = (
        f"{_times(times.hello, times.max_age, times.forward_delay)} MsgAge {times.message_age}s"
    )
    fields = {
        **_role_fields(port),
        "Port edged": f"Config={switched(settings.edge).lower()}, "
        f"Active={switched(link['edge']).lower()}",
        "Point-to-Point": f"Config={port.configured_link_type}, Active={point_to_point}",
        "Transmit limit": f"{settings.transmit_limit} packets/hello-time",
        "TC-Restriction": switched(settings.tc_restriction),
        "Role-Restriction": switched(settings.role_restriction),
        "Protection type": _protection(port),
        "MST BPDU format": f"Config={wanted_format}, Active={sent_format}",
        "Port Config-": "",
        "Digest-Snooping": switched(settings.digest_snooping),
        **_progress(port),
        "Port times": timers if per_vlan else f"{timers} RemHops {times.remaining_hops}",
    }
    if per_vlan:
        of_regions = ("MST BPDU format", "Port Config-", "Digest-Snooping", "Num of VLANs mapped")
        yield from _lines(fields, ("TC-Restriction", "Role-Restriction", *of_regions))
        return
    yield from _lines(fields, ())
    for direction in ("sent", "received"):
        total, kinds = port.counts(direction)
        yield from (_FIELD.format(f"BPDU {direction}", total), kinds)


def _instance(tree: TreeFacts) -> Iterator[str]:
    view, (master, cost) = tree.view, tree.master
    yield f"-------[{_title(tree)} Global Info]-------"
    fields = {
        "Bridge ID": identity(view["bridge_id"]),
        "RegRoot ID/IRPC": f"{identity(view['regional_root'])}, {view['internal_cost']}",
        "RootPort ID": tree.root_port_id,
        "Root type": tree.root_type,
        "Master bridge": master,
        "Cost to master": cost,
        "TC received": tree.changes_received,
    }
    yield from field_lines(fields, _FIELD)


def _instance_port(port: PortFacts) -> Iterator[str]:
    fields = {
        **_role_fields(port),
        "Protection type": _protection(port),
        **_progress(port),
        "Port times": f"RemHops {port.times.remaining_hops}",
    }
    return field_lines(fields, _FIELD)


def vlans(query: Query) -> Iterator[str]:
    listed = switching.vlans_of(query)
    if "<vlans>" not in query.match:
        others = vlan_sets.text(vlan_sets.of(vlan.number for vlan in listed[1:]))
        included = ", ".join(["1(default)", *filter(None, others.split(","))])
        yield from (f" Total VLANs: {len(listed)}", " The VLANs include:")
        yield from textwrap.wrap(
            included, 79, initial_indent=" ", subsequent_indent=" ", break_on_hyphens=False
        )
        return
    for index, vlan in enumerate(listed):
        yield from [""] * bool(index)
        yield from (f" VLAN ID: {vlan.number}", " VLAN type: Static")
        yield " Route interface: Not configured"
        yield from (f" {label}: VLAN {vlan.number:04}" for label in ("Description", "Name"))
        for label, ports in ("Tagged ports:", vlan.tagged), ("Untagged ports:", vlan.untagged):
            yield f" {label:<16}{'' if ports else 'None'}".rstrip()
            for start in range(0, len(ports), 2):
                yield f"    {''.join(f'{p.name:<29} ' for p in ports[start : start + 2])}".rstrip()


def interfaces(query: Query) -> Iterator[str]:
    yield "Brief information on interfaces in bridge mode:"
    yield "Link: ADM - administratively down; Stby - standby"
    yield "Speed: (a) - auto"
    yield "Duplex: (a)/A - auto; H - half; F - full"
    yield "Type: A - access; T - trunk; H - hybrid"
    yield "Interface            Link Speed   Duplex Type PVID Description"
    for port in switching.interfaces_of(query):
        for each in (port, *port.members):
            name = re.sub("^[A-Za-z-]+", lambda kind: _SHORT_TYPES.get(kind[0], kind[0]), each.name)
            link = {"up": "UP", "shut": "ADM"}.get(each.link, "DOWN")
            speed = f"{switching.speed_text(each.speed)}(a)" if link == "UP" else "auto"
            duplex = f"{'F' if each.full_duplex else 'H'}(a)" if link == "UP" else "A"
            kind = port.link_type[0].upper()
            yield f"{name:<20} {link:<5}{speed:<7} {duplex:<7}{kind:<5}{port.membership.pvid}"


REQUESTS: dict[str, Callable[[Query], Iterable[str]]] = {
    "brief": brief,
    "detail": detail,
    "vlans": vlans,
    "interfaces": interfaces,
}
