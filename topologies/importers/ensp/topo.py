"""The devices and cables of a `.topo` file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from controller.config.errors import quoted
from topologies.importers.reading import ProjectError, over_limit, parse_xml

_SWITCH_MODEL = re.compile("(S|CE)[0-9]{3}", re.IGNORECASE)
_FULL_TYPES = {"GE": "GigabitEthernet", "XGE": "XGigabitEthernet"}
_MAX_INTERFACES = 50_000  # in a whole project
_MAX_DEVICE_INTERFACES = 512
_MOST = {"dev": 2000, "interface": _MAX_INTERFACES, "line": 20_000, "interfacePair": 20_000}


@dataclass(frozen=True, eq=False)
class Device:
    id: str
    label: str
    kind: Literal["switch", "hub", "host"]
    mac: str
    settings: str  # a PC's or a server's
    interfaces: tuple[str, ...]  # in the order in which cables count them


class Plug(NamedTuple):
    device: Device
    port: int  # from 1, over all of the device's interfaces


class Topology(NamedTuple):
    devices: list[Device]
    cables: list[tuple[Plug, Plug]]


def parse(text: str) -> Topology:
    # A project that was set as an exam has a second document after the first.
    root = parse_xml("".join(text.partition("</topo>")[:2]), _MOST)
    if root.tag != "topo":
        raise ProjectError(f"not an eNSP project: it starts with {quoted(root.tag)}, not 'topo'")
    devices: dict[str, Device] = {}
    interfaces = 0
    for device in map(_device, root.iter("dev")):
        if (rival := devices.setdefault(device.id.lower(), device)) is not device:
            raise ProjectError(f"{quoted(device.label)} and {quoted(rival.label)} have the same id")
        interfaces += len(device.interfaces)
        if interfaces > _MAX_INTERFACES:
            raise over_limit(_MAX_INTERFACES, "interfaces")
    cables = [
        (
            _plug(devices, line.get("srcDeviceID", ""), pair.get("srcIndex", "")),
            _plug(devices, line.get("destDeviceID", ""), pair.get("tarIndex", "")),
        )
        for line in root.iter("line")
        for pair in line.findall("interfacePair")
    ]
    for (device, port), uses in Counter(plug for cable in cables for plug in cable).items():
        if uses > 1 and device.kind == "switch":
            interface = quoted(device.interfaces[port - 1])
            raise ProjectError(f"{uses} cables end at {interface} of {quoted(device.label)}")
    return Topology(list(devices.values()), cables)


def _device(element: Element) -> Device:
    model, label = element.get("model", "").strip(), element.get("name", "").strip()[:256]
    is_switch = _SWITCH_MODEL.match(model)
    return Device(
        element.get("id", ""),
        label,
        "switch" if is_switch else "hub" if model.upper() == "HUB" else "host",
        element.get("system_mac", "").strip(),
        element.get("settings", ""),
        tuple(_interfaces(element, label, is_switch=bool(is_switch))),
    )


def _interfaces(device: Element, label: str, *, is_switch: bool) -> Iterator[str]:
    """Most models list each type with a count. CloudEngine lists each interface by itself."""
    counted: Counter[str] = Counter()
    elements = list(device.iter("interface"))
    if len(elements) > _MAX_DEVICE_INTERFACES:
        raise over_limit(_MAX_DEVICE_INTERFACES, f"interfaces on {quoted(label)}")
    for element in elements:
        if "interfaceIndex" in element.attrib:
            place = (element.get(f"{part}Index", "0") for part in ("slot", "card", "interface"))
            yield element.get("type", "GE")[:32] + "/".join(place)[:32]
            continue
        short, count = element.get("interfacename", "")[:32], _number(element.get("count", ""))
        if count is None or counted.total() + count > _MAX_DEVICE_INTERFACES:
            if not is_switch:
                return  # eNSP itself gives some clouds a count below zero
            written = quoted(element.get("count"))
            cause = f"expected up to {_MAX_DEVICE_INTERFACES} in all"
            raise ProjectError(f"{quoted(label)} has an interface count of {written}; {cause}")
        for _ in range(count):  # a switch numbers them from 1, and a router from 0
            yield f"{_FULL_TYPES.get(short, short)}0/0/{counted[short] + is_switch}"
            counted[short] += 1


def _plug(devices: dict[str, Device], device_id: str, written: str) -> Plug:
    device, index = devices.get(device_id.lower()), _number(written)
    if device is None:
        raise ProjectError(f"a cable ends at {quoted(device_id)}, which is no device's id")
    if device.kind == "switch" and (index is None or index >= len(device.interfaces)):
        raise ProjectError(
            f"a cable ends at interface index {quoted(written)} of {quoted(device.label)}, "
            f"which has {len(device.interfaces)} interfaces"
        )
    return Plug(device, (index or 0) + 1)


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(" *[0-9]{1,9} *", text) else None
