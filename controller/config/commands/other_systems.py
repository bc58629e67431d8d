"""Tells the configurations of systems that Spantree cannot read, so that none is half read."""

import re

from controller.config.errors import ConfigError

# fmt: off
_SIGNS = {  # how a line starts
    "Cisco IOS XR": r"!! IOS XR|RP/\d+/\w+/CPU\d|interface (MgmtEth|Bundle-Ether)\d",
    "Cisco ASA": r"(ASA|PIX|NGFW) Version \d| +nameif \S+$",
    "Cisco AireOS": r"config (sysname|wlan|mgmtuser) ",
    "Cisco Small Business": r"config-file-header",
    "VyOS or EdgeOS": r"set interfaces ethernet eth\d|[/*#= ]{0,9}(vyos|vyatta)-config-version",
    "Juniper Junos": r"## Last (commit|changed)|set (system host-name|interfaces|protocols|vlans) "
                     r"|(system|interfaces|protocols) \{$",
    "Aruba AOS-CX": r"!Version (ArubaOS|AOS)-CX| +vlan (trunk (allowed|native)|access) \w",
    "ArubaOS (wireless)": r"# ArubaOS \(|netservice svc-|virtual-controller-key ",
    "HPE ProCurve (ArubaOS-Switch)": r"; \S+ Configuration Editor",
    "Dell OS10": r"! Version 10\.\d|interface mgmt ?1/1/1",
    "Dell OS9 (FTOS)": r"! Version [6-9]\.\d|protocol spanning-tree ",
    "FASTPATH (Dell N, Netgear, EdgeSwitch)": r"!System Description | *vlan participation ",
    "Netgear Smart Switch": r"SYSTEM CONFIG FILE ::=",
    "FS FSOS or BDCOM": r"interface T?GigaEthernet\d",
    "NVIDIA Onyx": r"## (Running|Active saved) database|(no )?cli default prefix-modes",
    "Extreme EXOS": r"# Module \w+ configuration|(create|configure) (vlan|stpd) ",
    "Ruckus or Brocade FastIron": r"ver \d+\.\d+\.\w+$|vlan \d+ (name \S+ )?by port",
    "Extreme or Brocade NetIron": r"ver V\d+\.\d|interface ve \d|(no )?dual-mode-default-vlan",
    "Ruijie RGOS": r"version \S*RGOS|interface AggregatePort",
    "Allied Telesis AlliedWare Plus": r"interface port\d+\.\d+\.\d",
    "MikroTik RouterOS": r"#.* by RouterOS|/(interface|ip|system) [a-z]",
    "Fortinet FortiOS": r"#config-version=|config (system|switch) [a-z]",
    "Palo Alto PAN-OS": r"set deviceconfig |<config version=",
    "F5 BIG-IP": r"#TMSH-VERSION|(ltm|net|sys|auth) [a-z-]+ (\S+ )?\{",
    "A10 ACOS": r"!.*Advanced Core OS",
    "ADVA FSP 150": r"remark # (DO NOT EDIT|Database Version)|network-element ne-\d",
    "Nokia SR OS": r"# TiMOS|/?configure (\{|router |card |port \d)",
    "Cumulus Linux or FRR": r"(nv set|net add|frr version) |iface (swp|bridge)",
}
# fmt: on
_SYSTEMS = {name: re.compile(f"^(?:{signs})", re.MULTILINE) for name, signs in _SIGNS.items()}
# IOS's near relatives number or fill their ports in ways of their own.
_STRANGE = re.compile(
    r"^(?:interface (?:\d+/[\d/]+|(?:xe|ge|ce|swp)\d+|(?:\w+ei[_-]|[eg]pon )[\d/]+)$"
    r"| +(?:un)?tagged \S*\d| +switchport (?:general|hybrid) |(?:version|VERSION) [A-Za-z]"
    r"|spanning-tree (?:enable|mode stp)$)",
    re.MULTILINE,
)
_NAMED = re.compile(r"^hostname ", re.MULTILINE)
_FAMILIAR = re.compile(
    r"^(?:\S*[#>\]])? *(?:no |undo )?(?:int[erfac]* +[a-z-]* ?\d|vlan +batch|stp |spa[nigtre-]* "
    r"|sysname |conf\w* t[erminal]*\b|router [a-z]|system-view)",
    re.MULTILINE | re.IGNORECASE,
)
_VLAN = re.compile(r"^(?:\S*[#>\]])? *(?:no |undo )?vlan +\w", re.MULTILINE | re.IGNORECASE)
_LINES_PER_VLAN = 10  # nearly every system has `vlan` lines, so a few among many others say nothing
_WHOLE = 20  # lines; a shorter text with nothing familiar is only an excerpt
_READABLE = "Spantree reads Cisco IOS and NX-OS, Arista EOS, Huawei VRP and H3C Comware"


class OtherSystem(ConfigError):
    def __init__(self, name: str | None) -> None:
        self.system = name or "an unknown system"
        super().__init__(
            f"this is a configuration of {self.system}; {_READABLE}. "
            "Write this switch's settings as keys in a network file"
        )


def named_system(text: str) -> str | None:
    return next((name for name, signs in _SYSTEMS.items() if signs.search(text)), None)


def refuse(text: str) -> None:
    if name := named_system(text):
        raise OtherSystem(name)
    lines = sum(line.lstrip()[:1] not in ("", "!", "#") for line in text.split("\n"))
    familiar = _FAMILIAR.search(text) or _LINES_PER_VLAN * len(_VLAN.findall(text)) >= lines
    if (lines >= _WHOLE and not familiar) or (_NAMED.search(text) and _STRANGE.search(text)):
        raise OtherSystem(None)
