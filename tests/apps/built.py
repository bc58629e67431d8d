"""Messages as an app would build them, and a rewriter with no network behind it."""

import struct

from controller.apps.cautions import Cautions
from controller.apps.floods import Floods
from controller.apps.forwarding import Forwarding
from controller.apps.rewriter import Parts, Rewriter, Sender
from controller.apps.transit import Transit
from controller.apps.watch import Watch
from controller.fabric.fabric import Fabric
from controller.framework.binding import ofp, ofproto_protocol, parser
from controller.openflow.flows.sharing import Sharing

PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
APP = Sender("Mine")


def encoded(message, xid=7):
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)


def parsed(data):
    return parser.msg_parser(PROTOCOL, *struct.unpack_from("!BBHI", data), data)


def flow_mod(*actions, goto=None, match=None, xid=7, **fields):
    steps = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, list(actions))]
    steps += [parser.OFPInstructionGotoTable(goto)] if goto else []
    fields = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY, **fields}
    match = parser.OFPMatch(**match or {})
    return encoded(parser.OFPFlowMod(PROTOCOL, match=match, instructions=steps, **fields), xid)


def parts_for(fabric):
    sharing = Sharing(fabric, 0)
    floods = Floods(fabric, sharing)
    watch = Watch(fabric, sharing)
    cautions = Cautions(fabric, Forwarding("auto"), floods, watch)
    return Parts(sharing, watch, floods, Transit(fabric, sharing, floods), cautions)


def rewriter():
    """With the journal that gets its warnings."""
    fabric = Fabric()
    return Rewriter(1, parts_for(fabric)), fabric.journal
