"""What becomes of the ways that an app works out for itself."""

import pytest

from controller.apps import actions, wire
from controller.apps.hosts import Via
from controller.apps.rewriter import Sender
from controller.apps.wire import FlowMod, PacketOut
from controller.framework.binding import ofp, parser
from tests.apps.built import APP, PROTOCOL, encoded, flow_mod
from tests.apps.learning import EVERYONE, HOST, Learning
from tests.apps.test_healing import RING

H1, H2, H3, ROUTER = (f"00:00:00:00:00:{n:02x}" for n in (1, 2, 3, 0x99))


def frame_of(source, destination):
    return bytes.fromhex((destination + source).replace(":", "")) + b"\x88\xb5"


def asked(net, dpid, in_port, frame):
    journey = net.parts.floods.told(dpid, in_port, frame)
    return Sender(
        "Mine", question=net.parts.watch.told(dpid, in_port, frame, Via(0, 0, 0), journey)
    )


def write(net, sender, dpid, *ports, **fields):
    message = flow_mod(*map(parser.OFPActionOutput, ports), priority=5, **fields)
    net.rewriters[dpid].rewrite(message, sender)


def routed(**fields):
    """From h1 to h3 by way of s2."""
    net = Learning(RING)
    sender = asked(net, 1, HOST, frame_of(H1, H3))
    for dpid, port in (1, 1), (2, 2), (3, HOST):
        write(net, sender, dpid, port, match={"eth_src": H1, "eth_dst": H3}, **fields)
    return net


def healed(net, change, *place):
    """The switches that lose a flow, and those that get one back."""
    change(*place)
    net.run_for(0.5)
    cure, rewriters = net.parts.watch.heal(net.dpids), net.rewriters
    removed = [dpid for dpid, flow in cure.removals if rewriters[dpid].remove(flow)]
    back = [(dpid, m) for dpid, flow in cure.returns for m in rewriters[dpid].put_back(flow, APP)]
    assert not any(FlowMod.read(message).deletes for _, message in back)
    return sorted(removed), sorted(dpid for dpid, _ in back)


def test_a_route_is_out_only_while_its_link_is():
    net = routed()
    for _ in range(2):
        assert healed(net, net.cut, "s2", 2) == ([1, 2], [])
        assert healed(net, net.cut, "s4", HOST) == ([], [])
        assert healed(net, net.restore, "s4", HOST) == ([], [])
        assert healed(net, net.restore, "s2", 2) == ([], [1, 2])


@pytest.mark.parametrize(
    "fields", [{"idle_timeout": 9}, {"hard_timeout": 9}, {"flags": ofp.OFPFF_SEND_FLOW_REM}]
)
def test_a_flow_that_the_app_expects_to_lose_stays_out(fields):
    net = routed(**fields)
    assert healed(net, net.cut, "s2", 2) == ([1, 2], [])
    assert healed(net, net.restore, "s2", 2) == ([], [])


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda net: write(net, APP, 1, 2, match={"eth_src": H1, "eth_dst": H3}),
        lambda net: write(net, APP, 1, command=ofp.OFPFC_DELETE),
        lambda net: net.call_again(1),
    ],
    ids=["replaced", "deleted", "connected anew"],
)
def test_so_does_one_that_would_be_gone_by_now(meanwhile):
    net = routed()
    healed(net, net.cut, "s2", 2)
    meanwhile(net)
    assert healed(net, net.restore, "s2", 2) == ([], [2])


def test_a_new_route_may_pass_where_a_withdrawn_one_did():
    net = routed()
    healed(net, net.cut, "s2", 2)
    sender = asked(net, 1, HOST, frame_of(ROUTER, H3))
    for dpid, port in (1, 1), (2, HOST):
        write(net, sender, dpid, port, match={"eth_src": ROUTER, "eth_dst": H3})
    assert healed(net, net.cut, "s4", HOST) == ([], [])


def test_a_flow_that_copies_every_frame_stays_for_the_ports_that_work():
    net = Learning(RING)
    write(net, asked(net, 2, HOST, frame_of(H2, H3)), 2, 2, HOST, match={"vlan_vid": 0x1005})
    assert healed(net, net.cut, "s2", 2) == ([], [])


def test_a_router_that_gives_a_frame_a_new_destination_has_it_sent_once():
    """Its own address has been seen on that port, and the new destination has not."""
    net = Learning(RING)
    asked(net, 2, 1, frame_of(ROUTER, H2))
    sender = asked(net, 2, HOST, frame_of(H2, ROUTER))
    onward = PacketOut(wire.ANY, ofp.OFPP_CONTROLLER, actions.output(1), frame_of(ROUTER, H1))
    assert net.rewriters[2].rewrite(onward.encode(), sender) == [onward.encode()]


@pytest.mark.parametrize("has_flooded", [False, True])
def test_a_second_way_that_ends_in_a_flow_from_a_flood_is_warned_of(has_flooded):
    """s1 spreads frames for h2 over both its links, and s4 has learned h2 from the tree."""
    net = Learning(RING)
    net.run_for(3)
    net.send(2, EVERYONE)
    net.drain()
    if has_flooded:
        net.forget(1)
        assert net.reaches(1, 2)
    buckets = [parser.OFPBucket(1, actions=[parser.OFPActionOutput(port)]) for port in (1, 2)]
    group = parser.OFPGroupMod(PROTOCOL, type_=ofp.OFPGT_SELECT, group_id=7, buckets=buckets)
    sender = asked(net, 1, HOST, frame_of(H1, H2))
    for message in encoded(group), flow_mod(parser.OFPActionGroup(7), match={"eth_dst": H2}):
        net.rewriters[1].rewrite(message, sender)
    warnings = list(net.fabric.journal.warnings)
    assert ["blocked link of s4:1" in each for each in warnings] == [True] * has_flooded
