"""Loops that the protocol cannot see, among model switches."""

import pytest

from controller.config import parse_network
from controller.openflow.messages import Action, Flow, FlowKey, match
from tests.faults.scenes import RING, forwarding, reach, texts
from tests.faults.world import HOST_PORT, World
from tests.simulation.bench import TRIANGLE

NO_BPDUS = {"enabled": False}


def loops(world):
    return world.fabric.journal.loops


def start_looped(links, bridges):
    """The world's own check for cycles is left out, since the watchdog is to find this one."""
    world = World(parse_network({"links": links, "bridges": bridges}), slowness=[0.001])
    world.written_off.update(world.wires)
    world.run_for(9)
    assert len(loops(world)) == 1
    return world


def test_the_watchdog_finds_a_loop_between_two_ports_of_one_switch():
    deaf = {"s1": {"ports": {2: {"enabled": False}, 3: {"enabled": False}}}}
    world = start_looped([["s1:1", "s2:1"], ["s1:2", "s1:3"]], deaf)
    world.run_for(20)
    assert len(loops(world)) == 1 and reach(world, "s1") == ["s2"]
    world.cut.add(("s1", 2))
    world.wires_changed()
    world.settle()
    assert not loops(world)


@pytest.mark.parametrize("blocked", [1, 2])
def test_the_watchdog_lets_go_once_the_tree_breaks_the_loop_on_the_same_switch(blocked):
    world = start_looped(TRIANGLE, {name: {"enabled": False} for name in ("s1", "s2", "s3")})
    for name in "s1", "s2", "s3":
        world.configure(name, {"enabled": True})
    world.configure("s3", {"ports": {blocked: {"cost": 1_000_000}}})
    world.settle()
    assert not loops(world) and not forwarding(world, "s3", blocked)
    assert reach(world, "s3") == ["s1", "s2"]


@pytest.mark.parametrize("interlock", [True, False])
def test_one_loop_does_not_hide_another(interlock):
    links = [["s1:1", "s2:1"], ["s1:2", "s1:3"], ["s2:2", "s3:1"], ["s3:2", "s3:3"]]
    looped = {"ports": {2: NO_BPDUS, 3: NO_BPDUS}}
    bridges = {"s1": looped | {"interlock": interlock}, "s3": looped}
    world = World(parse_network({"links": links, "bridges": bridges}), slowness=[0.001])
    world.written_off.update(world.wires)
    world.run_for(20)
    assert {port[:2] for ports in loops(world) for port in ports} == {"s1", "s3"}
    assert not texts(world, "loop-cleared")


def test_a_loop_between_two_echoing_hosts_stays_held_while_they_echo():
    def send(end, frame, hops=0):
        plain_send(end, frame, hops)
        if end in echoing and hops < 8:
            world.at(world.now + 0.0002, world.arrive, end, frame, hops + 1)

    defaults = {"ports": {HOST_PORT: {"edge": True}}}
    world = World(parse_network({"links": RING, "defaults": defaults}), slowness=[0.001])
    world.settle()
    echoing, plain_send, world.send = {("s2", HOST_PORT), ("s4", HOST_PORT)}, world.send, send
    world.run_for(30)
    assert len(texts(world, "loop")) == 1 and not texts(world, "loop-cleared")
    echoing.clear()
    world.settle()
    assert not loops(world) and reach(world, "s2") == ["s1", "s3", "s4"]


def test_the_hold_follows_the_interlock_setting():
    links = [["s1:1", "s2:1"], ["s1:2", "s1:3"]]
    world = start_looped(links, {"s1": {"ports": {2: NO_BPDUS, 3: NO_BPDUS}}})
    for interlock in False, True:
        world.written_off.update(world.wires)
        world.configure("s1", {"interlock": interlock})
        world.run_for(5)
        assert bool(forwarding(world, "s1", 2) and forwarding(world, "s1", 3)) != interlock
        (fault,) = world.fabric.journal.faults
        assert ("is held closed" in fault) == interlock
    assert not texts(world, "loop-cleared")


def test_a_loop_is_not_called_gone_while_its_switch_is_stalled():
    links = [["s1:1", "s2:1"], ["s1:2", "s1:3"]]
    world = start_looped(links, {"s1": {"ports": {2: NO_BPDUS, 3: NO_BPDUS}}})
    world.stall_switch("s1", 6)
    world.run_for(12)
    assert len(loops(world)) == 1 and not texts(world, "loop-cleared")


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize(("entry", "way_out"), [(1, 2), (2, 1)])
def test_a_loop_that_runs_one_way_is_found_wherever_sweeps_begin(turn, entry, way_out):
    root, opposite = f"s{turn + 1}", f"s{(turn + 2) % 4 + 1}"
    network = parse_network({"links": RING, "bridges": {root: {"priority": 0}}})
    world = World(network, slowness=[0.001])
    world.settle()
    world.check = lambda *_: None
    stray = Flow(FlowKey(0, 100, match(in_port=entry)), 0, (Action("output", way_out),))
    world.switches[opposite].apply(stray, world.now)
    world.run_for(4)
    assert len(loops(world)) == 1
