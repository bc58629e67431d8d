"""Links that turn out to be other than they seemed."""

import pytest

from controller.config import parse_network
from tests.faults.scenes import FAST, forwarding, reach, start
from tests.faults.world import World


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("near", ["s2", "s3"])
def test_a_port_that_closed_just_before_its_link_was_found_is_proved_closed(near, seed):
    """The world raises at a cycle. The far port led nowhere, and so was forwarding."""
    world, far = start(), "s3" if near == "s2" else "s2"
    world.rng.seed(seed)
    world.configure(near, {"priority": 4096})
    world.configure("s1", {"priority": 0})
    session = world.channels[near].session
    world.controller_does(lambda: session.port_changed(2, None))
    world.settle()
    assert forwarding(world, far, 2) and world.fabric.switch(far).ends[2].segment is None

    world.lag_cache(far, 0.2)
    world.controller_does(lambda: session.port_changed(2, world.interface((near, 2))))
    world.settle()
    assert forwarding(world, near, 2) and not forwarding(world, far, 2)


@pytest.mark.parametrize("accelerate", [True, False])
def test_a_backup_port_takes_over_from_one_that_has_fallen_silent_on_their_hub(accelerate):
    defaults = {"mode": "rstp", "timers": FAST, "accelerate": accelerate}
    network = parse_network({"defaults": defaults, "links": [["s1:1", "s1:2", "s2:1"]]})
    world = World(network, slowness=[0.001])
    world.settle()
    hub = world.wires["s1", 1]
    world.wires.update(dict.fromkeys(hub[1:], hub[1:]))
    world.silent.add(("s1", 1))
    world.settle()
    assert reach(world, "s1") == ["s2"] and forwarding(world, "s1", 2)

    world.wires.update(dict.fromkeys(hub, hub))
    world.silent.clear()
    world.wires_changed()
    world.settle()
    assert reach(world, "s1") == ["s2"] and forwarding(world, "s1", 1)
