"""No timer may count time in which a switch could not answer."""

import pytest

from controller.config import parse_network
from tests.faults.controllers import Controller
from tests.faults.scenes import FAST, reach, start, texts
from tests.faults.world import World
from tests.simulation.bench import TRIANGLE


@pytest.mark.parametrize("stalled", [["s2"], ["s3"], ["s1", "s2", "s3"]])
@pytest.mark.parametrize("mode", ["rstp", "stp"])
def test_a_link_that_first_comes_up_in_a_stall_does_not_open_at_both_ends(mode, stalled):
    network = parse_network({"links": TRIANGLE, "defaults": {"mode": mode, "timers": FAST}})
    world = World(network, slowness=[0.001])
    world.cut.add(("s2", 2))
    world.wires_changed()
    world.settle()
    for name in stalled:
        world.stall_switch(name, 9.5)
    world.cut.clear()
    world.wires_changed()
    world.run_for(9)
    ends = world.wires["s2", 2]
    assert not any(world.fabric.bridges[name].is_edge(port) for name, port in ends)
    world.settle()
    assert reach(world, "s2") == ["s1", "s3"]
    assert not texts(world, "fault", "loop")


@pytest.mark.parametrize("seconds", [1.2, 2.5, 4, 8])
@pytest.mark.parametrize("accelerate", [True, False])
def test_a_stall_of_every_switch_moves_no_port(accelerate, seconds):
    world = start(accelerate=accelerate, timers=FAST)
    before = texts(world, "port", "link", "root")
    for name in world.switches:
        world.stall_switch(name, seconds)
    world.run_for(seconds + 10)
    assert texts(world, "port", "link", "root") == before
    assert world.fabric.converged and not texts(world, "fault", "warning")


@pytest.mark.parametrize("phase", [0.1, 0.35, 0.6, 0.85])
def test_a_stall_does_not_depose_a_healthy_controller(phase):
    world = start()
    standby = Controller(world, 2, world.own)
    world.run_for(3 + phase)
    world.stall(4.05)  # so that the switches answer the standby first
    for name in world.switches:
        world.stall_switch(name, 4)
    world.run_for(10)
    assert world.driver.election.active and not standby.driver.election.active
