"""An address that is not known to be right is flooded, and one that is right is left alone."""

import random
from itertools import permutations

import pytest

from controller.config import parse_network
from controller.openflow import driver
from controller.openflow.flows.marks import Table
from controller.openflow.messages import Flow
from controller.protocol.ports import Interface
from tests import oracle
from tests.faults.scenes import HOST, cut, forwarding, speak, start, texts
from tests.faults.world import BROADCAST, HOST_PORT, World, header

TO_HOST = header(HOST, HOST + 1, 1)


def learned(world, name):
    return {int(mac.replace(":", ""), 16): port for _, mac, port in world.addresses(name)}


@pytest.mark.parametrize("accelerate", [True, False])
def test_what_a_late_frame_or_the_cache_teaches_after_a_flush_is_not_believed(accelerate):
    world = start(accelerate=accelerate)
    speak(world, "s2")
    cut(world, ("s1", 1))  # s2's host is now behind s3:2, and no longer behind s3:1
    world.run_for(0.2)
    world.switches["s3"].learn(1, header(BROADCAST, HOST, 1), world.now)
    for _ in range(100):
        assert "s2" in world.deliveries("s3", TO_HOST)
        world.run_for(0.1)
    speak(world, "s2")
    world.run_for(0.2)
    assert world.deliveries("s3", TO_HOST) == ["s2"]


@pytest.mark.parametrize("accelerate", [True, False])
def test_a_port_on_a_known_link_is_flushed_even_while_it_counts_as_an_edge(accelerate):
    world = start(accelerate=accelerate)
    speak(world, "s2")
    world.run_for(0.2)
    bridge = world.fabric.switch("s1").bridge
    bridge.is_edge = lambda _port: True  # as a silent hub can make it
    run = bridge.run
    bridge.run = lambda: (run(), bridge.effects.flushes.clear())  # and an edge is not flushed
    world.configure("s2", {"ports": {1: {"cost": 9000}}})
    world.run_for(1)
    assert not forwarding(world, "s2", 1)
    assert "s2" in world.deliveries("s1", TO_HOST)


def test_a_frame_that_a_blocked_port_dropped_teaches_nothing_once_it_opens():
    world = start()
    speak(world, "s3")
    cut(world, ("s1", 1))
    world.run_for(0.1)
    world.switches["s3"].learn(2, header(BROADCAST, HOST, 1), world.now)  # from its cache
    for _ in range(30):
        assert "s3" in world.deliveries("s1", TO_HOST)
        world.run_for(0.1)


def test_an_address_that_seems_to_move_straight_back_is_flooded_until_it_is_heard_again():
    world = start()
    for name in "s2", "s3":
        speak(world, name)
        world.run_for(0.1)
    world.switches["s1"].learn(1, header(BROADCAST, HOST, 1), world.now)  # from its cache
    for _ in range(2):
        assert "s3" in world.deliveries("s1", TO_HOST)
        world.switches["s1"].learn(1, header(BROADCAST, HOST, 1), world.now)
    world.run_for(3)
    speak(world, "s3")
    world.run_for(0.1)
    assert world.deliveries("s1", TO_HOST) == ["s3"] and learned(world, "s1") == {HOST: 2}


def test_a_change_is_flushed_though_its_port_counted_as_closing_before():
    world = start()
    s3 = world.fabric.switch("s3")
    world.controller_does(lambda: world.fabric.gates.doubt_closed_ports(s3, world.fabric.now))
    world.configure("s3", {"mac_ageing": 200})
    world.settle()
    speak(world, "s2")
    world.run_for(0.1)
    cut(world, ("s1", 1))
    world.settle()
    assert "s2" in world.deliveries("s1", TO_HOST) and "s2" in world.deliveries("s3", TO_HOST)
    assert HOST not in learned(world, "s3")


def test_a_change_leaves_alone_the_addresses_that_have_not_moved():
    links = [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s3:2"], ["s1:3", "s4:1"]]
    world = World(parse_network({"links": links}), slowness=[0.001])
    world.settle()
    speak(world, "s4")
    speak(world, "s2", HOST + 2)
    world.run_for(0.1)
    cut(world, ("s1", 1))
    world.settle()
    assert learned(world, "s1") == {HOST: 3}
    assert learned(world, "s4") == {HOST: HOST_PORT, HOST + 2: 1}


@pytest.mark.parametrize("seed", range(6))
def test_after_any_cuts_and_repairs_every_quiet_host_is_reached(seed):
    rng = random.Random(seed)
    document = oracle.random_network(rng, ("rstp", "region")[seed % 2], 6)
    world = World(parse_network(document), seed, slowness=[0.001])
    world.settle(calm=2)
    hosts = {name: HOST + number for number, name in enumerate(world.switches)}
    for _ in range(6):
        for name, vlan in ((name, vlan) for name in hosts for vlan in (1, 10)):
            world.arrive((name, HOST_PORT), header(BROADCAST, hosts[name], vlan).onto(bytes(60)))
        for end in rng.sample(sorted(world.wires), 2):
            world.run_for(rng.choice([0.002, 0.1]))
            world.cut ^= {end}
            world.wires_changed()
        world.settle(calm=2)
        for (name, other), vlan in ((p, v) for p in permutations(hosts, 2) for v in (1, 10)):
            is_joined = other in world.deliveries(name, header(BROADCAST, hosts[name], vlan))
            reached = world.deliveries(name, header(hosts[other], hosts[name], vlan))
            assert (other in reached) == is_joined


@pytest.mark.parametrize("is_removed", [False, True])
@pytest.mark.parametrize("most_deletions", [2000, 0])
def test_a_host_whose_port_has_gone_is_sought_everywhere(monkeypatch, is_removed, most_deletions):
    monkeypatch.setattr(driver, "_MOST_DELETIONS", most_deletions)
    world = start()
    speak(world, "s2")
    speak(world, "s3", HOST + 3)
    world.run_for(0.1)
    assert world.deliveries("s1", TO_HOST) == ["s2"]
    port = None if is_removed else Interface("s2-eth99", up=False, speed=10_000_000)
    world.controller_does(lambda: world.channels["s2"].session.port_changed(HOST_PORT, port))
    world.run_for(0.1)
    assert world.deliveries("s1", TO_HOST) == ["s3"]
    world.switches["s1"].learn(1, header(BROADCAST, HOST, 1), world.now)  # from its cache
    world.run_for(2)
    assert world.deliveries("s1", TO_HOST) == ["s3"]
    assert (HOST + 3 in learned(world, "s1")) == bool(most_deletions)


def test_a_switch_that_returns_takes_its_own_hosts_from_the_others_too():
    """It forgets them, and so could not name them if their port closed."""
    world = start()
    speak(world, "s2")
    speak(world, "s3", HOST + 3)
    world.run_for(0.1)
    world.disconnect("s2")
    world.run_for(1)
    assert learned(world, "s1") == {HOST: 1, HOST + 3: 2}
    world.connect("s2")
    world.settle()
    assert learned(world, "s1") == {HOST + 3: 2}


def test_a_host_that_turns_up_while_it_is_being_forgotten_is_sought_when_it_leaves_again():
    def remove_host_port(name):
        world.controller_does(lambda: world.channels[name].session.port_changed(HOST_PORT, None))

    world, announcement = start(), header(BROADCAST, HOST, 1)
    speak(world, "s2")
    world.run_for(0.1)
    remove_host_port("s2")
    world.switches["s3"].learn(HOST_PORT, announcement, world.now)  # before the deletions arrive
    world.run_for(2)
    world.switches["s1"].learn(2, announcement, world.now)  # and here after them
    assert learned(world, "s1") == {HOST: 2}
    remove_host_port("s3")
    world.run_for(0.1)
    assert learned(world, "s1") == {}


def test_a_host_on_a_blocked_link_is_sought_when_the_other_end_takes_that_link_over():
    world = start()
    assert forwarding(world, "s2", 2) and not forwarding(world, "s3", 2)
    world.arrive(("s2", 2), header(BROADCAST, HOST, 1).onto(bytes(60)))
    world.run_for(0.1)
    assert learned(world, "s1") == {HOST: 1}
    world.configure("s3", {"priority": 32768 - 4096})
    world.configure("s1", {"priority": 0})
    world.run_for(0.2)
    assert forwarding(world, "s3", 2) and not forwarding(world, "s2", 2)
    assert learned(world, "s1") == {}


def test_a_loop_makes_every_switch_forget():
    world = start()
    speak(world, "s2")
    world.run_for(0.1)
    world.controller_does(lambda: world.fabric.journal.set_loop("a loop", ["s1:1"], "a loop"))
    assert [learned(world, name) for name in world.switches] == [{}, {}, {}]


def test_a_host_that_speaks_just_as_a_flush_ends_is_not_forgotten_by_its_own_switch_alone():
    def own_switch_knows():
        return any(
            flow.key.table == Table.ADDRESSES and flow.key.priority
            for flow in world.switches["s2"].flows()
        )

    world, announcement = start(), header(BROADCAST, HOST, 1)
    world.controller_does(lambda: world.fabric.journal.set_loop("a loop", ["s1:1"], "a loop"))
    world.run_for(0.1)
    world.switches["s2"].learn(HOST_PORT, announcement, world.now)
    while own_switch_knows():
        world.run_for(0.0001)
        world.switches["s1"].learn(1, announcement, world.now)  # its frame is a little later here
    world.run_for(0.1)
    assert learned(world, "s1") == {}


def test_a_group_address_is_never_learned():
    world = start()
    speak(world, "s2", BROADCAST)
    world.run_for(0.1)
    assert world.deliveries("s1", header(BROADCAST, HOST, 1)) == ["s2", "s3"]


def test_switches_learn_without_their_controller():
    world = start()
    world.controller.kill()
    for name in "s2", "s3":
        speak(world, name)
        world.run_for(0.1)
        assert world.deliveries("s1", TO_HOST) == [name]


def test_classic_stp_does_not_flush_but_ages_sooner():
    world = start(mode="stp")
    world.run_for(40)
    speak(world, "s3")
    speak(world, "s1", HOST + 1)
    cut(world, ("s1", 1))
    world.run_for(10)
    assert learned(world, "s1") == {HOST: 2, HOST + 1: HOST_PORT}
    speak(world, "s3")
    world.run_for(10)
    assert learned(world, "s1") == {HOST: 2}


def test_a_switch_that_cannot_learn_floods_and_says_so():
    def no_learning(world):
        world.refusal = "OFPET_BAD_ACTION, OFPBAC_BAD_EXP_TYPE"
        world.switches["s1"].rejects = lambda m: isinstance(m, Flow) and m.key[:2] == learning

    learning = Table.SOURCE, 1
    world = start(no_learning)
    speak(world, "s2")
    world.run_for(0.1)
    assert "s2" in world.deliveries("s1", TO_HOST) and learned(world, "s1") == {}
    assert any("floods every frame" in text for text in texts(world, "warning"))
