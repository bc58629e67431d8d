"""Small settled networks, and questions to put to them."""

from controller.config import parse_network
from tests.faults.world import BROADCAST, HOST_PORT, World, header
from tests.simulation.bench import TRIANGLE

HOST = 0x0A0000000001
RING = [[f"s{n}:1", f"s{n % 4 + 1}:2"] for n in range(1, 5)]
FAST = {"hello": 1, "forward_delay": 4, "max_age": 6}


def start(prepare=lambda _world: None, **defaults):
    world = World(parse_network({"defaults": defaults, "links": TRIANGLE}), slowness=[0.001])
    prepare(world)
    world.settle()
    return world


def cut(world, end):
    world.cut.add(end)
    world.wires_changed()


def speak(world, name, source=HOST):
    world.arrive((name, HOST_PORT), header(BROADCAST, source, 1).onto(bytes(60)))


def forwarding(world, name, port):
    return world.fabric.gates.ordered(world.fabric.switch(name).ends[port]).forwarding


def reach(world, name):
    return world.deliveries(name, header(BROADCAST, HOST, 1))


def texts(world, *kinds):
    return [event.text for event in world.runtime.events if event.kind in kinds]
