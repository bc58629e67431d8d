"""Tells from a text whose commands it holds, and whether it is a whole saved configuration."""

import re
from typing import Literal, NamedTuple

from controller.config.commands import other_systems

Dialect = Literal["vrp", "ios"]  # Comware is near enough to VRP to share its table

# `display current-configuration` starts with this, since it shows no vendor's switch.
OWN_HEADER = "! Spantree"


class Origin(NamedTuple):
    dialect: Dialect
    vendor: str | None = None  # only of a whole saved configuration, or of NX-OS's or EOS's lines
    saved: bool = False
    vrp8: bool = False  # saved from a CloudEngine or NetEngine, which have no `active` line
    doubt: str | None = None
    implied: tuple[str, ...] = ()  # lines that hold on this switch, though it does not save them


def _lines(*starts: str) -> re.Pattern[str]:
    return re.compile(rf"^(?:{'|'.join(starts)})", re.MULTILINE)


_IOS = _lines(
    r"[\w.-]+\(config[\w-]*\)#",
    r"(?:[\w.-]+[#>] ?)?(?:conf\w* t|sh\w* (?:run|span))",
    r"(?:no )?(?:spa[a-z-]* |sw[a-z]* (?:mo|ac|tr|non)|switchport|channel-group |hostname )",
    r"no shut|do sh|router (?:ospf|eigrp|bgp) \d|ip helper-address ",
)
_VRP = _lines(r"[<\[][^\n]*[>\]]\w", r"(?:undo |sysname |stp |port |sys$|system-view|vlan batch)")
_H3C = _lines(
    r"version [3579]\.\d\S* \w",
    r"(?:undo )?(?:stp global |irf |port (?:link-mode|link-aggregation|access|trunk permit) )",
    r"port hybrid vlan .*tagged",
    r"interface (?:vlan-interface|bridge-aggregation|ten-gig|fortygig|m-gig)",
)
_HUAWEI = _lines(
    r"!software version|vlan batch |eth-trunk |port (?:default vlan|trunk allow-pass) ",
    r"interface (?:vlanif|eth-trunk|meth|xgig|\d+ge)",
)
_NXOS = _lines(
    r"!command: show (?:running|startup)-config[^\n]*\n!(?:time|running|startup|no conf)",
    r"version (?:\d|10)\.\d+\(\d|boot (?:nxos|kickstart) |vdc \S+ id \d|switchname |vpc domain ",
    r"(?:no )?feature [a-z][\w -]*$|(?:no )?system default switchport|interface mgmt0$",
    r"(?:\S+#)? ?spanning-tree port type ",
)
_EOS = _lines(
    r"! device: .*eos|! boot system \S+\.swi|!rancid-content-type: arista|mlag configuration",
    r"transceiver qsfp default-mode|service routing protocols model|no aaa root|management api ",
    r"vlan internal order |interface management ?\d+$|switchport default mode ",
    r"(?:no )?spanning-tree (?:mode (?:mstp|none)$|vlan-id |edge-port )",
)
_EOS_LAYOUT = _lines(r"interface Ethernet[1-9][\d/]* *\n   \S")
_IOS_PORT = _lines(r"interface (?:(?:fast|\w*gigabit)ethernet|ethernet ?(?:0|\d+/0$))")
_ETHERNET = _lines(r"interface ethernet ?\d")
_NO_SPEED = (
    "{} does not save a port's speed, so Ethernet ports without a 'speed' line are taken for 10G"
)
_VRP5 = _lines(r"cluster enable|ntdp enable|interface x?(?:gigabit)?ethernet ?0/0/[1-9]")
_VRP8 = _lines(
    r"!software version v[38]00|portswitch|device board|interface (?:\d*ge ?\d|meth0/0/0)"
)
_INTERFACE = _lines(r"interface (?:\S*ethernet|\d*ge|\S*gige|eth-trunk|\S+-\S+|vlanif) ?\d")
_OWN = _lines(re.escape(OWN_HEADER.lower()), r"interface (?:\d+|\S+-eth\d+)$")
_TYPED = _lines(r"(?:sys|system-view|q|quit|exit|conf\w* t\w*)$")
_EXCERPT = _lines(r"\S*(?:dis\w* (?:th|cu\S* \w)|(?:do )?sh\w* run\S* int)")
_NAMED = _lines(r"sysname |hostname |version \d+\.\d|!software version")
_ON_OR_OFF = _lines(r"(?:undo )?stp (?:global )?(?:enable|disable)")
_MAY_BE_OFF = (
    "no line turns spanning tree on, and many H3C models then have it off; "
    "it runs here, unless the bridge has 'enabled: false'"
)
_END = _lines(r"(?:return|end)\W*$")


def identify(text: str) -> Origin:
    """Raises OtherSystem for a configuration that cannot be read."""
    other_systems.refuse(text)
    laid_out_as_eos = bool(_EOS_LAYOUT.search(text))
    text = "\n".join(filter(None, (" ".join(line.split()) for line in text.lower().split("\n"))))
    ios, vrp = len(_IOS.findall(text)), len(_VRP.findall(text))
    # Each kind of line counts once, since EOS has `feature` lines too, in its hardware profiles.
    nxos, eos = (len({line[:8] for line in signs.findall(text)}) for signs in (_NXOS, _EOS))
    eos += laid_out_as_eos
    if (nxos or eos) and ios + nxos + eos > vrp and not _IOS_PORT.search(text):
        return _relative(text, "nxos" if nxos > eos else "arista")
    if ios > vrp:
        return Origin("ios", "cisco", saved=True) if _is_saved(text, "!") else Origin("ios")
    if not _is_saved(text, "#"):
        return Origin("vrp")
    if len(_H3C.findall(text)) > len(_HUAWEI.findall(text)):
        unsaid = _NAMED.search(text) and not _ON_OR_OFF.search(text)
        return Origin("vrp", "h3c", saved=True, doubt=_MAY_BE_OFF if unsaid else None)
    # With no sign of either, only VRP 8 saves a region that it has not been told to activate.
    vrp8 = bool(_VRP8.search(text) or not _INTERFACE.search(text)) and not _VRP5.search(text)
    return Origin("vrp", "huawei", saved=True, vrp8=vrp8)


def likely_vendor(text: str, dialect: Dialect) -> str:
    """Of typed lines that are known to be some switch's."""
    text = re.sub(r"(?m)^(?:\[[^\]\n]*\])? *", "", text.lower())
    h3c = len(_H3C.findall(text)) > len(_HUAWEI.findall(text))
    return "cisco" if dialect == "ios" else "h3c" if h3c else "huawei"


def _relative(text: str, vendor: str) -> Origin:
    """NX-OS has no separators. It saves `switchport` only on models whose ports start routed."""
    lines = set(text.split("\n"))
    routed = vendor == "nxos" and "switchport" in lines and "no switchport" not in lines
    saved = _is_saved(text, "!") or bool(
        re.search(r"(?m)^(version \d|vdc |!command)", text) and not _TYPED.search(text)
    )
    title = "NX-OS" if vendor == "nxos" else "EOS"
    doubt = _NO_SPEED.format(title) if _ETHERNET.search(text) else None
    implied = ("no system default switchport",) * (routed and saved)
    return Origin("ios", vendor, saved, doubt=doubt, implied=implied)


def _is_saved(text: str, separator: str) -> bool:
    """A switch puts separators between its sections, and never saves `quit` or `system-view`."""
    end = _END.search(text)
    saved = text[: end.start()] if end else text
    if saved.split("\n").count(separator) < 2 or _OWN.search(saved):
        return False
    if _TYPED.search(saved) and not (
        end and _NAMED.search(saved) and text.count(f"\n{separator}\n") > 8
    ):
        return False
    if _NAMED.search(saved):
        return True
    if _EXCERPT.search(saved):
        return False
    sections = _INTERFACE.search(saved) or _H3C.search(saved)
    return text.startswith(separator) and bool(end or sections)
