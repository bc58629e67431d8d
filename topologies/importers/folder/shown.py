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
_ROLE = rf"({'|'.join(_ROLES)})[a-z]*"
_TREE = re.compile(r"(?:#+ +)?(VLAN|VL|MST)0*(\d{1,4})(?: +vlans mapped.*)?", re.IGNORECASE)
_IOS_ROW = re.compile(rf"({PORT}) +{_ROLE} +[a-z]+[ *]+(\d{{1,9}}) .*", re.IGNORECASE)
_VRP_ROW = re.compile(rf"(\d{{1,4}}) +({PORT}) +{_ROLE} +[a-z]+.*", re.IGNORECASE)
_VRP_TREE = re.compile(r"-+\[(CIST|MSTI|VLAN) ?(\d{0,4}) Global Info\].*")
_VRP_PORT = re.compile(rf"-+\[Port\d+\(({PORT})\)\].*", re.IGNORECASE)
_VRP_ROLE = re.compile(rf"Port role *: *(?:CIST )?{_ROLE} port.*", re.IGNORECASE)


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
        if heading := _TREE.fullmatch(line) or _VRP_TREE.fullmatch(line):
            tree, per_vlan = int(heading[2] or 0), heading[1].upper().startswith("VL")
        elif row := _VRP_ROW.fullmatch(line):
            found.append(Role(row[2], int(row[1]), None, _ROLES[row[3].lower()]))
        elif tree is not None and (row := _IOS_ROW.fullmatch(line)):
            found.append(Role(row[1], tree, per_vlan, _ROLES[row[2].lower()], int(row[3])))
        elif heading := _VRP_PORT.fullmatch(line):
            port = heading[1]
        elif port and tree is not None and (row := _VRP_ROLE.fullmatch(line)):
            found.append(Role(port, tree, per_vlan, _ROLES[row[1].lower()]))
            port = None
    return list({each[:3]: each for each in found}.values())
