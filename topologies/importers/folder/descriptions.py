"""The neighbours that ports' descriptions name."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from controller.config import interfaces
from topologies.importers.folder.device import Device
from topologies.importers.folder.devices import Devices
from topologies.importers.folder.neighbours import PORT

_DESCRIPTION = re.compile(r"(?mi)^(?:\S+[#\]])? *desc\w* +(.{1,240})")
_JOINS = re.compile(r"(?mi)^ *(?:channel-group|eth-trunk|port link-aggregation group) (\d{1,4})\b")
_AFTER = re.compile(
    rf"(?:\.[a-z][\w.-]*?)??[\W_]{{1,6}}(?:(?:port|int\w*|on|via)[\W_]{{1,3}})?({PORT})(?![^\W_]|[/.]\d)",
    re.IGNORECASE,
)
# With only a space or `to` between them, it would be this switch's own port.
_BEFORE = re.compile(rf"(?<![^\W_])({PORT})(?:[.@]| +(?:of|on|at) +)$", re.IGNORECASE)


class Described(NamedTuple):
    port: str
    device: Device
    far_port: str | None  # as it was written


def described(device: Device, devices: Devices) -> Iterator[Described]:
    """Only where a description names one other device."""
    for port, lines in device.blocks.items():
        text = "".join(_DESCRIPTION.findall(lines)[-1:])
        mentions = [(each, devices.named(each[0])) for each in devices.mention.finditer(text)]
        others = [(each, far) for each, far in mentions if far and far is not device]
        if len({far for _, far in others}) == 1:
            name, far = others[0]
            found = _AFTER.match(text, name.end()) or _BEFORE.search(text[: name.start()])
            yield Described(port, far, found[1] if found else None)


def members(device: Device, aggregate: str) -> list[str]:
    number = interfaces.aggregate_number(aggregate)
    joined = ((port, _JOINS.search(lines)) for port, lines in device.blocks.items())
    return [port for port, found in joined if found and int(found[1]) == number]
