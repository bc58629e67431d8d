"""OpenFlow 1.3 messages as bytes.

An app's message is taken as the framework has serialised it. Only the parts that must change are
read, so everything else reaches the switch exactly as it was, whoever has defined it.
"""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

ANY = 0xFFFFFFFF  # port, group or buffer
ALL_TABLES = 0xFF
ALL_GROUPS, ALL_METERS = 0xFFFFFFFC, 0xFFFFFFFF
TABLE, NORMAL, FLOOD, ALL = range(0xFFFFFFF9, 0xFFFFFFFD)  # ports

Malformed = struct.error

_HEADER = struct.Struct("!BBHI")
_FLOW_MOD = struct.Struct("!QQBBHHHIIIH2x")
_LISTED = struct.Struct("!2xB9xHHHH4xQ16x")
_FLOW_REQUEST = struct.Struct("!B3xII4xQQ")
_PACKET_OUT = struct.Struct("!IIH6x")
_GROUP_MOD = struct.Struct("!HBxI")
_MULTIPART = struct.Struct("!HH4x")
_MAX_BODY = 0xFFFF - _HEADER.size - _MULTIPART.size
_BASIC = 0x8000 << 7

# By field, its value and mask. The standard fields go by their numbers.
Fields = dict[int, tuple[int, int]]
IN_PORT, ETH_DST, ETH_SRC, IPV4_SRC, IPV4_DST = 0, 3, 4, 11, 12
ARP_SPA, ARP_TPA, IPV6_DST = 22, 23, 27
FlowId = tuple[int, int, frozenset[tuple[int, tuple[int, int]]]]
NO_MATCH = bytes.fromhex("0001 0004 00000000")


class Type(IntEnum):
    HELLO = 0
    ERROR = 1
    ECHO_REQUEST = 2
    ECHO_REPLY = 3
    EXPERIMENTER = 4
    FEATURES_REQUEST = 5
    SET_CONFIG = 9
    PACKET_IN = 10
    FLOW_REMOVED = 11
    PACKET_OUT = 13
    FLOW_MOD = 14
    GROUP_MOD = 15
    REQUEST = 18
    REPLY = 19
    BARRIER = 20
    BARRIER_REPLY = 21
    ROLE_REQUEST = 24
    SET_ASYNC = 28
    METER_MOD = 29


class Listing(IntEnum):
    FLOWS = 1
    AGGREGATE = 2
    TABLES = 3
    GROUP_COUNTERS = 6
    GROUPS = 7
    METER_COUNTERS = 9
    METERS = 10
    TABLE_FEATURES = 12
    PORTS = 13


class Command(IntEnum):
    ADD = 0
    MODIFY = 1
    MODIFY_STRICT = 2
    DELETE = 3
    DELETE_STRICT = 4


class Change(IntEnum):
    """Of a group or a meter."""

    ADD = 0
    MODIFY = 1
    DELETE = 2


def number(data: bytes, start: int = 0, size: int | None = None) -> int:
    return int.from_bytes(data[start : start + size if size else None], "big")


def put(data: bytes, start: int, size: int, value: int) -> bytes:
    return data[:start] + value.to_bytes(size, "big") + data[start + size :]


def message(kind: int, xid: int, body: bytes = b"") -> bytes:
    return _HEADER.pack(4, kind, _HEADER.size + len(body), xid) + body


def xid_of(data: bytes) -> int:
    return number(data, 4, 4)


def pieces(data: bytes, length_at: int = 2) -> Iterator[bytes]:
    """Messages, instructions, actions, buckets or entries, each of which gives its own length."""
    at = 0
    while at < len(data):
        length = number(data, at + length_at, 2)
        if not 8 <= length <= len(data) - at:
            raise Malformed("a length is wrong")
        yield data[at : at + length]
        at += length


def resized(piece: bytes, length_at: int = 2) -> bytes:
    return piece[:length_at] + struct.pack("!H", len(piece)) + piece[length_at + 2 :]


def _match_and_rest(data: bytes) -> tuple[bytes, bytes]:
    end = number(data, 2, 2) + 7 & ~7
    return data[:end], data[end:]


def fields_of(match: bytes) -> Fields:
    """As a switch compares them: a full mask is no mask, and an empty one is no field."""
    fields, rest = {}, match[4 : number(match, 2, 2)]
    while rest:
        head, size = struct.unpack_from("!3sB", rest)
        body, rest, field = rest[4 : 4 + size], rest[4 + size :], number(head) >> 1
        if head.startswith(b"\xff\xff"):
            field, body = field << 32 | number(body, 0, 4), body[4:]
        value, mask = number(body), (1 << 8 * len(body)) - 1
        if head[2] & 1:
            value, mask = divmod(value, 1 << 4 * len(body))
        if mask:
            fields[field ^ _BASIC] = value & mask, mask
    return fields


class FlowMod(NamedTuple):
    """It also stands for a listed flow, and for the flows that a request asks for."""

    cookie: int = 0
    cookie_mask: int = 0
    table: int = 0
    command: int = Command.ADD
    idle_timeout: int = 0
    hard_timeout: int = 0
    priority: int = 0
    buffer: int = ANY
    out_port: int = ANY
    out_group: int = ANY
    flags: int = 0
    match: bytes = NO_MATCH
    instructions: bytes = b""

    @classmethod
    def read(cls, data: bytes) -> "FlowMod":
        return cls._make((*_FLOW_MOD.unpack_from(data, 8), *_match_and_rest(data[48:])))

    @classmethod
    def listed(cls, entry: bytes) -> "FlowMod":
        table, priority, idle, hard, flags, cookie = _LISTED.unpack_from(entry)
        rest = flags, *_match_and_rest(entry[48:])
        return cls(cookie, 0, table, Command.ADD, idle, hard, priority, ANY, ANY, ANY, *rest)

    @classmethod
    def requested(cls, request: bytes) -> "FlowMod":
        table, port, group, cookie, mask = _FLOW_REQUEST.unpack_from(request, 16)
        return cls(cookie, mask, table, out_port=port, out_group=group, match=request[48:])

    def encode(self, xid: int = 0) -> bytes:
        body = _FLOW_MOD.pack(*self[:-2]) + self.match + self.instructions
        return message(Type.FLOW_MOD, xid, body)

    def as_entry(self, counters_from: bytes) -> bytes:
        head = put(put(counters_from[:48], 2, 1, self.table), 12, 2, self.priority)
        return resized(head + self.match + self.instructions, 0)

    def as_request(self, xid: int) -> bytes:
        wanted = self.table, self.out_port, self.out_group, self.cookie, self.cookie_mask
        return request(Listing.FLOWS, xid, _FLOW_REQUEST.pack(*wanted) + self.match)

    @property
    def id(self) -> FlowId:
        return self.table, self.priority, frozenset(fields_of(self.match).items())

    @property
    def is_strict(self) -> bool:
        return self.command in (Command.MODIFY_STRICT, Command.DELETE_STRICT)

    @property
    def deletes(self) -> bool:
        return self.command in (Command.DELETE, Command.DELETE_STRICT)

    @property
    def removal(self) -> "FlowMod":
        return FlowMod(
            0, 0, self.table, Command.DELETE_STRICT, 0, 0, self.priority, match=self.match
        )


class PacketOut(NamedTuple):
    buffer: int
    in_port: int
    actions: bytes
    frame: bytes

    @classmethod
    def read(cls, data: bytes) -> "PacketOut":
        buffer, in_port, length = _PACKET_OUT.unpack_from(data, 8)
        return cls(buffer, in_port, data[24 : 24 + length], data[24 + length :])

    def encode(self, xid: int = 0) -> bytes:
        head = _PACKET_OUT.pack(self.buffer, self.in_port, len(self.actions))
        return message(Type.PACKET_OUT, xid, head + self.actions + self.frame)


class GroupMod(NamedTuple):
    command: int
    kind: int
    group: int
    buckets: bytes

    @classmethod
    def read(cls, data: bytes) -> "GroupMod":
        return cls._make((*_GROUP_MOD.unpack_from(data, 8), data[16:]))

    @classmethod
    def listed(cls, entry: bytes) -> "GroupMod":
        return cls(Change.MODIFY, entry[2], number(entry, 4, 4), entry[8:])

    def encode(self, xid: int = 0) -> bytes:
        return message(Type.GROUP_MOD, xid, _GROUP_MOD.pack(*self[:-1]) + self.buckets)

    @property
    def chooses(self) -> bool:
        """Whether it uses one bucket of several: a select or a fast-failover group."""
        return self.kind in (1, 3)


def request(listing: int, xid: int, body: bytes = b"") -> bytes:
    return message(Type.REQUEST, xid, _MULTIPART.pack(listing, 0) + body)


def listing_of(data: bytes) -> int:
    return number(data, 8, 2)


def has_more(reply: bytes) -> bool:
    return bool(reply[11] & 1)


def replies(listing: int, xid: int, entries: Iterable[bytes]) -> Iterator[bytes]:
    body = bytearray()
    for entry in entries:
        if len(body) + len(entry) > _MAX_BODY:
            yield message(Type.REPLY, xid, _MULTIPART.pack(listing, 1) + body)
            body.clear()
        body += entry
    yield message(Type.REPLY, xid, _MULTIPART.pack(listing, 0) + body)
