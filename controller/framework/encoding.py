"""From the values of `controller.openflow.messages` to bytes, through the framework's classes."""

import struct
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from controller.framework.binding import ofp, ofproto_protocol, parser
from controller.openflow import messages
from controller.openflow.flows import addresses, marks
from controller.openflow.messages import Action, Batch, Flow, FlowKey, Masked, Message, swap_local
from controller.protocol.vectors import mac_text

_PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
# Open vSwitch's "controller2" action, by its vendor and number.
METERED_COPY = bytes.fromhex("00002320 0025")
RESUBMIT = bytes.fromhex("00002320 000e")
STACK = {"push": bytes.fromhex("00002320 001b"), "pop": bytes.fromhex("00002320 001c")}
LEARN = {"learn": bytes.fromhex("00002320 0010"), "learn_if_room": bytes.fromhex("00002320 002d")}
_ROLES = {
    "ask": ofp.OFPCR_ROLE_NOCHANGE,
    "master": ofp.OFPCR_ROLE_MASTER,
    "slave": ofp.OFPCR_ROLE_SLAVE,
}
_LOAD_CONSTANT = 0x2800  # of a step in `learn`; the default is to match one field against another
_XID = struct.Struct("!I")
_WithFrame = messages.PacketOut | messages.Inject


def serialize(batch: Batch, refused: Callable[[int, str], None]) -> bytes:
    """A message that cannot be encoded is left out. `refused` gets its ID and the cause."""
    parts = []
    for xid, message in batch:
        try:
            data = _encode_frame(message) if isinstance(message, _WithFrame) else _encode(message)
        except Exception as error:  # the framework raises many kinds
            refused(xid, f"{type(message).__name__} could not be encoded: {error}")
        else:
            parts += [data[:4], _XID.pack(xid), data[8:]]
    return b"".join(parts)


def _encode_frame(message: _WithFrame) -> bytes:
    """Most frames are new, but what comes before them is not."""
    start = _encode(message._replace(data=b"\0"))[:-1]
    length = len(start) + len(message.data)
    return start[:2] + length.to_bytes(2, "big") + start[4:] + message.data


# The library takes a tenth of a millisecond for a message, and most are sent again and again.
@lru_cache(maxsize=8192, typed=True)
def _encode(message: Message) -> bytes:
    built = _build(message)
    built.set_xid(0)
    built.serialize()
    return bytes(built.buf)


def _build(message: Message) -> Any:
    anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    match message:
        case Flow():
            return parser.OFPFlowMod(
                _PROTOCOL,
                cookie=message.cookie,
                hard_timeout=message.hard_timeout,
                flags=ofp.OFPFF_SEND_FLOW_REM * message.watched,
                instructions=list(_instructions(message)),
                **_key_fields(message.key),
            )
        case FlowKey():
            command = ofp.OFPFC_DELETE_STRICT
            return parser.OFPFlowMod(_PROTOCOL, command=command, **_key_fields(message), **anywhere)
        case messages.DeleteFlows(cookie, mask, fields):
            where = {"match": _match(fields), **anywhere}
            return parser.OFPFlowMod(
                _PROTOCOL, cookie, mask, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **where
            )
        case messages.Meter(number, rate, create):
            command = ofp.OFPMC_ADD if create else ofp.OFPMC_MODIFY if rate else ofp.OFPMC_DELETE
            bands = [parser.OFPMeterBandDrop(rate, rate)] if rate else []
            flags = ofp.OFPMF_PKTPS | ofp.OFPMF_BURST
            return parser.OFPMeterMod(_PROTOCOL, command, flags, number, bands)
        case messages.Group(number, ports, create):
            command = ofp.OFPGC_ADD if create else ofp.OFPGC_MODIFY if ports else ofp.OFPGC_DELETE
            buckets = [
                parser.OFPBucket(1, port, ofp.OFPG_ANY, [parser.OFPActionOutput(port)])
                for port in ports
            ]
            return parser.OFPGroupMod(_PROTOCOL, command, ofp.OFPGT_SELECT, number, buckets)
        case messages.SetCarrier(port, address, up):
            down = ofp.OFPPC_PORT_DOWN
            return parser.OFPPortMod(_PROTOCOL, port, address, 0 if up else down, down, 0)
        case messages.PacketOut(port, data):
            out = [parser.OFPActionOutput(swap_local(port))]
            return parser.OFPPacketOut(_PROTOCOL, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, out, data)
        case messages.Inject(in_port, data, metadata):
            steps = [parser.OFPActionSetField(metadata=metadata)] if metadata else []
            steps.append(parser.OFPActionOutput(ofp.OFPP_TABLE))
            return parser.OFPPacketOut(
                _PROTOCOL, ofp.OFP_NO_BUFFER, swap_local(in_port), steps, data
            )
        case messages.Role(role, generation):
            return parser.OFPRoleRequest(_PROTOCOL, _ROLES[role], generation)
        case messages.ReadCounters():
            return parser.OFPPortStatsRequest(_PROTOCOL)
        case messages.ReadMeters():
            return parser.OFPMeterConfigStatsRequest(_PROTOCOL)
        case messages.ReadGroups():
            return parser.OFPGroupDescStatsRequest(_PROTOCOL)
        case messages.ReadFlows(cookie, mask, fields):
            return parser.OFPFlowStatsRequest(
                _PROTOCOL, cookie=cookie, cookie_mask=mask, match=_match(fields)
            )
        case messages.CountFlows(cookie, mask):
            return parser.OFPAggregateStatsRequest(
                _PROTOCOL, 0, ofp.OFPTT_ALL, ofp.OFPP_ANY, ofp.OFPG_ANY, cookie, mask, _match(())
            )
        case messages.ReadPorts():
            return parser.OFPPortDescStatsRequest(_PROTOCOL)
        case messages.Barrier():
            return parser.OFPBarrierRequest(_PROTOCOL)


def _key_fields(key: FlowKey) -> dict[str, Any]:
    return {"table_id": key.table, "priority": key.priority, "match": _match(key.match)}


def _match(fields: messages.Match) -> Any:
    return parser.OFPMatch(**{name: _field(name, value) for name, value in fields})


def _field(name: str, value: int | Masked) -> object:
    if name == "in_port" and isinstance(value, int):
        return swap_local(value)
    if name not in ("eth_dst", "eth_src"):
        return value
    return mac_text(value) if isinstance(value, int) else tuple(map(mac_text, value))


def _instructions(flow: Flow) -> Iterator[Any]:
    if flow.meter is not None:
        yield parser.OFPInstructionMeter(flow.meter)
    if flow.actions:
        actions = [_action(action) for action in flow.actions if action.kind != "clear_set"]
        yield parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
    if Action("clear_set") in flow.actions:
        yield parser.OFPInstructionActions(ofp.OFPIT_CLEAR_ACTIONS, [])
    if flow.metadata:
        yield parser.OFPInstructionWriteMetadata(*flow.metadata)
    if flow.goto is not None:
        yield parser.OFPInstructionGotoTable(flow.goto)


def _action(action: Action) -> Any:
    match action.kind:
        case "output":
            return parser.OFPActionOutput(swap_local(action.value))
        case "controller" if action.meter is not None:
            settings = struct.pack("!6xHHH2xHHI", 0, 6, action.value, 5, 8, action.meter)
            return parser.NXActionUnknown(METERED_COPY[-1], settings)
        case "controller":
            return parser.OFPActionOutput(ofp.OFPP_CONTROLLER, action.value)
        case "group":
            return parser.OFPActionGroup(action.value)
        case "resubmit":
            return parser.NXActionResubmitTable(table_id=action.value)
        case "push" | "pop":
            return parser.NXActionUnknown(
                STACK[action.kind][-1], struct.pack("!2xIH6x", action.value, 48)
            )
        case "learn" | "learn_if_room":
            return parser.NXActionUnknown(LEARN[action.kind][-1], _learning(action))
        case "push_vlan":
            return parser.OFPActionPushVlan()
        case "pop_vlan":
            return parser.OFPActionPopVlan()
        case field:
            return parser.OFPActionSetField(**{field: _field(field, action.value)})


def _learning(action: Action) -> bytes:
    """Adds a flow that matches frames to this one's source, in its VLAN, and marks them.

    Each step says how many bits to take, from which field and bit, and where to put them.
    """
    cookie = action.value
    _, seconds, _ = marks.read_cookie(cookie)
    table, (value, mask) = addresses.learned_under(cookie)
    head = struct.pack("!2xHHQ2xB5x", seconds, 1, cookie, table)
    if action.kind == "learn_if_room":
        head += struct.pack("!I4x", addresses.MAX_ADDRESSES_PER_PORT)
    vlan_tci, metadata, shift = 0x0802, 0x80000408, mask.bit_length() - mask.bit_count()
    steps = struct.pack("!HIHIH", 48, messages.ETH_SRC, 0, messages.ETH_DST, 0)
    steps += struct.pack("!HIHIH", 13, vlan_tci, 0, vlan_tci, 0)
    steps += struct.pack(
        "!HHIH", _LOAD_CONSTANT | mask.bit_count(), value >> shift, metadata, shift
    )
    return head + steps + bytes(2)
