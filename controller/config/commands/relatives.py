"""The commands that Cisco NX-OS and Arista EOS have beside IOS's, or in place of them."""

from controller.config import values
from controller.config.commands import actions, cisco, switchport, views
from controller.config.commands.actions import Flag, Value
from controller.config.commands.grammar import Command, Match
from controller.config.commands.session import Session

_STP = "[no] spanning-tree"
_EOS_MODES = {"rapid-pvst": "pvst", "rstp": "rstp"}


def _eos_portfast(session: Session, match: Match) -> None:
    """Unlike IOS's, it makes an edge port of a trunk too."""
    edge = "network" not in match and "normal" not in match
    for place in session.places(match):
        session.draft.put((*place, "edge"), None if "undo" in match else edge)


def _ports_start_routed(session: Session, match: Match) -> None:
    routed = ("undo" in match) != ("routed" in match) and "access" not in match
    session.draft.put(("default_port", "routed"), routed or None)


def _automatic(session: Session, match: Match) -> None:
    for place in session.places(match):
        session.draft.put((*place, "cost" if "cost" in match else "point_to_point"), None)


def _eos_mode(session: Session, match: Match) -> None:
    word = "mstp" if "undo" in match else list(match.words)[-1]
    if word == "backup":
        session.warn("Spantree lacks backup interface pairs; the bridge runs no spanning tree")
    session.draft.put(("enabled",), False if word in ("none", "backup") else None)
    actions.change_mode(session, _EOS_MODES.get(word, "mstp"))


def _eos_hello(session: Session, match: Match) -> None:
    seconds = None if "undo" in match else max(1, round(match.values["<milliseconds>"] / 1000))
    session.draft.put(("timers", "hello"), seconds)


def _join_trunk_group(session: Session, match: Match) -> None:
    context, name = session.context, match.values["<name>"]
    members = values.number_set(context.trunk_groups.get(name, "none"))
    members |= values.number_set(context.vlans)
    context.trunk_groups = context.trunk_groups | {name: values.set_text(members)}


_VLANS = "{vlan|vlan-id} <vlans>"
_EOS_TREES = f"[{_VLANS}|mst <instances>]"

# fmt: off
_NXOS_SYSTEM = (
    Command("switchname <name>",
            "The name in this shell's prompt", views.sysname, writes=False, partial=True),
    Command("[no] system default switchport",
            "Ports are bridged, or with 'no' routed, unless set otherwise", _ports_start_routed,
            partial=True),
    Command("[no] system default switchport shutdown",
            "Ports are shut unless set otherwise", cisco.PortDefault("shutdown"), partial=True),
    Command(f"{_STP} port type edge default",
            "Ports that are not trunks are edge ports", cisco.PortDefault("portfast")),
    Command(f"{_STP} port type {{normal|network}} default",
            "Ports are not edge ports unless set otherwise", cisco.no_portfast_by_default),
    Command(f"{_STP} port type edge bpduguard default",
            "Shut an edge port that hears a BPDU", Flag("bpdu_protection")),
)

_NXOS_INTERFACE = (
    Command(f"{_STP} port type = {{edge [trunk]|network|normal}}",
            "Whether the port is for hosts, and forwards at once", cisco.portfast),
    Command("spanning-tree [vlan <vlans>|mst <instances>] cost auto",
            "The cost follows the speed", _automatic),
    Command("spanning-tree link-type auto",
            "The link's type follows its duplex", _automatic),
    Command("channel-group <aggregate> force [mode {on|active|passive}]",
            "Join a port channel", switchport.join_channel),
)

_EOS_SYSTEM = (
    Command(f"{_STP} mode = {{mstp|rstp|rapid-pvst|backup|none}}",
            "The protocol", _eos_mode),
    Command(f"{_STP} {_VLANS}",
            "A VLAN's tree on or off", Flag("enabled", default=True)),
    Command(f"{_STP} {_EOS_TREES} priority = <priority>",
            "The bridge's priority; the lowest becomes root", Value("priority")),
    Command(f"{_STP} {_EOS_TREES} root = {{primary|secondary}}",
            "Fix the priority at 8192 or 16384", Value("root")),
    Command(f"{_STP} hello-time = <milliseconds>",
            "Hello Time", _eos_hello),
    Command(f"{_STP} forward-time = <forward-delay>",
            "Forward Delay", Value("timers.forward_delay")),
    Command(f"{_STP} max-age = <max-age>",
            "Max Age", Value("timers.max_age")),
    Command(f"{_STP} max-hops = <hops>",
            "How far information travels in a region", Value("max_hops")),
    Command(f"{_STP} edge-port bpduguard default",
            "Shut an edge port that hears a BPDU", Flag("bpdu_protection")),
    Command(f"{_STP} guard loop default",
            "Loop guard on every port", cisco.PortDefault("loop_protection")),
    Command("switchport default mode {access|routed}",
            "What ports are unless set otherwise", _ports_start_routed, partial=True),
    Command("trunk group <name>",
            "Only this group's trunks carry the VLANs just named", _join_trunk_group, partial=True),
)

_EOS_INTERFACE = (
    Command(f"{_STP} {_EOS_TREES} cost = <cost>",
            "The port's path cost", Value("cost")),
    Command(f"{_STP} {_EOS_TREES} port-priority = <port-priority>",
            "The port's priority", Value("priority")),
    Command(f"{_STP} portfast [edge|network|normal]",
            "Whether the port is for hosts, and forwards at once", _eos_portfast),
    Command(f"{_STP} portfast auto",
            "A port that hears no BPDU becomes an edge port", actions.nothing, writes=False),
    Command("speed [forced|auto] <eos-speed>",
            "The speed that decides the default cost", Value("speed"), partial=True),
    Command("switchport mode trunk phone",
            "Carry the native VLAN and the phone's", switchport.phone_trunk),
    Command("[no] switchport phone vlan = <vlan>",
            "The phone's VLAN", switchport.phone_vlan, partial=True),
    Command("switchport trunk group <name>",
            "Carry this group's VLANs", switchport.trunk_group),
)
# fmt: on

VIEWS = {
    "nxos": {"system": _NXOS_SYSTEM, "interface": _NXOS_INTERFACE},
    "arista": {"system": _EOS_SYSTEM, "interface": _EOS_INTERFACE},
}
