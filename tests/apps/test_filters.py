"""A drop rule that means something else on a loop is warned of, and no other."""

import pytest

from controller.apps.rewriter import Sender
from controller.framework.binding import ofp, parser
from tests.apps.built import APP, flow_mod
from tests.apps.learning import EVERYONE, HOST, Learning
from tests.apps.test_healing import RING

TELNET = {"eth_type": 0x0800, "ip_proto": 6, "tcp_dst": 23}


def write(net, *dpids, match=TELNET, sender=APP, actions=(), **fields):
    for dpid in dpids:
        net.rewriters[dpid].rewrite(flow_mod(*actions, match=match, priority=9, **fields), sender)


def warnings(net, seconds=2):
    for _ in range(seconds):
        net.run_for(1.01)
        net.parts.cautions.tell(settled=True)
    return net.fabric.journal.warnings


def mac(host):
    return host.to_bytes(6, "big").hex(":")


@pytest.mark.parametrize("dpids", [[2], [2, 3]])
@pytest.mark.parametrize("match", [TELNET, {}, {"in_port": 1, **TELNET}])
def test_a_rule_on_part_of_a_loop_is_warned_of(dpids, match):
    write(net := Learning(RING), *dpids, match=match)
    (warning,) = warnings(net)
    assert warning.startswith("Mine drops some frames only at s2")


def test_the_warning_outlasts_a_cut_that_takes_the_switch_out_of_the_way():
    write(net := Learning(RING), 2)
    net.cut("s1", 1)
    assert warnings(net, 20)


@pytest.mark.parametrize(
    ("links", "dpids", "match"),
    [
        (RING, [1, 2, 3, 4], TELNET),
        (RING, [2, 4], TELNET),  # every way between two switches passes one of these
        (RING[:3], [2], TELNET),
        ([*RING[:2], ["s1:2", "s2:3"]], [2], TELNET),
        ([["s1:1", "s2:1", "s3:1"]], [2], TELNET),
        (RING, [2], {"in_port": HOST, **TELNET}),
    ],
)
def test_a_rule_with_no_way_round_is_not(links, dpids, match):
    write(net := Learning(links), *dpids, match=match)
    assert not warnings(net)


@pytest.mark.parametrize(("host", "is_warned_of"), [(2, False), (3, True)])
def test_a_rule_for_one_host_is_safe_on_that_hosts_switch(host, is_warned_of):
    write(net := Learning(RING), 2, match={"eth_dst": mac(host)})
    write(net, *net.dpids, match={}, actions=[parser.OFPActionOutput(ofp.OFPP_CONTROLLER)])
    assert not warnings(net)
    net.send(host, EVERYONE)
    net.drain()
    assert bool(warnings(net)) == is_warned_of


def test_no_packet_in_is_waited_for_where_no_flow_sends_one():
    write(net := Learning(RING), 2, match={"eth_dst": mac(3)})
    assert warnings(net)


def test_a_rule_that_answers_a_frame_from_a_host_of_that_switch_is_safe():
    net = Learning(RING)
    net.send(2, EVERYONE)
    net.read(2)
    write(net, 2, sender=Sender("Mine", question=net.questions[0][0]))
    assert not warnings(net)


@pytest.mark.parametrize(
    "remedy",
    [
        lambda net: write(net, 1, 3, 4),
        lambda net: write(net, 2, command=ofp.OFPFC_DELETE),
        lambda net: write(net, 2, actions=[parser.OFPActionOutput(HOST)]),
        lambda net: write(net, 2, hard_timeout=1),
    ],
)
def test_the_warning_ends_with_its_cause(remedy):
    write(net := Learning(RING), 2)
    assert warnings(net)
    remedy(net)
    assert not warnings(net, 20)


@pytest.mark.parametrize("port", [1, 2])
def test_an_app_that_breaks_the_loop_at_another_link_than_the_tree_is_warned_of(port):
    write(net := Learning(RING), 2, match={"in_port": port})
    (warning,) = warnings(net)
    assert warning.startswith(f"Mine drops what comes in at s2:{port}")
    write(net, 2, match={"in_port": port}, command=ofp.OFPFC_DELETE)
    assert not warnings(net, 20)


@pytest.mark.parametrize(("dpid", "port"), [(3, 2), (4, 1), (2, HOST), (5, 1)])
def test_it_may_close_the_same_link_or_one_on_no_loop(dpid, port):
    write(net := Learning([*RING, ["s2:3", "s5:1"]]), dpid, match={"in_port": port})
    assert not warnings(net)


def test_an_app_that_answers_with_drops_on_every_switch_cannot_be_got_round():
    net = Learning(RING)
    net.send(1, EVERYONE)
    for dpid in 1, 2, 4, 3:
        net.read(dpid)
        asked = Sender("Mine", question=net.questions[0][0])
        write(net, dpid, match={**TELNET, "tcp_dst": dpid}, sender=asked)
        net.answer()
        if dpid == 2:
            assert warnings(net)
    assert not warnings(net, 20)
