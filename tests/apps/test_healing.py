"""A learning app's flows heal, and no frame comes twice, in whatever order messages arrive."""

import random
from itertools import permutations

import pytest

from tests.apps.learning import EVERYONE, HOST, Learning
from tests.simulation.bench import place

# s1 is the root, and s3 blocks its port 2.
RING = [["s1:1", "s2:1"], ["s2:2", "s3:1"], ["s3:2", "s4:1"], ["s4:2", "s1:2"]]
LADDER = [*RING, ["s3:3", "s5:1"], ["s5:2", "s6:1"], ["s6:2", "s4:3"]]


def cut_ring(*pairs):
    """Hosts 2 and 4 have been heard, and their frames go by way of s3. `pairs` talked before."""
    net = Learning(RING)
    assert all(net.reaches(*pair) for pair in pairs)
    net.cut("s1", 1)
    net.settle()
    for host in 2, 4:
        net.send(host, EVERYONE)
    net.settle()
    return net


def restore(net):
    """Nothing is healed yet."""
    net.restore("s1", 1)
    net.run_for(0.1)
    assert net.status("s3:2") == ("alternate", "discarding")


def test_a_flow_goes_though_its_host_has_shown_the_app_the_new_way_already():
    net = cut_ring()
    assert net.reaches(2, 4)
    restore(net)
    net.send(4, EVERYONE)
    net.settle()
    assert net.reaches(2, 4)


def test_a_flow_goes_though_the_app_writes_it_again_too_late():
    net = cut_ring()
    net.send(2, 4)
    net.send(2, 4)
    net.pass_on(2)
    restore(net)
    net.send(4, EVERYONE)
    net.pass_on(4, 1)  # s2 reports the second frame, and then h4's
    net.settle()
    assert net.reaches(2, 4)


def test_a_host_that_is_first_heard_over_the_old_tree_is_corrected():
    net = cut_ring()
    net.send(1, EVERYONE)
    net.pass_on(1, 4, 3)
    restore(net)
    net.heal()
    net.settle()  # only now does s2 report the frame
    assert net.reaches(2, 1)


def test_a_host_that_was_last_seen_on_a_port_that_has_been_removed_is_corrected():
    net = cut_ring((1, 4), (4, 1))
    net.cut("s4", 2)
    net.settle()
    net.fabric.set_interface(net.fabric.switch("s4"), 2, None)
    net.run_for(1)
    net.restore("s1", 1)
    net.run_for(1)
    net.settle()
    assert net.reaches(4, 1)


def test_an_app_is_not_blamed_for_a_host_that_no_cable_leads_to():
    net = cut_ring((1, 4), (4, 1))
    net.cut("s4", 2)
    for _ in range(10):
        net.flows[4].clear()
        assert not net.reaches(4, 1)
        net.settle()
    assert not net.fabric.journal.faults


def test_a_switch_that_was_away_is_healed_when_it_returns():
    net = cut_ring()
    assert net.reaches(2, 4)
    net.hang_up(2)
    restore(net)
    net.run_for(10)
    net.settle()
    net.call_again(2)
    net.settle()
    assert net.reaches(2, 4)


def test_a_host_that_was_never_heard_at_its_own_port_is_found_by_a_flood():
    net = Learning(RING)
    net.overhear(4, 1, 2)  # as after a restart, when old flows carry its frames that far
    assert net.reaches(1, 4)
    net.cut("s1", 2)
    net.settle()
    assert net.reaches(1, 4)


def test_a_frame_for_a_lost_host_is_shown_to_no_host_that_the_app_did_not_name():
    net = Learning(RING)
    net.overhear(4, 1, 2)
    net.overhear(4, 2, 1)
    net.cut("s1", 2)
    net.settle()
    frame = net.send(2, 4)
    net.pass_on(2)
    net.pass_on(1)  # the app has named one port on each, where h4 no longer is
    assert net.copies[1, frame] == 0
    net.drain()
    assert net.copies[4, frame] == 1


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_host_stays_behind_a_blocked_link_that_the_app_uses_while_that_works(is_cut):
    net = Learning(RING)
    net.run_for(3)
    net.parts.sharing.route_over(4, 1)
    frame = net.send(4, EVERYONE)
    net.read(4)
    net.packet_ins[3].append((2, frame))
    net.read(3)
    net.cut(*(("s3", 2) if is_cut else ("s2", HOST)))
    net.run_for(0.5)
    told = [each.question for each in net.parts.watch.heal(net.dpids).announcements]
    assert [(each.dpid, each.in_port) for each in told] == [(3, 1)] * is_cut


def test_a_frame_that_was_flooded_on_the_old_tree_goes_no_further_on_the_new():
    net = cut_ring((2, 4), (4, 2))  # so s2 has a flow for what comes from s1
    net.forget(4)
    frame = net.send(4, 2)
    net.pass_on(4, 3, 2)  # and s1 has a copy, which it has yet to report
    restore(net)
    net.heal()
    net.settle()
    assert net.copies[2, frame] == 1


@pytest.mark.parametrize("has_flow", [False, True])
def test_nothing_learned_leaves_by_a_port_that_has_closed(has_flow):
    net = cut_ring()
    assert not has_flow or net.reaches(2, 4)
    net.forget(2)
    net.flows[2].clear()
    restore(net)
    frame = net.send(2, 4)  # s2 floods it, while the app has h4 behind s3's port 2
    net.drain()
    assert net.copies[4, frame] == 1


@pytest.mark.parametrize("seed", range(20))
def test_random_orders(seed):
    rng = random.Random(seed)
    links = (RING, LADDER)[seed % 2]
    net, down = Learning(links), None

    def bustle():
        for _ in range(rng.randrange(60)):
            waiting = [dpid for dpid in net.dpids if net.packet_ins[dpid]]
            source, destination = rng.sample(net.dpids, 2)
            chance = rng.random()
            if chance < 0.2:
                net.send(source, rng.choice([destination, destination, EVERYONE]))
            elif chance < 0.5 and waiting:
                net.read(rng.choice(waiting))
            elif chance < 0.9 and net.questions:
                net.answer()
            elif chance > 0.98:
                net.forget(source)
            elif chance > 0.95:
                net.run_for(0.02)
                net.heal()

    for _ in range(6):
        bustle()
        if away := rng.random() < 0.3 and rng.choice(net.dpids):
            net.hang_up(away)
        if down:
            net.restore(*down)
            down = None
        else:
            net.cut(*(down := place(rng.choice(links)[0])))
        net.run_for(0.05)
        bustle()
        net.settle()
        if away:
            net.call_again(away)
            net.settle()
        assert max(net.copies.values(), default=1) == 1
        pairs = list(permutations(net.dpids, 2))
        assert [pair for pair in rng.sample(pairs, 8) if not net.reaches(*pair)] == []
