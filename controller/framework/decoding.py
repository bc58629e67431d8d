"""Reads the messages that are for Spantree.

The frequent and the large ones are read straight from their bytes. The framework's parser takes a
tenth of a millisecond for each packet-in and each listed flow, which is most of a recovery.
"""

import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from controller.framework import veth
from controller.framework.binding import ofp, ofproto_protocol, parser
from controller.framework.encoding import LEARN, METERED_COPY, RESUBMIT, STACK
from controller.openflow import messages
from controller.openflow.flows import marks
from controller.openflow.messages import (
    Action,
    Flow,
    FlowKey,
    Group,
    Masked,
    Meter,
    PacketIn,
    swap_local,
)
from controller.protocol.ports import Interface

MULTIPART = struct.Struct("!8xHH4x")  # its kind, and whether more follows
_FLOW = struct.Struct("!HB9xHHHH4xQ16x")
_HEAD = struct.Struct("!HH")  # of a match, an instruction or an action: its type and length
_PACKET_IN = struct.Struct("!16xQ2xH")  # its cookie, and the length of its match
_PORT_COUNTERS = struct.Struct("!I20xQ80x")  # the port, and the bytes that it has received
_FIELDS = {0: "in_port", 2: "metadata", 3: "eth_dst", 4: "eth_src", 5: "eth_type"}
_FIELDS |= {6: "vlan_vid", 7: "vlan_pcp"}
_TUNNEL_SOURCES = {"field 1.62", "field 1.218"}  # Open vSwitch's tun_src and tun_ipv6_src
_REPORT = marks.cookie(marks.Kind.REPORT)
_PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


def _padded(length: int) -> int:
    return (length + 7) & ~7


def read_report(data: bytes) -> PacketIn | None:
    """A packet-in's port, metadata and frame. None unless one of our report flows sent it."""
    cookie, length = _PACKET_IN.unpack_from(data)
    if cookie != _REPORT:
        return None
    fields: dict[str, Any] = dict(_match(data[28 : 24 + length]))
    frame, by_tunnel = data[26 + _padded(length) :], not _TUNNEL_SOURCES.isdisjoint(fields)
    return PacketIn(fields["in_port"], fields.get("metadata", 0), frame, by_tunnel)


@lru_cache(maxsize=4096)
def _match(data: bytes) -> messages.Match:
    fields: dict[str, int | Masked] = {}
    while data:
        kind, code, size = struct.unpack_from("!HBB", data)
        body, data = data[4 : 4 + size], data[4 + size :]
        name = _FIELDS.get(code >> 1) if kind == ofp.OFPXMC_OPENFLOW_BASIC else None
        masked = _number(body[: size // 2]), _number(body[size // 2 :])
        whole = swap_local(_number(body)) if name == "in_port" else _number(body)
        fields[name or f"field {kind}.{code}"] = masked if code & 1 else whole
    return messages.match(**fields)


def _entries(reply: bytes) -> Iterator[bytes]:
    """Of a reply whose entries each begin with their length."""
    at = MULTIPART.size
    while at < len(reply):
        length = max(_number(reply[at : at + 2]), 8)
        yield reply[at : at + length]
        at += length


def read_flows(reply: bytes) -> list[Flow]:
    return [_flow(_FLOW.unpack_from(entry), entry[_FLOW.size :]) for entry in _entries(reply)]


def _parts(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Instructions or actions, each as its type and what follows its length."""
    while data:
        kind, length = _HEAD.unpack_from(data)
        yield kind, data[4:length]
        data = data[max(length, 8) :]


@lru_cache(maxsize=16384)
def _flow(head: tuple[int, ...], data: bytes) -> Flow:
    _, table, priority, _, hard_timeout, flags, cookie = head
    length = _HEAD.unpack_from(data)[1]
    key = FlowKey(table, priority, _match(data[4:length]))
    flow = Flow(
        key, cookie, hard_timeout=hard_timeout, watched=bool(flags & ofp.OFPFF_SEND_FLOW_REM)
    )
    for kind, body in _parts(data[_padded(length) :]):
        if kind == ofp.OFPIT_GOTO_TABLE:
            flow = flow._replace(goto=body[0])
        elif kind == ofp.OFPIT_WRITE_METADATA:
            flow = flow._replace(metadata=(_number(body[4:12]), _number(body[12:])))
        elif kind == ofp.OFPIT_CLEAR_ACTIONS:
            flow = flow._replace(actions=(*flow.actions, Action("clear_set")))
        elif kind == ofp.OFPIT_METER:
            flow = flow._replace(meter=_number(body))
        elif kind == ofp.OFPIT_APPLY_ACTIONS:
            flow = flow._replace(actions=(*flow.actions, *(_action(*a) for a in _parts(body[4:]))))
        else:
            flow = flow._replace(actions=(*flow.actions, Action("unknown", kind)))
    return flow


def _action(kind: int, body: bytes) -> Action:
    if kind == ofp.OFPAT_OUTPUT and _number(body[:4]) == ofp.OFPP_CONTROLLER:
        return Action("controller", _number(body[4:6]))
    if kind == ofp.OFPAT_OUTPUT:
        return Action("output", swap_local(_number(body[:4])))
    if kind == ofp.OFPAT_GROUP:
        return Action("group", _number(body[:4]))
    if kind in (ofp.OFPAT_PUSH_VLAN, ofp.OFPAT_POP_VLAN):
        return Action("push_vlan" if kind == ofp.OFPAT_PUSH_VLAN else "pop_vlan")
    if kind == ofp.OFPAT_SET_FIELD:
        ((name, value),) = _match(body[: 4 + body[3]])
        return Action(name, value if isinstance(value, int) else -1)
    if kind == ofp.OFPAT_EXPERIMENTER and body.startswith(METERED_COPY):
        settings = dict(_parts(body[12:]))
        length = _number(settings.get(0, b"\xff\xff")[:2])
        return Action("controller", length, meter=_number(settings.get(5, b"")))
    if kind == ofp.OFPAT_EXPERIMENTER and body.startswith(RESUBMIT):
        return Action("resubmit", body[8])
    for name, start in STACK.items() if kind == ofp.OFPAT_EXPERIMENTER else ():
        if body.startswith(start):
            return Action(name, _number(body[8:12]))
    for name, start in LEARN.items() if kind == ofp.OFPAT_EXPERIMENTER else ():
        if body.startswith(start):
            return Action(name, _number(body[12:20]))
    return Action("unknown", kind)


def read_count(reply: bytes) -> int:
    return _number(reply[MULTIPART.size + 16 :][:4])


def read_counters(reply: bytes) -> dict[int, int]:
    counters = _PORT_COUNTERS.iter_unpack(reply[MULTIPART.size :])
    return {swap_local(port): received for port, received in counters}


def read_meters(reply: bytes) -> list[Meter]:
    return [Meter(_number(entry[4:8]), _number(entry[12:16])) for entry in _entries(reply)]


def read_groups(reply: bytes) -> list[Group]:
    groups = []
    for group in parse(reply).body:
        actions = (action for bucket in group.buckets for action in bucket.actions)
        groups.append(Group(group.group_id, tuple(getattr(each, "port", 0) for each in actions)))
    return groups


def read_generation(reply: bytes) -> int | None:
    number = _number(reply[16:24])
    return None if number == (1 << 64) - 1 else number


def parse(data: bytes) -> Any:
    return parser.msg_parser(_PROTOCOL, *struct.unpack_from("!BBHI", data), data)


def read_port(port: Any) -> tuple[int, Interface]:
    down = port.config & ofp.OFPPC_PORT_DOWN or port.state & ofp.OFPPS_LINK_DOWN
    half_duplex = port.curr & (ofp.OFPPF_10MB_HD | ofp.OFPPF_100MB_HD | ofp.OFPPF_1GB_HD)
    name, live = port.name.decode(errors="replace"), bool(port.state & ofp.OFPPS_LIVE)
    featureless = not (port.curr or port.curr_speed)
    cable = veth.pair_of(name, port.hw_addr) if live else None
    return swap_local(port.port_no), Interface(
        name, not down, port.curr_speed, not half_duplex, port.hw_addr, live, featureless, cable
    )


def read_error(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:
        return f"an error of the vendor's own, {error.exp_type}"
    code = ofp.ofp_error_code_to_str(error.type, error.code)
    return f"{ofp.ofp_error_type_to_str(error.type)}, {code}"
