"""What a switch showed of its own spanning tree: its address, and its ports' roles."""

import re
from typing import NamedTuple

from controller.config import values
from topologies.importers.folder.neighbours import PORT

_MAC = r"((?:[0-9a-f]{4}[.-]){2}[0-9a-f]{4}|(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2})"
_ADDRESSES = [  # the surest first
    re.compile(start + _MAC, re.IGNORECASE | re.MULTILINE)
    for start in (
        r"^ *Bridge ID +Priority .{1,80}\s{1,80}Address +",
        r"^ *Bridge +address +",
        r"^ *Bridge Identifier has priority .{1,40}address ",
        r"^ *(?:CIST Bridge|Bridge ID) *: *\d+ *\. *",
        r"^ *(?:VLANID|MSTID) +BridgeID .*\n-+ *\n *\d+ +\d+ *\.",
        r"^ *(?:System bridge MAC address|The bridge MAC)\W{1,20}",
        r"^[! ]*(?:Base ethernet|System) MAC Address *: *",
        r"^ *Protocol Status *: *Disabled(?:\n.{0,80}){1,8}?\n *MAC address *: *",
    )
]
_ROLES = {
    "root": "root",
    "desg": "designated",
    "desi": "designated",
    "altn": "alternate",
    "alte": "alternate",
    "back": "backup",
    "mstr": "master",
    "mast": "master",
}
_ROLE = rf"(?P<role>{'|'.join(_ROLES)})[a-z]*"
# fmt: off
_HEADINGS = [re.compile(each) for each in (  # of a tree: its kind, and its number
    r"(?i)(?:#+ +)?(VLAN|VL|MST)(\d{1,4})(?: +vlans mapped.*| is executing .*)?",
    r"-+\[(CIST|MSTI|VLAN) ?(\d{0,4})(?: Global Info\]|\]? ?\[?Port\d).*",
    r"(CIST|MSTI|VLAN) ?(\d{0,4}) (?:Global |Port )?[Ii]nformation:",
)]
_ROWS = [re.compile(each, re.IGNORECASE) for each in (
    rf"(?P<port>{PORT}) +{_ROLE} +[a-z]+[ *]+(?P<cost>\d{{1,9}}) .*",
    rf"(?:Port \d+ \()?(?P<port>{PORT})(?:,[^)]*)?\)? of (?:VLAN|MST)\d+ is {_ROLE} .*",
    rf"(?P<tree>\d{{1,4}}) +(?P<port>{PORT}) +{_ROLE} +[a-z]+"
    r"(?: +\w+ +(?P<cost>\d{1,9}) )?.*",
)]
# fmt: on
# Huawei's and H3C's long form has a block for each port.
_PORT_BLOCK = re.compile(rf"(?:-+\[.*Port\d+\(|Port Name *: *)({PORT})(?:\).*)?", re.IGNORECASE)
_ROLE_FIELD = re.compile(rf"Port role *: *(?:CIST |MSTI )?{_ROLE} port.*", re.IGNORECASE)


class Role(NamedTuple):
    port: str
    tree: int
    per_vlan: bool | None  # whether the tree is a VLAN's; Huawei's brief table does not say
    role: str
    cost: int | None = None


def address(outputs: list[str]) -> str | None:
    found = (pattern.search(output) for pattern in _ADDRESSES for output in outputs)
    return next((values.mac(each[1]) for each in found if each), None)


def roles(output: str) -> list[Role]:
    """Where a port was shown twice, the later counts."""
    found = []
    tree = per_vlan = port = None
    for line in (line.strip() for line in output.split("\n") if len(line) < 200):
        if heading := _matched(_HEADINGS, line):
            tree, per_vlan = int(heading[2] or 0), heading[1].upper().startswith("VL")
        if block := _PORT_BLOCK.fullmatch(line):
            port = block[1]
        elif row := _matched(_ROWS, line) or (port and _ROLE_FIELD.fullmatch(line)):
            said = {"port": port, "tree": None, "cost": None} | row.groupdict()
            role, cost = _ROLES[row["role"].lower()], int(said["cost"] or 0) or None
            if said["tree"]:
                found.append(Role(row["port"], int(said["tree"]), None, role, cost))
            elif said["port"] and tree is not None:
                found.append(Role(said["port"], tree, per_vlan, role, cost))
            port = None
    return list({each[:3]: each for each in found}.values())


def _matched(patterns: list[re.Pattern[str]], line: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(line) for pattern in patterns)), None)
