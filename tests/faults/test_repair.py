"""After a failure, traffic returns before the tree is rearranged."""

from controller.config import parse_network
from tests.faults.scenes import RING, forwarding, reach
from tests.faults.world import World

# s2's way to the root will lead through s3 and s4, and s5 will then prefer s4 to s2.
LINKS = [*RING, ["s2:3", "s5:1"], ["s4:3", "s5:2"], ["s2:4", "s6:1"], ["s6:2", "s5:3"]]
EVERYONE = ["s2", "s3", "s4", "s5", "s6"]


def cut_network():
    world = World(parse_network({"links": LINKS}), slowness=[0.001])
    world.settle(calm=2)
    before = {end for end in world.wires if forwarding(world, *end)}
    world.cut.add(("s1", 1))
    world.wires_changed()
    return world, before - set(world.wires["s1", 1])


def test_the_halves_are_joined_before_any_working_link_is_closed():
    world, working = cut_network()
    assert reach(world, "s1") != EVERYONE
    while reach(world, "s1") != EVERYONE:
        assert all(forwarding(world, *end) for end in working)
        world.run_for(0.0001)
    assert not world.fabric.converged
    world.settle(calm=2)
    assert not all(forwarding(world, *end) for end in working)
    assert reach(world, "s1") == EVERYONE


def test_a_switch_that_stalls_in_the_repair_does_not_hold_the_rest_up_for_ever():
    world, working = cut_network()
    world.stall_switch("s1", 30)
    world.run_for(1)
    assert not all(forwarding(world, *end) for end in working)
    assert reach(world, "s4") == ["s1", "s2", "s3", "s5", "s6"]
