"""What becomes of a line that is none of our commands: an error, a warning, or nothing."""

import re
from contextlib import suppress

from controller.config import interfaces
from controller.config.commands.grammar import CommandError, Mismatch, split
from controller.config.commands.session import Session
from controller.config.commands.transcript import Line
from controller.config.errors import closest, quoted
from controller.config.values import folded

_NO_EFFECT = "it does not change which ports forward"
_SEPARATE = "each switch runs as a bridge of its own, so the tree may differ"
_RING = "only spanning tree blocks ports here, so the tree may differ"
_VLANS = "the port carries only the VLANs of its link type"

# Features that switches have and Spantree lacks: how a line starts, the name, and what follows.
# fmt: off
_LACKING = (
    (r"stp (binding |tc-notify )?process|stp link-share", "stp process (MSTP multi-process)",
     "the processes' settings are idle and all ports are in one tree, which may differ"),
    (r"stp v-(stp|vbst)", "stp v-stp (one bridge across an M-LAG pair)", _SEPARATE),
    (r"vpc |spanning-tree (pseudo-information|domain)", "vPC", _SEPARATE),
    (r"mlag ", "MLAG", _SEPARATE),
    (r"evpn ethernet-segment", "EVPN multihoming", _SEPARATE),
    (r"dfs-group \d+ m-lag|peer-link|port (m-lag|drni) |e-trunk \d|switch virtual link",
     "multi-chassis aggregation (M-LAG, DRNI, E-Trunk or VSS)", _SEPARATE),
    (r"switchport mode (fex-fabric|fabricpath|tap|tool)", "FEX, FabricPath and tap ports",
     "the port is an access port"),
    (r"vxlan vlan |member vni |vn-segment ", "VXLAN", "a VLAN ends at this switch's own ports"),
    (r"spanning-tree (root super|mst pvst border)", None, "the tree may differ"),
    (r"erps ring|port erps", "ERPS", _RING),
    (r"rrpp (domain|enable)", "RRPP", _RING),
    (r"sep segment", "SEP", _RING),
    (r"rep segment", "REP", _RING),
    (r"(port )?smart-link group", "Smart Link", _RING),
    (r"switchport backup", "Flex Links", _RING),
    (r"l2protocol.* stp|bpdu-tunnel.* stp|stp bpdu vlan", "BPDU tunnelling",
     "BPDUs end at this bridge, so the tree may differ"),
    (r"bpdu-drop|bpdu disable", "bpdu-drop", "the port heeds BPDUs; `stp bpdu-filter` is near it"),
    (r"stp ignored vlan", "stp ignored vlan", "those VLANs follow their tree"),
    (r"stp (vpls-subinterface|tc-snooping notify)", "spanning tree over VPLS", "it is left out"),
    (r"spanning-tree uplinkfast", "UplinkFast",
     "the priority and costs are not raised as it would raise them, so the tree may differ"),
    (r"(max|least) active-linknumber|link-aggregation selected-port|lacp max-bundle"
     r"|port-channel min-links|mode manual backup", "a limit on an aggregate's active members",
     "every member that is up is active, so the cost may differ"),
    (r"port link-type negotiation", "link-type negotiation (LNP)", "the port carries VLAN 1 only"),
    (r"source template|(inherit )?port-profile|macro apply|clear configuration",
     "a template or macro for interfaces", "the port has only the settings that are written out"),
    (r"switchport (mode )?private-vlan|private-vlan|port (private-vlan|mux-vlan)|mux-vlan",
     "private VLANs", _VLANS),
    (r"port vlan-(mapping|stacking)|qinq |(switchport )?vlan mapping",
     "VLAN mapping and QinQ", _VLANS),
    (r"(port hybrid )?(protocol|ip-subnet|mac)-vlan |voice[- ]vlan ",
     "VLANs by address or protocol", _VLANS),
    (r"port vlan exclude", "port vlan exclude", _VLANS),
    (r"switchport trunk encapsulation isl", "ISL", "the trunk uses 802.1Q"),
    (r"stp (converge|flush|tc-protection interval|log|dispute-protection|agreement-legacy"
     r"|revertive|loopback|pvid-consistency|vlan [\d ]+mcheck)"
     r"|spanning-tree (backbonefast|logging|optimize|bridge assurance|mst simulate|dispute|sso"
     r"|(portfast (edge )?|port type edge |edge-port )bpdufilter default|stack-port|queue"
     r"|lc-issu|bpduguard rate-limit|transmit active|portchannel guard|port-id|bpdu tx)"
     r"|switchport (trunk pruning|trunk native vlan tag|voice vlan [a-z]|phone trunk)",
     None, _NO_EFFECT),
)
# fmt: on
_FEATURES = [(re.compile(pattern), name, effect) for pattern, name, effect in _LACKING]
_OTHER_SUBJECT = re.compile(
    r"vlan [\d,-]+ (name|desc|conf|state|media)|spanning-tree etherchannel guard"
    r"|channel-group recirculation"
)
_MULTI_CHASSIS = re.compile(
    r"(vpc|mlag|dfs-group \d+ m-lag|port (m-lag|drni) group|e-trunk|peer-link) \d"
    r"|vpc peer-link|evpn ethernet-s"
)
_VLAN_LINE = re.compile(r"(port|switchport) (?!.*(security|isolate|desc)).*\bvlan\b")
_OWN_WORDS = ("interface", "region-name", "revision-level", "vlan-mapping", "spanning-tree")


def judge(session: Session, line: Line, error: Mismatch) -> None:
    """Raises where the line must not be passed over."""
    context, text = session.context, " ".join(folded(line.text).split())
    subject = re.sub("^(undo|no) ", "", text) or "?"
    undone = subject != text
    if context.passing in ("output", "answer") and not line.text[0].islower():
        return
    if lack := _lack(subject):
        if context.skipped is None:
            raise CommandError(lack, line.text, split(line.text)[0])
        if not undone:
            session.warn(lack)
        if _MULTI_CHASSIS.match(text) and context.view == "interface":
            _mark(session, "aggregates", "multi_chassis")
        if re.match(r"peer-link \d", text) and context.view == "interface":
            # It carries every VLAN, and between two separate bridges it needs the tree.
            _mark(session, "aggregates", "trunk", "all")
            _mark(session, "aggregates", "enabled", None)
        if subject.startswith("stp process") and not undone:
            context.view = "process"
            return
    elif context.passing == "output" and not _is_ours(subject, context.view):
        return
    elif context.skipped is None:
        raise error
    elif _OTHER_SUBJECT.match(subject):
        context.skipped += 1
    elif error.close or _is_ours(subject, context.view):
        raise error
    elif error.slip:
        session.warn(f"skipped a line: {error.slip}")
    elif _VLAN_LINE.match(subject):
        session.warn(f"skipped a line about VLANs: {quoted(error.word.text)} is not understood")
    else:
        context.skipped += 1
        if context.saved and context.view == "interface" and re.match("ip(v6)? address \\w", text):
            # Only a routed port has an address, and on a router nothing else says that it is one.
            _mark(session, None, "routed")
    if (
        context.saved
        and not line.indented
        and (context.view == "system" or context.dialect == "ios")
    ):
        context.passing = "block"


def _lack(subject: str) -> str | None:
    for pattern, name, effect in _FEATURES:
        if found := pattern.match(subject):
            return f"Spantree lacks {name or quoted(found[0])}; {effect}"
    return None


def _mark(session: Session, section: str | None, key: str, value: object = True) -> None:
    """Sets the key on the view's interfaces, if they are in that section."""
    for name in session.context.interfaces:
        with suppress(ValueError):
            place = interfaces.locate(name, session.draft.keys, session.port_names)
            if place and section in (None, place[0]):
                session.draft.put((*place, key), value)


def _is_ours(subject: str, view: str) -> bool:
    """About spanning tree, or a slip that would make the lines after it act in the wrong view."""
    words = subject.split()
    first = words[1] if len(words) > 1 and "undo".startswith(words[0]) else words[0]
    return (
        first == "st"
        or (view == "region" and first.startswith(("act", "ins", "reg", "rev")))
        or sorted(first) == sorted("stp")
        or first.startswith("stp")
        or (len(first) > 3 and "spanning-tree".startswith(first))
        or bool(closest(first[:20], _OWN_WORDS, 0.85) and not first.endswith("-interface"))
    )
