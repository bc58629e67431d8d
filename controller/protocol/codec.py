"""Ethernet frames to BPDUs and back: clause 14, the legacy MST format and Cisco's PVST."""

import struct
from collections.abc import Sequence

from controller.protocol.bpdu import TC, TC_ACK, TCN, Bpdu, ConfigId, Frame, Message
from controller.protocol.settings import MAX_MSTIS
from controller.protocol.vectors import MAC_MASK, PORT_MASK, Times, Vector, tree_of

IEEE_ADDRESS = bytes.fromhex("0180c2000000")
PVST_ADDRESS = bytes.fromhex("01000ccccccd")
MIN_FRAME = 60

_LLC = bytes.fromhex("424203")
_SNAP = bytes.fromhex("aaaa0300000c010b")
_TAG = b"\x81\x00"
_TAG_PRIORITY = 7 << 13
_MAX_LENGTH = 1500
_TYPE_CONFIG, _TYPE_RST, _TYPE_TCN = 0x00, 0x02, 0x80
_VERSIONS = {"config": 0, "rst": 2, "mst": 3}

_COMMON = struct.Struct("!HBBBQIQHHHHH")
_RST_SIZE = _COMMON.size + 1
_ORIGIN = struct.Struct("!HHH")
# Where a tagged PVST frame has its VLAN: in the tag, the two bridge IDs and the origin.
_NAMES_VLAN = struct.Struct("!14sH15sH10sH21sH")
_MST = struct.Struct("!HB32sH16sIQB")
_MSTI = struct.Struct("!BQIBBB")
# The legacy format has its length one octet later, the CIST's cost and bridge the other way
# round, whole identifiers in each record, and one octet after the last.
_LEGACY_MST = struct.Struct("!xH32sH16sQIB")
_LEGACY_MSTI = struct.Struct("!HBQIQHB")
_MST_FIXED = 64
_RECORDS_AT = _RST_SIZE + _MST.size


class InvalidBpduError(ValueError):
    """The frame is no BPDU that a bridge may act on."""


def encode(frame: Frame, source: bytes) -> bytes:
    body = _encode_bpdu(frame.bpdu)
    if frame.origin is None:
        header, body = IEEE_ADDRESS + source, _LLC + body
    else:
        if frame.bpdu.kind != "tcn":
            body = body.ljust(_RST_SIZE, b"\0") + _ORIGIN.pack(0, 2, frame.origin)
        header, body = PVST_ADDRESS + source, _SNAP + body
    if frame.tag is not None:
        header += _TAG + struct.pack("!H", _TAG_PRIORITY | frame.tag)
    return (header + struct.pack("!H", len(body)) + body).ljust(MIN_FRAME, b"\0")


def for_each_vlan(data: bytes, vlans: Sequence[int]) -> list[bytes]:
    """An encoded frame as each VLAN of its group sends it. A group of several is always tagged."""
    if len(vlans) <= 1:
        return [data]
    if len(data) < _NAMES_VLAN.size:  # a TCN
        return [encode(Frame(TCN, vlan, vlan), data[6:12]) for vlan in vlans]
    a, tag, b, root, c, bridge, d, origin = _NAMES_VLAN.unpack(data)
    steps = (vlan - origin for vlan in vlans)
    return [_NAMES_VLAN.pack(a, tag + n, b, root + n, c, bridge + n, d, origin + n) for n in steps]


def _encode_bpdu(bpdu: Bpdu) -> bytes:
    """14.3 and 14.4."""
    if bpdu.kind == "tcn":
        return struct.pack("!HBB", 0, 0, _TYPE_TCN)
    flags, vector, times = bpdu.cist
    common = _COMMON.pack(
        0,
        _VERSIONS[bpdu.kind],
        _TYPE_CONFIG if bpdu.kind == "config" else _TYPE_RST,
        flags,
        vector.root,
        vector.external_cost,
        vector.regional_root if bpdu.kind == "mst" else vector.bridge,
        vector.port,
        *(min(seconds, 255) * 256 for seconds in times[:4]),
    )
    if bpdu.kind == "config":
        return common
    if bpdu.config_id is None:
        return common + b"\0"
    hops = times.remaining_hops
    if bpdu.legacy:
        records = b"".join(
            _LEGACY_MSTI.pack(tree_of(v.regional_root), f, *v[2:], t.remaining_hops)
            for f, v, t in bpdu.mstis
        )
        length = _MST_FIXED + len(records)
        fixed = _LEGACY_MST.pack(length, *bpdu.config_id, vector.bridge, vector.internal_cost, hops)
        return common + b"\0" + fixed + records + b"\0"
    records = b"".join(
        _MSTI.pack(f, *v[2:4], v.bridge >> 56 & 0xF0, v.port >> 8 & 0xF0, t.remaining_hops)
        for f, v, t in bpdu.mstis
    )
    length = _MST_FIXED + len(records)
    fixed = _MST.pack(length, 0, *bpdu.config_id, vector.internal_cost, vector.bridge, hops)
    return common + b"\0" + fixed + records


def decode(data: bytes) -> Frame:
    tag, at = None, 12
    if data[at : at + 2] == _TAG:
        tag = int.from_bytes(data[14:16], "big") & 0xFFF or None
        at += 4
    length = int.from_bytes(data[at : at + 2], "big")
    payload = data[at + 2 : at + 2 + length]
    if length > _MAX_LENGTH or len(payload) < length:
        raise InvalidBpduError("its length field is wrong")
    if data[:6] == IEEE_ADDRESS and payload.startswith(_LLC) and tag is None:
        return Frame(_decode_bpdu(payload[len(_LLC) :]))
    if data[:6] == PVST_ADDRESS and payload.startswith(_SNAP):
        body = payload[len(_SNAP) :]
        bpdu = _decode_bpdu(body)
        return Frame(bpdu, 0 if bpdu.kind == "tcn" else _decode_origin(body), tag)
    raise InvalidBpduError("it has no spanning tree header")


def _decode_origin(body: bytes) -> int:
    if len(body) >= _RST_SIZE + _ORIGIN.size:
        kind, length, vlan = _ORIGIN.unpack_from(body, _RST_SIZE)
        if (kind, length) == (0, 2) and 1 <= vlan <= 4094:
            return int(vlan)
    raise InvalidBpduError("it names no originating VLAN")


def _decode_bpdu(body: bytes) -> Bpdu:
    """With the validation of 14.5."""
    if len(body) < 4 or body[:2] != b"\0\0":
        raise InvalidBpduError("its protocol identifier is wrong")
    version, kind = body[2:4]
    if kind == _TYPE_TCN:
        return TCN
    if kind != _TYPE_CONFIG and (kind != _TYPE_RST or version < 2):
        raise InvalidBpduError("its type is unknown")
    if len(body) < (_RST_SIZE if (kind, version) == (_TYPE_RST, 2) else _COMMON.size):
        raise InvalidBpduError("it is cut short")
    flags, root, cost, bridge, port, *ticks = _COMMON.unpack_from(body)[3:]
    vector = Vector(root, cost, bridge, 0, bridge, port)
    times = Times(*((tick + 128) // 256 for tick in ticks))
    if kind == _TYPE_CONFIG:
        if ticks[0] >= ticks[1]:
            raise InvalidBpduError("it is older than its Max Age")
        return Bpdu("config", Message(flags & (TC | TC_ACK), vector, times))
    message = Message(flags, vector, times)
    # What fails the tests for an MST BPDU is still an RST BPDU (14.5).
    if version < 3 or len(body) < _RECORDS_AT or body[_COMMON.size]:
        return Bpdu("rst", message)
    return _decode_mst(body, message) or Bpdu("rst", message)


def _decode_mst(body: bytes, common: Message) -> Bpdu | None:
    length, selector, name, revision, digest, cost, bridge, hops = _MST.unpack_from(body, _RST_SIZE)
    legacy = length < _MST_FIXED
    if legacy:
        length, _, _, _, bridge, cost, _ = _LEGACY_MST.unpack_from(body, _RST_SIZE)
    count, excess = divmod(length - _MST_FIXED, (_LEGACY_MSTI if legacy else _MSTI).size)
    if excess or not 0 <= count <= MAX_MSTIS or (selector and not legacy):
        return None
    records = body[_RECORDS_AT : _RECORDS_AT + length - _MST_FIXED]
    if len(records) < length - _MST_FIXED:
        raise InvalidBpduError("its instance records are cut short")
    vector = common.vector._replace(internal_cost=cost, bridge=bridge)
    cist = Message(common.flags, vector, common.times._replace(remaining_hops=hops))
    mstis = _legacy_records(records) if legacy else _records(records, vector)
    return Bpdu("mst", cist, ConfigId(name.rstrip(b"\0"), revision, digest), mstis, legacy)


def _records(records: bytes, cist: Vector) -> tuple[Message, ...]:
    messages = []
    for flags, root, cost, bridge_priority, port_priority, hops in _MSTI.iter_unpack(records):
        bridge = (bridge_priority & 0xF0) << 56 | tree_of(root) << 48 | cist.bridge & MAC_MASK
        port = (port_priority & 0xF0) << 8 | cist.port & PORT_MASK
        vector = Vector(0, 0, root, cost, bridge, port)
        messages.append(Message(flags, vector, Times(remaining_hops=hops)))
    return tuple(messages)


def _legacy_records(records: bytes) -> tuple[Message, ...]:
    def numbered(bridge: int, msti: int) -> int:
        return bridge & ~(0xFFF << 48) | (msti & 0xFFF) << 48

    return tuple(
        Message(
            flags,
            Vector(0, 0, numbered(root, msti), cost, numbered(bridge, msti), port),
            Times(remaining_hops=hops),
        )
        for msti, flags, root, cost, bridge, port, hops in _LEGACY_MSTI.iter_unpack(records)
    )
