"""Which openings would complete a cycle."""

import random
from itertools import combinations

import networkx
import pytest

from controller.fabric.enforcement.interlock import Interlock
from controller.fabric.enforcement.state import Framing, GateState
from controller.fabric.model import Gate
from controller.protocol import vlans
from tests.fabric.parts import Parts

TRIANGLE = "s1:1 s2:1", "s2:2 s3:1", "s3:2 s1:2"
PAIR = "s1:1 s2:1", "s1:2 s2:2"
RED, BLUE, GREEN = (vlans.of([number]) for number in (10, 20, 30))


class Ports(Parts):
    """All are closed at first."""

    def __init__(self, *links, native=None, **settings):
        super().__init__(**settings)
        segments = [self.segment(*link.split()) for link in links]
        ends = [end for segment in segments for end in segment.ends]
        self.states = {end: GateState(Framing((native or {}).get(end.label, 1))) for end in ends}
        self.interlock = Interlock(segments, self.states)

    def open(self, labels, which=vlans.ALL):
        """Each in turn. Returns those that were refused."""
        refused = []
        for end in map(self.__getitem__, labels.split()):
            state = self.states[end]
            if self.interlock.admit(end, which & ~state.may_forward):
                state.ordered = Gate(forwarding=state.ordered.forwarding | which)
            else:
                refused.append(end.label)
        return refused

    def close(self, label, *, certain):
        state = self.states[self[label]]
        state.ordered, state.closing = Gate(), vlans.NONE if certain else state.may_forward
        self.interlock.invalidate()

    def cycle(self, label, which=vlans.ALL):
        return " ".join(end.label for end in self.interlock.cycle(self[label], which))


def test_the_last_port_of_a_ring_is_refused_and_told_of_the_cycle():
    ports = Ports(*TRIANGLE)
    assert ports.open(" ".join(TRIANGLE)) == ["s1:2"]
    assert ports.open("s1:2") == ["s1:2"]
    assert ports.cycle("s1:2") == "s1:1 s2:1 s2:2 s3:1 s3:2"


def test_a_port_of_a_large_mesh_is_told_of_no_cycle_too():
    """NetworkX prints the vertices in the error with which it says that there is no path."""
    ports = Ports(*(f"s{a}:{b} s{b}:{a}" for a, b in combinations(range(1, 15), 2)))
    ports.open("s1:2 s3:1")
    assert ports.cycle("s1:3") == ""


def test_a_port_that_may_open_is_told_of_no_cycle():
    ports = Ports(*TRIANGLE)
    assert ports.cycle("s1:2") == ""
    ports.open("s1:1 s2:1 s3:2")
    assert ports.cycle("s1:2") == ""


def test_a_port_on_no_link_is_on_no_cycle():
    ports = Ports(*TRIANGLE)
    assert ports.interlock.admit(ports["s1:9"], vlans.ALL) and ports.cycle("s1:9") == ""


@pytest.mark.parametrize("link", ["s1:1 s1:2", "s2:1 s1:1 s3:1 s1:2"])
def test_a_bridge_opens_only_one_port_on_a_link(link):
    assert Ports(link).open(link) == ["s1:2"]


def test_a_port_that_is_closing_still_counts_as_open():
    ports = Ports(*PAIR)
    ports.open("s1:1 s2:1 s1:2")
    ports.close("s2:1", certain=False)
    assert ports.open("s2:2") == ["s2:2"]
    ports.close("s2:1", certain=True)
    assert ports.open("s2:2") == []


def test_each_vlan_may_have_a_tree_of_its_own():
    ports = Ports(*PAIR)
    assert ports.open(PAIR[0], RED) == ports.open(PAIR[1], BLUE) == []
    assert ports.open(PAIR[1], RED) == ["s2:2"]
    assert ports.cycle("s2:2", RED) == "s2:1 s1:1 s1:2"


def test_a_cycle_in_one_vlan_refuses_them_all_and_leaves_no_trace_in_the_others():
    ports = Ports(*PAIR)
    ports.open(PAIR[0], BLUE)
    assert ports.open(PAIR[1], RED | BLUE) == ["s2:2"]
    assert ports.open(PAIR[0], RED) == []


def test_a_cycle_is_found_in_a_vlan_that_was_never_asked_about_alone():
    ports = Ports(*PAIR)
    ports.open("s1:1 s2:1 s1:2")
    assert ports.open("s2:2", RED) == ["s2:2"]


def test_a_cycle_is_found_through_ports_that_were_open_from_the_start():
    ports = Ports(*PAIR)
    for label in "s1:1", "s2:1", "s1:2":
        ports.states[ports[label]].ordered = Gate(forwarding=vlans.ALL)
    assert ports.cycle("s2:2", RED) == "s2:1 s1:1 s1:2"


def test_a_cycle_is_found_through_ports_that_opened_vlan_by_vlan():
    ports = Ports(*PAIR)
    assert ports.cycle("s2:2", GREEN) == ""
    for which in RED, BLUE:
        ports.open("s1:1 s2:1 s1:2", which)
    assert ports.cycle("s2:2", GREEN) == ""
    assert ports.cycle("s2:2", RED) == "s2:1 s1:1 s1:2"


def test_untagged_frames_close_a_cycle_through_two_native_vlans():
    native = {"s1:1": 10, "s2:1": 20, "s1:2": 10, "s2:2": 20}
    ports = Ports(*PAIR, native=native)
    assert ports.open("s1:1 s1:2", RED | GREEN) == ports.open("s2:1", BLUE) == []
    assert ports.open("s2:2", BLUE) == ["s2:2"]
    assert ports.cycle("s2:2", BLUE) == "s2:1 s1:1 s1:2"


def test_a_port_also_takes_in_its_native_vlan_with_a_tag():
    ports = Ports(*PAIR, native={"s1:1": 10, "s2:1": 20})
    assert ports.open(" ".join(PAIR), RED) == ["s2:2"]


def test_a_link_whose_native_vlans_agree_carries_what_another_has_translated():
    ports = Ports(*TRIANGLE, native={"s1:1": 10, "s2:1": 20, "s3:2": 20, "s1:2": 10})
    assert ports.open("s1:1 s1:2", RED) == []
    assert ports.open("s2:1 s2:2 s3:1 s3:2", BLUE) == ["s3:2"]


def test_native_vlans_that_differ_make_no_cycle_in_a_tree():
    ports = Ports(*TRIANGLE[:2], native={"s1:1": 10, "s2:1": 20, "s2:2": 20, "s3:1": 10})
    assert ports.open(" ".join(TRIANGLE[:2])) == []


def test_switches_that_have_not_come_back_may_be_linked_to_each_other():
    ports = Ports("s1:1 s2:1", "s1:2 s3:1")
    ports.switches[2].absent = ports.switches[3].absent = True
    assert ports.open("s2:1 s3:1 s1:1 s1:2") == ["s1:2"]


def test_a_bridge_with_the_interlock_off_is_never_refused():
    assert Ports(*PAIR, interlock=False).open(" ".join(PAIR)) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_port_is_refused_exactly_when_a_vlan_would_stop_being_a_forest(seed):
    rng, colours = random.Random(seed), (RED, BLUE, GREEN)
    ports = Ports(*(" ".join(f"s{s}:{n}" for s in rng.sample(range(6), 2)) for n in range(1, 10)))
    for _ in range(50):
        end, which = rng.choice(list(ports.states)), sum(rng.sample(colours, rng.randint(1, 3)))
        if rng.random() < 0.1:
            ports.close(end.label, certain=True)
        graphs = (
            networkx.MultiGraph(
                (other.switch, other.segment)
                for other, state in ports.states.items()
                if other is end or state.may_forward & colour
            )
            for colour in colours
            if colour & which
        )
        trees = networkx.number_connected_components
        is_safe = all(graph.size() == len(graph) - trees(graph) for graph in graphs)
        assert (ports.open(end.label, which) == []) == is_safe
