"""The little that is read of frames and of matches, and the frame that announces a host."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import NamedTuple

from controller.apps import wire
from controller.protocol.codec import MIN_FRAME

LLDP = 0x88CC
_TAG, _IPV4, _ARP, _RARP = 0x8100, 0x0800, 0x0806, 0x8035
_SENDER_IP_AT = {_IPV4: 12, _ARP: 14}
_SIGNATURE = b"spantree"


class Header(NamedTuple):
    destination: int
    source: int
    tag: int | None
    ethertype: int
    source_ip: str | None

    @property
    def is_unicast(self) -> bool:
        return not is_multicast(self.destination)


@dataclass(slots=True)
class Journey:
    """A frame that the app was told of, from switch to switch."""

    home: int | None = None  # the switch that got it from a host
    exits: dict[int, set[int]] = field(default_factory=dict)  # by switch, the ports named so far
    flooded: bool = False  # by a list of ports
    spread: bool = False  # by FLOOD or ALL
    # By each switch that did so: the tree of that time, and the port that it came in by.
    entrances: dict[int, tuple[int, int]] = field(default_factory=dict)
    strayed: bool = False  # it has crossed a blocked link since it left its host


def is_multicast(mac: int) -> bool:
    return bool(mac >> 40 & 1)


def read(frame: bytes) -> Header:
    def number(start: int, size: int) -> int:
        return int.from_bytes(frame[start : start + size], "big")

    tagged = number(12, 2) == _TAG
    payload = 18 if tagged else 14
    ethertype, source_ip = number(payload - 2, 2), None
    if offset := _SENDER_IP_AT.get(ethertype):
        source_ip = ".".join(map(str, frame[payload + offset :][:4]))
    tag = (number(14, 2) & 0xFFF or None) if tagged else None
    return Header(number(0, 6), number(6, 6), tag, ethertype, source_ip)


def identity(frame: bytes) -> int:
    """The same at every switch, whatever tags and padding the frame has gained or lost."""
    rest = frame[12:]
    while rest[:2] in (b"\x81\x00", b"\x88\xa8"):
        rest = rest[4:]
    return hash((frame[:12], rest.rstrip(b"\0")))


def is_for_many(fields: wire.Fields) -> bool:
    """Whether a match takes only broadcasts or multicasts."""
    mac, ipv4 = (fields.get(each, (0, 0))[0] for each in (wire.ETH_DST, wire.IPV4_DST))
    return is_multicast(mac) or ipv4 >> 28 >= 0xE


def stream_in(fields: wire.Fields) -> tuple[int, object] | None:
    """The IPv4 group that a match is for, and its source. Each can have a tree of its own."""
    address, mask = fields.get(wire.IPV4_DST, (0, 0))
    is_group = mask == 0xFFFFFFFF and address >> 28 == 0xE
    return (address, fields.get(wire.IPV4_SRC)) if is_group else None


def destination_in(fields: wire.Fields) -> int | str | None:
    """The unicast address that a match asks for: a MAC address, or else an IP address."""
    if is_for_many(fields):
        return None
    if (mac := fields.get(wire.ETH_DST)) and mac[1] != 1 << 40:
        return mac[0]
    for name in (wire.IPV4_DST, wire.ARP_TPA):
        if name in fields:
            return str(IPv4Address(fields[name][0] & 0xFFFFFFFF))
    return f"{fields[wire.IPV6_DST][0]:x}" if wire.IPV6_DST in fields else None


def announcement(host: int, tag: int | None) -> bytes:
    """A RARP request from the host, such as a hypervisor sends for a machine that has moved."""
    mac = host.to_bytes(6, "big")
    vlan = (_TAG << 16 | tag).to_bytes(4, "big") if tag else b""
    rarp = _RARP.to_bytes(2, "big") + bytes.fromhex("0001080006040003") + (mac + bytes(4)) * 2
    return (b"\xff" * 6 + mac + vlan + rarp).ljust(MIN_FRAME - len(_SIGNATURE), b"\0") + _SIGNATURE


def is_announcement(frame: bytes) -> bool:
    return len(frame) == MIN_FRAME and frame.endswith(_SIGNATURE) and read(frame).ethertype == _RARP
