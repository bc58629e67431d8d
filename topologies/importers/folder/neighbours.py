"""CDP and LLDP neighbours, from the short tables and the detailed lists of five systems."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# fmt: off
PORT = (
    r"(?:Eth-Trunk|Bridge-Aggregation|BAGG|Port-?channel|Po|(?:Ten|Twenty)-\w+?"
    r"|\d{2,3}GE|[XFWH]?GE|XGig[a-z]*|MultiGE|G(?:i[a-z]*)?|F(?:[aio][a-z]*)?|T[ew][a-z]*|Hu[a-z]*"
    r"|E(?:t[a-z]*)?) ?\d{1,4}(?:[/:]\d{1,4}){0,4}"
)
_HEADER = re.compile(
    r"(?i)^\s*(?:Device.ID\s+Local Int|Port\s+Neighbor Device|System Name\s+Local Int"
    r"|Local Int\w*\s+(?:Neighbor|Exptime|Chassis))"
)
_STARTS = re.compile(  # of a detailed entry, where they name the local port
    rf"(?i)^\W*(?:Interface ({PORT}) detected|i?({PORT}) has \d+ neighbor"
    rf"|LLDP neighbor-information of port \d+\[({PORT})\])"
)
# fmt: on
_PORT = re.compile(rf"(?<![\w/-]){PORT}(?![\w/.:-])", re.IGNORECASE)
_GLUED_PORT = re.compile(r"(?<=^.{20})(?:Gi|Fa|Te|Tw|Fo|Hu|Et)\d[\d/]*(?=\s+\d)")
_GLUED_FAR_PORT = re.compile(r"(?<=[\w-])(?:Gig|Fas|Ten|Two|Twe|For|Hun|Eth) \d+(?:/\d+)+$")
_FIELD = re.compile(
    r"(?i)^[\s-]*(Device ID|Chassis id|Port id|Local Intf|Local Port id|System name)"
    r"\s*:\s*\"?([^\"]*)"
)
_CDP_PORTS = re.compile(r"(?i)^\s*Interface:\s*([^,]+),\s*Port ID \(outgoing port\):\s*(.*)")
_MAC = re.compile(r"(?i)\b[0-9a-f]{4}[.-][0-9a-f]{4}[.-][0-9a-f]{4}\b")
_LONGEST = 400  # of a line that can be a table's


class Neighbour(NamedTuple):
    protocol: str
    port: str
    name: str
    far_port: str | None  # some give an address or an index in its place
    chassis: str = ""


def has_table(output: str) -> bool:
    return bool(read(output)) or any(map(_HEADER.match, output.split("\n")))


def read(output: str) -> list[Neighbour]:
    lines = [line.rstrip() for line in output.split("\n") if len(line) <= _LONGEST]
    return [*_tables(lines), *_details(lines)]


def _tables(lines: list[str]) -> Iterator[Neighbour]:
    """Columns shift with long names, so a row is read by where its two ports are."""
    header, above = "", ""
    for line in lines:
        if _HEADER.match(line):
            header, above = line.strip().lower(), ""
        elif re.match(r"\s*(Total |.*\w ?: |.*:$)", line) or _STARTS.match(line):
            header = ""
        elif header and (row := _row(header, line, above)):
            yield row
        above = line.strip() if len(line.split()) == 1 else ""


def _row(header: str, line: str, above: str) -> Neighbour | None:
    protocol = "CDP" if "platform" in header else "LLDP"
    name_first = header.startswith(("device", "system"))
    if name_first:  # IOS leaves no space after a name or a platform that fills its column
        line = (_GLUED_PORT if protocol == "LLDP" else _GLUED_FAR_PORT).sub(r" \g<0>", line)
    # A name such as `E1` looks like a port, but the local port stands before its hold time.
    ports = list(_PORT.finditer(line))
    if header.startswith("device"):
        ports = ports[next((n for n, p in enumerate(ports) if _holds(line, p)), len(ports)) :]
    elif name_first:
        ports = [port for port in ports if port.start()]
    if not ports or (not name_first and line[: ports[0].start()].strip()):
        return None
    near, far = ports[0], ports[-1] if ports[1:] else None
    if header.startswith("device") and far and far.end() < len(line):
        far = None  # a part of the platform's name
    if name_first:
        name = line[: near.start()].strip() or above
    else:
        if header.endswith(("system name", "neighbor device")) and ports[2:]:
            far = ports[1]
        rest = line[near.end() : far.start()] + line[far.end() :] if far else line[near.end() :]
        words = [word for word in _MAC.sub("", rest).split() if not word.isdecimal()]
        name = words[-1 if header.endswith("name") else 0] if words else ""
    chassis = _MAC.search(line)
    return Neighbour(
        protocol, near[0], name, far[0] if far else None, chassis[0] if chassis else ""
    )


def _holds(line: str, port: re.Match[str]) -> bool:
    return bool(re.match(r"\s+\d+(\s|$)", line[port.end() :]))


def _details(lines: list[str]) -> Iterator[Neighbour]:
    """An entry ends where a field comes again, or the next port's heading does."""
    entry: dict[str, str] = {}
    heading = ""
    for line in (*lines, "----------"):
        start, field = _STARTS.match(line), _FIELD.match(line)
        key = field[1].lower().replace("local port id", "local intf") if field else ""
        opens = key == "device id" or (key in ("chassis id", "local intf") and key in entry)
        if start or opens or line.startswith("----------"):
            port = entry.get("local intf", heading)
            name = entry.get("device id") or entry.get("system name", "")
            if _PORT.fullmatch(port) and "port id" in entry:
                protocol = "CDP" if "device id" in entry else "LLDP"
                far = entry["port id"] if _PORT.fullmatch(entry["port id"]) else None
                yield Neighbour(protocol, port, name, far, entry.get("chassis id", ""))
            entry = {}
        if start:
            heading = next(filter(None, start.groups()))
        elif re.match(
            r"(?i)\W*(Interface \S+ detected|\S+ has \d+ neighbor|LLDP neighbor-inf)", line
        ):
            heading = ""  # a management port's
        elif field:
            entry.setdefault(key, field[2].strip())
        elif ports := _CDP_PORTS.match(line):
            entry |= {"local intf": ports[1].strip(), "port id": ports[2].strip()}
