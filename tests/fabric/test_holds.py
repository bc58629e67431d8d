"""Each reason for which a port is held closed, and what `explain` says of it."""

from controller.fabric.model import Hold
from controller.insight.explain import explain_port
from controller.insight.snapshot import snapshot
from controller.protocol import codec, vlans
from controller.protocol.bpdu import Frame
from tests.faults.scenes import FAST, forwarding, start, texts
from tests.simulation.bench import foreign_bpdu

# s1 is the root and s3:2 is blocked, until s2 or s3 finds its own way to the root too dear.
DEAR = {"ports": {1: {"cost": 9000}}}


def holds(world, name, port):
    return world.fabric.gates.holds(world.fabric.switch(name).ends[port], vlans.ALL)


def held_by(world, name, port):
    tree = snapshot(world.fabric, [name])["bridges"][name]["trees"]["0"]
    return tree["ports"][str(port)]["held_by"]


def explanation(world, name, port):
    return " ".join(explain_port(world.fabric, name, port))


def test_a_port_that_the_protocol_blocks_has_no_hold():
    world = start()
    assert not forwarding(world, "s3", 2) and holds(world, "s3", 2) == []


def test_a_port_waits_for_the_close_that_makes_room_for_it():
    world = start()
    world.lag_cache("s3", 0.1)
    world.configure("s3", DEAR)
    world.run_for(0.05)
    assert holds(world, "s3", 2) == [Hold.CLOSE] and not forwarding(world, "s3", 2)
    assert "once the ports that are closing are proved" in explanation(world, "s3", 2)
    assert held_by(world, "s3", 2) is None
    world.run_for(1)
    assert holds(world, "s3", 2) == [] and forwarding(world, "s3", 2)


def test_the_interlock_holds_a_port_whose_cycle_cannot_be_cut_and_names_the_cycle():
    world = start()
    world.disconnect("s2")
    world.run_for(1)
    world.configure("s2", DEAR)
    world.run_for(1)
    assert holds(world, "s3", 2) == [Hold.INTERLOCK] and held_by(world, "s3", 2) == "interlock"
    assert "a cycle through s3:1, s1:2, s1:1, s2:1, s2:2." in explanation(world, "s3", 2)
    world.connect("s2")
    world.run_for(1)
    assert holds(world, "s3", 2) == [] and forwarding(world, "s3", 2)


def test_a_port_waits_for_a_close_on_a_link_whose_native_vlans_differ():
    """s2 sends VLAN 10 there with a tag, and s1 takes it in although it is native."""
    world = start(region={"name": "campus", "instances": {1: "10"}})
    world.configure("s1", {"ports": {1: {"trunk": "all", "pvid": 10}}})
    world.configure("s2", {"ports": {1: {"trunk": "all", "pvid": 20}}})
    world.run_for(2)
    world.lag_cache("s2", 0.1)
    world.configure("s2", {"ports": {1: {"instances": {1: {"cost": 9000}}}}})
    world.run_for(0.05)
    assert holds(world, "s3", 2) == [Hold.CLOSE]
    world.run_for(1)
    assert forwarding(world, "s3", 2) == vlans.of([10])


def test_a_port_of_a_lost_switch_waits_for_a_controller():
    world = start()
    world.disconnect("s3")
    world.run_for(1)
    world.configure("s3", DEAR)
    world.run_for(1)
    assert holds(world, "s3", 2) == [Hold.NO_CONTROLLER]
    assert "when its switch has a controller again" in explanation(world, "s3", 2)
    world.connect("s3")
    world.run_for(1)
    assert holds(world, "s3", 2) == [] and forwarding(world, "s3", 2)


def test_a_new_native_vlan_closes_the_port_before_it_opens_afresh():
    world = start()
    world.lag_cache("s2", 0.1)
    world.configure("s2", {"ports": {1: {"trunk": "all", "pvid": 10}}})
    world.run_for(0.05)
    assert holds(world, "s2", 1) == [Hold.NEW_FRAMING] and not forwarding(world, "s2", 1)
    assert "native VLAN or its members have changed" in explanation(world, "s2", 1)
    world.run_for(1)
    assert holds(world, "s2", 1) == [] and forwarding(world, "s2", 1)


def test_a_restarted_controller_opens_nothing_until_every_switch_is_back():
    world = start(timers=FAST)
    world.start_controller(late=["s1"])
    world.run_for(10)
    assert holds(world, "s3", 2) == [Hold.ADOPTION] and not forwarding(world, "s3", 2)
    assert "until this controller has taken over all" in explanation(world, "s3", 2)
    world.connect("s1")
    world.run_for(3)
    assert holds(world, "s3", 2) == []


def test_loop_detection_holds_a_port_until_it_lets_it_go():
    world = start()
    end = world.fabric.switch("s2").ends[1]
    world.fabric.journal.set_loop("a loop", ["s1:1", "s2:1"], "a loop")
    world.controller_does(lambda: world.fabric.quarantine(end, held=True))
    world.run_for(0.1)
    assert holds(world, "s2", 1) == [Hold.LOOP_DETECTION] and not forwarding(world, "s2", 1)
    assert held_by(world, "s2", 1) == "loop-detection"
    assert "broadcasts circled through s1:1, s2:1" in explanation(world, "s2", 1)
    world.controller_does(lambda: world.fabric.quarantine(end, held=False))
    world.run_for(0.1)
    assert holds(world, "s2", 1) == [] and forwarding(world, "s2", 1)


def test_a_lapsed_lease_restarts_the_foreign_ports_and_is_no_flap():
    world = start(mode="stp", timers=FAST)
    inferior = foreign_bpdu("config", 0, root=0xF000 << 48 | 0xFF)
    world.arrive(("s1", 1), codec.encode(Frame(inferior), bytes(6)))
    world.run_for(1.5)
    links, end = world.fabric.links, world.fabric.switch("s1").ends[1]
    monitor, news = links.segments[end.segment], texts(world, "link")
    started_at = monitor.started_at
    assert forwarding(world, "s1", 1)
    world.stall(3)
    world.run_for(4)
    assert not forwarding(world, "s1", 1) and forwarding(world, "s1", 2)
    assert links.is_foreign(end) and links.joins(end, end.peer)
    assert monitor.started_at == started_at and texts(world, "link") == news
    world.run_for(10)
    assert forwarding(world, "s1", 1)
