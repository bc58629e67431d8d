"""Floods spare a bare cable whose far end is blocked, and nothing else. s3:2 blocks s2:2's link."""

import pytest

from tests.faults.scenes import HOST, cut, forwarding, reach, start
from tests.faults.world import BROADCAST, HOST_PORT, header


def floods_to_the_blocked_port(world):
    outputs = world.switches["s2"].forward(HOST_PORT, header(BROADCAST, HOST, 1))
    return 2 in [port for port, _, _ in outputs]


def test_a_link_is_spared_until_its_far_end_opens():
    world = start()
    assert not floods_to_the_blocked_port(world)
    cut(world, ("s1", 2))
    world.run_for(0.02)
    assert forwarding(world, "s3", 2) and reach(world, "s2") == ["s1", "s3"]


def test_a_link_that_may_hide_hosts_is_not_spared():
    def hide_cables(world):
        plain = world.interface
        world.interface = lambda end: plain(end)._replace(cable=None)

    assert floods_to_the_blocked_port(start(hide_cables))


def test_nothing_is_spared_with_accelerate_off():
    assert floods_to_the_blocked_port(start(accelerate=False))


@pytest.mark.parametrize("lost", ["s2", "s3"])
def test_floods_return_when_either_switch_loses_its_controller(lost):
    world = start()
    world.disconnect(lost)
    world.run_for(4)
    assert floods_to_the_blocked_port(world)
