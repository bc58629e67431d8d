"""Hazards that need a switch to misbehave on cue."""

from contextlib import nullcontext
from functools import partial
from itertools import count

import pytest

from controller.config import parse_network
from controller.fabric.discovery import probes
from controller.fabric.enforcement import closing
from controller.openflow import messages
from controller.openflow.flows import addresses, marks
from controller.openflow.flows.marks import Table
from controller.openflow.messages import FlowKey
from controller.protocol import codec
from controller.protocol.bpdu import Frame
from tests.faults.scenes import FAST, HOST, RING, forwarding, reach, speak, start
from tests.faults.world import HOST_PORT, LoopError, World, header
from tests.simulation.bench import TRIANGLE, foreign_bpdu


def test_a_rejected_close_never_counts_as_closed():
    world = start()
    for name in ("s1", "s2"):
        world.switches[name].rejects = lambda m: isinstance(m, FlowKey | messages.Flow)
    world.configure("s2", {"ports": {1: {"cost": 9000}}})
    world.run_for(20)
    assert not world.fabric.converged
    assert forwarding(world, "s3", 2) == 0
    assert any("rejected a flow" in warning for warning in world.fabric.journal.warnings)
    for switch in world.switches.values():
        switch.rejects = lambda _message: False
    world.settle()
    assert forwarding(world, "s3", 2)
    assert reach(world, "s2") == ["s1", "s3"]


def test_the_warning_of_a_missing_switch_ends_when_it_connects():
    world = start()
    world.start_controller(late=["s2", "s3"])
    world.run_for(3)
    assert len(world.fabric.journal.warnings) == 2
    world.connect("s2")
    world.run_for(0.5)
    assert world.fabric.journal.warnings == [
        "switch 0x3 has not come back, and counts as forwarding"
    ]


def test_a_close_counts_only_once_the_datapath_has_caught_up_with_its_barrier():
    world = start()
    world.cut.add(("s1", 1))
    world.wires_changed()
    world.settle()
    world.lag_cache("s3", 0.3)
    world.cut.clear()
    world.wires_changed()
    world.settle()
    assert forwarding(world, "s3", 2) == 0
    assert reach(world, "s2") == ["s1", "s3"]


@pytest.mark.parametrize(("rounds", "loops"), [(1, True), (2, True), (3, False)])
@pytest.mark.slow
def test_it_takes_three_rounds_of_the_cache_to_prove_a_close(monkeypatch, rounds, loops):
    monkeypatch.setattr(closing, "_ROUNDS", rounds)
    world = World(parse_network({"links": RING}), slowness=[0.001])
    world.settle()
    world.lag_cache("s3", 0.1)
    with pytest.raises(LoopError) if loops else nullcontext():
        for cost in [9000, None] * 40:
            world.configure("s4", {"ports": {1: {"cost": cost}}})
            world.run_for(0.5 + world.rng.random() / 10)


@pytest.mark.slow
def test_an_echo_that_has_left_the_cache_proves_no_round():
    world = World(parse_network({"links": RING}), slowness=[0.001])
    world.settle()
    world.lag_cache("s3", 0.1)
    for cost in [9000, None] * 40:
        world.switches["s3"].evict(int.from_bytes(probes.ECHO_ADDRESS, "big"))
        world.configure("s4", {"ports": {1: {"cost": cost}}})
        world.run_for(0.7 + world.rng.random() / 10)
        assert bool(forwarding(world, "s3", 1)) == bool(cost)


@pytest.mark.slow
def test_two_ports_on_one_hub_do_not_make_one_round_of_the_cache_count_twice():
    links = [["s1:1", "s2:1"], ["s2:2", "s3:1", "s3:2"], ["s1:2", "s3:3", "s3:4"]]
    world = World(parse_network({"links": links}), slowness=[0.001])
    world.settle()
    world.lag_cache("s3", 0.1)
    for port, cost in [(1, 9000), (3, None)] * 25:
        world.configure("s3", {"ports": {3: {"cost": cost}, 4: {"cost": cost}}})
        world.configure("s2", {"ports": {1: {"cost": None if cost else 9000}}})
        world.run_for(1.5 + world.rng.random() / 10)
        assert forwarding(world, "s3", port)


@pytest.mark.parametrize(
    "change",
    [("s2", {"ports": {1: {"cost": 9000}}}), ("s3", {"priority": 0})],
    ids=["in a rebuild", "by itself"],
)
@pytest.mark.slow
def test_a_controller_may_die_after_any_message_of_a_close(change):
    def die_after(last):
        def rejects(_message):
            if next(numbers) == last:
                world.start_controller()
            return False

        world, numbers = start(), count()
        first = world.controller
        world.lag_cache("s2", 1.5)
        world.slowness["s2"] = 0.02
        world.switches["s2"].rejects = rejects
        world.configure(*change)
        world.run_for(3)
        assert world.controller is not first
        world.settle(calm=2)
        assert reach(world, "s2") == ["s1", "s3"]

    for last in range(12):
        die_after(last)


@pytest.mark.parametrize("slow", ["s1", "s2"])
def test_a_link_that_is_back_before_its_close_arrives_gets_the_whole_wait(slow):
    world = start(accelerate=True)
    world.slowness[slow] = 0.02
    for name in "s1", "s2":
        world.lag_cache(name, 0.2)
    for _ in range(5):
        for change in world.cut.add, world.cut.remove:
            change(("s1", 1))
            world.wires_changed()
        world.settle(calm=11)
    assert reach(world, "s2") == ["s1", "s3"]


def test_a_flap_that_only_the_far_switch_reports_spares_no_close_its_wait():
    links = [["s1:1", "s2:1"], ["s2:2", "s3:1"], ["s3:2", "s1:2"]]
    world = World(parse_network({"links": links}), slowness=[0.001])
    world.settle()
    world.slowness["s1"] = 0.2
    world.lag_cache("s2", 0.4)
    for _ in range(8):
        world.disconnect("s2")
        for change in world.cut.add, world.cut.remove:
            change(("s2", 1))
            world.wires_changed()
        world.connect("s2")
        world.run_for(0.02)
        for cost in 9000, None:
            world.configure("s2", {"ports": {1: {"cost": cost}}})
            world.run_for(6)
    assert reach(world, "s2") == ["s1", "s3"]


def test_a_connection_that_dies_while_it_is_read_does_not_keep_the_next_one_out():
    world = start()
    world.disconnect("s3")
    world.connect("s3")
    while world.channels["s3"].session.is_read:
        world.run_for(0.0001)
    world.disconnect("s3", noticed_after=1000)
    world.connect("s3")
    world.run_for(4)
    assert world.fabric.switch("s3").connected


def foreign_ports(world):
    ends = (end for switch in world.fabric.switches.values() for end in switch.ends.values())
    return [end.label for end in ends if world.fabric.links.is_foreign(end)]


def test_a_switch_that_another_controller_ran_is_no_longer_foreign_once_it_is_ours():
    world = World(parse_network({"links": TRIANGLE}), slowness=[0.001], neighbours=["s1"])
    world.settle()
    assert foreign_ports(world) == ["s2:1", "s3:1"]
    world.neighbour.kill()
    world.switches["s1"].wipe()
    world.controller.connect("s1")
    world.run_for(10)
    assert foreign_ports(world) == []
    world.stall(10)
    world.run_for(9)
    assert reach(world, "s2") == ["s1", "s3"]


def test_a_lapsed_lease_does_not_make_us_forget_a_link():
    world = start()
    inferior = foreign_bpdu(root=0xF000 << 48 | 0xFF)
    world.arrive(("s3", 2), codec.encode(Frame(inferior), bytes(6)))
    world.run_for(1)
    assert foreign_ports(world) == ["s3:2"]
    world.silent.update(world.wires["s3", 2])
    world.stall(8)
    world.run_for(60)
    world.silent.clear()
    world.wires_changed()  # which looks for a cycle


def flap(world, ends, seconds=1):
    for change in world.cut.update, world.cut.difference_update:
        change(ends)
        world.wires_changed()
        world.run_for(seconds)


def hear(world, end, bpdu):
    world.arrive(end, codec.encode(Frame(bpdu), bytes.fromhex("0200000000ff")))


def assert_the_hub_outlasts_a_word_from_s3(world, seconds):
    world.silent.remove(("s3", 1))  # for a moment, only the foreign bridge is heard
    world.run_for(seconds)
    world.silent.add(("s3", 1))
    world.run_for(60)
    world.silent.clear()
    world.wires_changed()  # which looks for a cycle
    world.settle()
    assert reach(world, "s3") == ["s1", "s2"]


@pytest.mark.parametrize("flapping", [[], [("s1", 2)], [("s1", 2), ("s2", 2)]])
def test_a_hub_with_a_foreign_bridge_on_it_is_remembered_through_silence(flapping):
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2", "s3:1"]]
    network = {
        "links": links,
        "bridges": {"s3": {"priority": 0}},
        "defaults": {"accelerate": False},
    }
    world = World(parse_network(network), slowness=[0.001], neighbours=["s3"])
    world.settle()
    assert foreign_ports(world) == ["s1:2", "s2:2"]
    world.silent.update(world.wires["s3", 1])
    flap(world, flapping, 30)
    assert_the_hub_outlasts_a_word_from_s3(world, 2)


def test_a_successor_remembers_a_hub_whose_foreign_bridge_it_has_never_heard():
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2", "s3:1"]]
    network = parse_network({"links": links, "bridges": {"s3": {"priority": 0}}})
    world = World(network, slowness=[0.001], neighbours=["s3"])
    world.settle()
    world.silent.add(("s3", 1))
    for end in ("s1", 2), ("s2", 2):
        flap(world, [end])
    assert foreign_ports(world) == []
    world.start_controller()
    world.run_for(30)
    world.silent.update(world.wires["s3", 1])
    for end in ("s1", 2), ("s2", 2):
        flap(world, [end])
    assert_the_hub_outlasts_a_word_from_s3(world, 3)


@pytest.mark.parametrize("unnamed", ["inherited", "tcn"])
def test_a_speaker_without_a_name_does_not_show_that_a_bridge_parts_a_link(unnamed):
    world, inferior = start(), foreign_bpdu(root=0xF000 << 48 | 0xFF)
    hear(world, ("s2", 2), foreign_bpdu("tcn", 0) if unnamed == "tcn" else inferior)
    world.run_for(1)
    if unnamed == "inherited":
        world.start_controller()
        world.run_for(5)
    hear(world, ("s3", 2), inferior)
    world.run_for(1)
    world.silent.update(world.wires["s2", 2])
    world.run_for(60)
    world.silent.clear()
    world.wires_changed()  # which looks for a cycle


@pytest.mark.parametrize(
    ("address", "speaker", "is_kept"),
    [(1, 1, True), (1, 0xFF, False), (0xFF, 0xFF, True), (0xFF, 1, False)],
    ids=["it", "another", "its new address", "its old address"],
)
def test_the_link_to_an_absent_switch_lasts_until_another_bridge_is_heard_there(
    address, speaker, is_kept
):
    world = start()
    world.configure("s1", {"mac": f"00:00:00:00:00:{address:02x}"})
    world.settle()
    world.start_controller(late=["s1"])
    world.run_for(1)
    world.configure("s2", {"priority": 0})  # which ends the wait for s1
    flap(world, [("s2", 1)], 0.1)
    bpdu = foreign_bpdu()
    vector = bpdu.cist.vector._replace(bridge=0x8000 << 48 | speaker)
    bpdu = bpdu._replace(cist=bpdu.cist._replace(vector=vector))
    hear(world, ("s2", 1), bpdu)
    world.run_for(0.1)
    assert bool(world.fabric.switch("s2").ends[1].others) == is_kept


@pytest.mark.parametrize("accelerate", [True, False])
def test_a_link_is_forgotten_when_a_switch_in_its_middle_turns_spanning_tree_on(accelerate):
    world = start(accelerate=accelerate)
    world.silent.update(world.wires["s2", 2])  # our BPDUs and probes now end there
    for _ in range(10):
        for number, end in enumerate(world.wires["s2", 2]):
            bpdu = foreign_bpdu()
            vector = bpdu.cist.vector._replace(port=0x8001 + number)
            bpdu = bpdu._replace(cist=bpdu.cist._replace(vector=vector))
            hear(world, end, bpdu)
        world.run_for(2)
    assert forwarding(world, "s2", 2) and forwarding(world, "s3", 2), "they lead to the new root"


@pytest.mark.parametrize("links", [TRIANGLE[:1], TRIANGLE], ids=["only link", "triangle"])
def test_switches_too_full_to_send_a_probe_move_nothing_while_traffic_gets_through(links):
    defaults = {"timers": FAST, "ports": {HOST_PORT: {"edge": True}}}
    world = World(parse_network({"links": links, "defaults": defaults}), slowness=[0.001])
    world.run_for(0.9)  # so the blocked link has not yet returned an echo
    assert world.fabric.converged
    events = []
    world.fabric.subscribe(events.append)
    world.silent.update(world.wires)
    for _ in range(400):
        world.switches["s2"].received[1] += 3000  # half a megabit a second, one way
        world.run_for(0.05)
    assert [event.text for event in events if event.kind in ("port", "link", "root")] == []


def test_a_switch_that_never_calls_a_port_live_still_works():
    def never_live(world):
        plain = world.interface
        world.interface = lambda end: plain(end)._replace(live=False)

    assert reach(start(never_live), "s1") == ["s2", "s3"]


def test_a_switch_without_meters_works_and_is_still_bounded(monkeypatch):
    def no_meters(world):
        world.switches["s1"].rejects = lambda message: isinstance(message, messages.Meter)

    monkeypatch.setattr(addresses, "MAX_ADDRESSES_PER_PORT", 20)
    world = start(no_meters)
    assert any("no meters" in event.text for event in world.runtime.events)
    assert reach(world, "s1") == ["s2", "s3"]
    for source in range(50):
        speak(world, "s1", HOST + source)
    assert len(world.addresses("s1")) == 20


def test_the_address_table_is_bounded_and_the_rest_is_flooded(monkeypatch):
    monkeypatch.setattr(addresses, "MAX_ADDRESSES_PER_PORT", 5)
    world = start()
    for source in range(20):
        speak(world, "s1", HOST + source)
    speak(world, "s2", HOST + 100)
    world.run_for(0.5)
    assert len(world.addresses("s1")) == 6
    assert "s1" in world.deliveries("s2", header(HOST + 19, HOST + 100, 1))


def test_an_address_that_moves_to_a_full_port_is_followed_and_the_table_stays_bounded(monkeypatch):
    monkeypatch.setattr(addresses, "MAX_ADDRESSES_PER_PORT", 5)
    world = start()
    for source in range(30):  # each is new at s2, which has room again once it has moved on
        for name in "s2", "s3":
            speak(world, name, HOST + source)
            world.run_for(0.02)
        assert "s3" in world.deliveries("s1", header(HOST + source, HOST + 100, 1))
    world.run_for(2)
    assert all(len(world.addresses(name)) <= 5 for name in world.switches)


def test_an_address_ages_unless_its_host_keeps_talking():
    world = start(mac_ageing=10)
    speak(world, "s2", HOST + 1)
    for _ in range(15):
        speak(world, "s2")
        world.run_for(1)
        assert world.deliveries("s1", header(HOST, HOST + 9, 1)) == ["s2"]
    assert world.deliveries("s1", header(HOST + 1, HOST + 9, 1)) == ["s2", "s3"]


def test_a_port_to_a_foreign_bridge_closes_both_ways_when_the_controller_stops():
    world = start()
    hello = codec.encode(Frame(foreign_bpdu()), bytes.fromhex("0200000000ff"))
    for _ in range(3):
        world.arrive(("s1", HOST_PORT), hello)
        world.run_for(2)
    assert reach(world, "s1") == ["s2", "s3"] and reach(world, "s2") == ["s1", "s3"]
    world.stall(10)
    world.run_for(4)
    assert reach(world, "s1") == [] and reach(world, "s2") == ["s3"]
    world.run_for(6.5)
    assert reach(world, "s1") == [], "it must not simply reopen"
    world.arrive(("s1", HOST_PORT), hello)
    world.run_for(0.5)
    assert reach(world, "s1") == ["s2", "s3"]


def test_a_port_that_faced_a_foreign_bridge_serves_a_host_afterwards():
    world = start()
    world.arrive(("s1", HOST_PORT), codec.encode(Frame(foreign_bpdu()), bytes(6)))
    world.run_for(1)
    session, port = world.channels["s1"].session, world.interface(("s1", HOST_PORT))
    for up in (False, True):
        world.controller_does(partial(session.port_changed, HOST_PORT, port._replace(up=up)))
    world.settle()
    assert reach(world, "s1") == ["s2", "s3"] and reach(world, "s2") == ["s1", "s3"]


def test_a_silent_foreign_bridge_below_us_gets_its_port_and_its_lease_back_after_a_stall():
    world = start(mode="stp")
    inferior = foreign_bpdu("config", 0, root=0xF000 << 48 | 0xFF)
    world.arrive(("s1", HOST_PORT), codec.encode(Frame(inferior), bytes(6)))
    world.run_for(1)
    world.stall(5)
    world.run_for(45)
    assert reach(world, "s1") == ["s2", "s3"]
    world.stall(10)
    world.run_for(4)
    assert reach(world, "s1") == []


@pytest.mark.parametrize("mode", ["stp", "rstp", "pvst"])
@pytest.mark.slow
def test_controller_troubles_never_interrupt_traffic(mode):
    world = start(mode=mode, timers=FAST)
    troubles = [
        lambda: world.stall(12),
        lambda: world.disconnect("s2", noticed_after=1000),
        lambda: world.connect("s2"),
        lambda: world.disconnect("s1"),
        lambda: world.connect("s1"),
        lambda: world.start_controller(late=["s1"]),
        lambda: world.connect("s1"),
    ]
    for trouble in troubles:
        trouble()
        for _ in range(2000):
            world.run_for(0.01)
            assert reach(world, "s2") == ["s1", "s3"]
    assert world.fabric.converged


def test_flows_follow_the_vlans_in_use_and_stay_in_our_tables():
    region = {"name": "a", "instances": {1: "2-2000", 2: "2001-4000"}}
    flows = start(region=region).switches["s1"].flows()
    assert len(flows) < 120
    assert {flow.cookie & marks.OWNER_MASK for flow in flows} == {marks.OWNER}
    assert {flow.key.table for flow in flows} <= set(Table)


@pytest.mark.parametrize(("seconds", "is_known"), [(50, True), (130, False)])
def test_a_switch_that_was_off_for_minutes_must_show_its_links_again(seconds, is_known):
    world = World(parse_network({"links": [["s1:1", "s1:2"]]}), slowness=[0.001])
    world.settle()
    world.disconnect("s1")
    world.switches["s1"].wipe()
    world.silent.update(world.wires)
    world.run_for(seconds)
    world.connect("s1")
    world.run_for(30)
    world.silent.clear()
    with nullcontext() if is_known else pytest.raises(LoopError):
        world.wires_changed()
    world.written_off.update(world.wires)  # until the next hello has crossed
    world.run_for(2.1)
    world.run_for(1)
    assert not world.written_off
    world.wires_changed()


def test_a_patch_port_is_no_witness_of_a_close():
    def over_the_patch(port, packet):
        if port == 1 and packet.eth_dst == int.from_bytes(probes.ECHO_ADDRESS, "big"):
            return switch.inject(port, packet, 0)  # which meets no cache
        return cached(port, packet)

    world = World(parse_network({"links": RING}), slowness=[0.001])
    plain, switch = world.interface, world.switches["s3"]
    world.interface = lambda end: plain(end)._replace(may_be_patch=end in world.wires["s3", 1])
    cached, switch.forward = switch.forward, over_the_patch
    world.settle()
    world.lag_cache("s3", 0.2)
    for cost in [9000, None] * 8:
        world.configure("s4", {"ports": {1: {"cost": cost}}})
        world.run_for(1.5 + world.rng.random() / 10)
        assert bool(forwarding(world, "s3", 1)) == bool(cost)
