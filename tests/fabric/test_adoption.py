"""Taking over switches that are forwarding. The bridges' Hello Time is 2 s."""

import pytest

from controller.fabric.enforcement.adoption import Adoption
from controller.fabric.enforcement.gates import Gates
from controller.fabric.enforcement.wanted import Wanted
from controller.fabric.model import CLOSED, Findings, Gate, Hold, Neighbour
from controller.protocol import vlans
from controller.protocol.settings import Membership, PortSettings
from tests.fabric.parts import Parts, foreign_bpdu

OPEN = Gate(vlans.ALL, vlans.ALL)
RED, BLUE = vlans.of([10]), vlans.of([20])
# Port 1 of s1 and s2 is a link of the tree, port 2 a blocked link, and port 9 leads to a host.
FOUND = {1: OPEN, 2: CLOSED, 9: OPEN}


class Restart(Parts):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.gates = Gates(self.outbox, self.links)
        self.adoption = Adoption(self.links, self.gates, self.switches)

    def connect(self, dpid, gates=FOUND, peers=None, foreign=(), once_foreign=(), has_flows=True):
        far = 3 - dpid
        peers = {n: [Neighbour(far, n, 0xA0 + far)] for n in (1, 2)} if peers is None else peers
        for number in gates:
            end = self[f"s{dpid}:{number}"]
            self.gates.add(end, end.port)
        findings = Findings(gates, set(foreign), set(once_foreign), peers) if has_flows else None
        self.gates.found(self.switches[dpid], findings, self.now)
        self.adoption.adopt(self.switches[dpid], findings)
        return self

    def gate(self, label, wanted=CLOSED, rising=vlans.NONE):
        """What the port is ordered to be, where the protocol wants that."""
        end = self[label]
        self.gates.want(end, self.adoption.adjust(end, Wanted(wanted, rising)), self.now)
        self.gates.advance(self.now)
        return self.gates.ordered(end)

    def seconds_until_over(self, each_second=lambda: None):
        for seconds in range(60):
            if self.adoption.end_if_due():
                return seconds
            each_second()
            self.adoption.tick()
        return None

    def end_now(self):
        self.adoption.disturb()
        return self.adoption.end_if_due()

    def look_ahead(self, *labels):
        for label in labels:
            self[label].port.look_ahead = True


@pytest.fixture
def half():
    return Restart().connect(1)


@pytest.fixture
def whole(half):
    return half.connect(2)


# What is found


def test_a_switch_without_our_flows_has_nothing_to_adopt():
    restart = Restart().connect(1, has_flows=False)
    assert not restart.adoption.active and restart.end_now() == []
    assert restart.gate("s1:1", OPEN) == OPEN


def test_a_neighbour_that_has_not_connected_is_awaited_and_counts_as_forwarding(half):
    [stand_in] = half["s1:2"].others
    assert half.adoption.active and half.adoption.awaited == [2]
    assert half.gates.may_forward(stand_in) == vlans.ALL
    assert stand_in.switch.absent and not stand_in.switch.connected
    assert stand_in.label == "dpid 0x2:2" and not stand_in.switch.bridge.settings.accelerate
    assert half["s1:2"].neighbours == [Neighbour(2, 2, 0xA2)]


def test_the_link_to_a_missing_neighbour_is_tested_with_echoes(half):
    assert half.senders() == ["s1:1", "s1:2"]


def test_a_neighbour_that_connects_takes_the_place_of_its_stand_in(half):
    stand_in = half["s1:1"].peer
    half.connect(2, peers={})
    assert half.links.joins(half["s1:1"], half["s2:1"]) and half["s1:1"].peer is half["s2:1"]
    assert half.adoption.awaited == []
    with pytest.raises(KeyError):
        half.gates.ordered(stand_in)


def test_a_neighbour_that_comes_back_empty_may_have_been_rewired(half):
    half.connect(2, has_flows=False)
    assert half["s1:1"].peer is half["s2:1"] and not half.links.joins(half["s1:1"], half["s2:1"])


def test_a_port_that_the_neighbour_no_longer_has_leaves_no_link(half):
    half.connect(2, {1: OPEN, 3: OPEN}, peers={3: [Neighbour(1, 7, 0)]})
    assert half["s1:2"].segment is None and half["s2:3"].segment is None


def test_a_link_that_only_the_later_switch_has_noted_is_taken_over():
    restart = Restart().connect(1, peers={}).connect(2)
    assert restart["s1:1"].peer is restart["s2:1"]


def test_foreign_bridges_are_remembered_from_the_flows():
    restart = Restart().connect(1, foreign=[9], once_foreign=[2])
    ends = [restart[f"s1:{number}"] for number in (1, 2, 9)]
    assert list(map(restart.links.is_foreign, ends)) == [False, False, True]
    assert list(map(restart.links.is_once_foreign, ends)) == [False, True, True]


def test_a_stand_in_goes_with_the_last_switch_that_leads_to_it(half):
    stand_in = half["s1:1"].peer
    half.links.forget(half["s1:1"])
    half.adoption.forget_strays()
    assert half.adoption.awaited == [2]
    half.links.forget(half["s1:2"])
    half.adoption.forget_strays()
    with pytest.raises(KeyError):
        half.gates.ordered(stand_in)


def test_a_hub_between_stand_ins_alone_is_forgotten():
    restart = Restart().connect(1, peers={1: [Neighbour(2, 1, 0), Neighbour(3, 1, 0)]})
    restart.links.forget(restart["s1:1"])
    restart.adoption.forget_strays()
    assert not restart.links.segments and not restart.adoption.awaited


# The gates


def test_ports_between_switches_stay_as_they_were_found(half):
    for _ in range(2):
        assert half.gate("s1:1", CLOSED) == OPEN
        assert half.gate("s1:2", OPEN) == CLOSED
    assert half.gates.holds(half["s1:2"], vlans.ALL) == [Hold.ADOPTION]


def test_a_port_stays_as_it_was_found_in_each_vlan_that_it_still_carries():
    restart = Restart(default_port=PortSettings(membership=Membership(carried=RED | BLUE)))
    restart.connect(1, {1: Gate(vlans.ALL & ~BLUE, vlans.ALL & ~BLUE)})
    assert restart.gate("s1:1", Gate(RED | BLUE, RED | BLUE)) == Gate(RED, RED)


def test_a_port_without_carrier_is_not_kept_open(half):
    half.set_carrier("s1:1", up=False)
    assert half.gate("s1:1") == CLOSED


def test_a_port_to_a_foreign_bridge_is_closed_until_the_end():
    restart = Restart().connect(1, foreign=[9])
    assert restart.gate("s1:9", OPEN).forwarding == vlans.NONE
    restart.end_now()
    restart.gate("s1:9", OPEN)
    assert Hold.ADOPTION not in restart.gates.holds(restart["s1:9"], vlans.ALL)


def test_a_host_keeps_its_port_while_the_protocol_is_on_its_way_to_forwarding(half):
    assert half.gate("s1:9", rising=vlans.ALL) == half.gate("s1:9", rising=vlans.ALL) == OPEN
    assert half.gate("s1:9") == CLOSED


def test_afterwards_a_port_is_spared_the_wait_only_where_it_was_open_and_is_rising(whole):
    whole.end_now()
    assert whole.gate("s1:2", rising=vlans.ALL) == CLOSED
    assert whole.gate("s1:1", rising=RED) == Gate(RED, RED)
    assert whole.gate("s1:1", rising=vlans.ALL) == Gate(RED, RED)


def test_afterwards_a_port_that_was_closed_learns_when_the_protocol_says_so(whole):
    whole.end_now()
    assert whole.gate("s1:2", Gate(learning=RED), rising=RED) == Gate(learning=RED)


def test_a_port_is_spared_the_wait_only_once(whole):
    whole.end_now()
    assert whole.gate("s1:1", OPEN) == OPEN
    assert whole.gate("s1:1", rising=vlans.ALL) == CLOSED


def test_a_port_that_is_gone_is_not_kept_open(half):
    for _ in range(2):
        half.adoption.forget(half["s1:1"])
    assert half.gate("s1:1") == CLOSED


# The end


def test_a_change_ends_it_at_once_for_every_port(half):
    assert [end.label for end in half.end_now()] == ["s1:1", "s1:2", "s1:9"]
    assert not half.adoption.active and half.adoption.end_if_due() == []


def test_a_change_before_a_switch_connects_does_not_end_its_adoption():
    restart = Restart()
    restart.adoption.disturb()
    assert restart.connect(1).adoption.end_if_due() == []


def test_a_missing_switch_is_awaited_for_ever(half):
    assert half.seconds_until_over() is None


def test_a_missing_switch_is_awaited_half_a_minute_if_a_foreign_bridge_is_cut_off():
    assert Restart().connect(1, foreign=[9]).seconds_until_over() == 31


def test_a_missing_switch_is_not_awaited_once_its_links_are_down_or_silent(half):
    half.set_carrier("s1:2", up=False)
    assert half.adoption.awaited == [2]
    half.links.segments[half["s1:1"].segment].found_silent([half["s1:1"].peer], 0)
    assert half.adoption.awaited == [] and half.seconds_until_over() == 0


def test_it_ends_when_the_roles_have_rested_for_longer_than_a_hello_time(whole):
    whole.adoption.tick()
    whole.adoption.roles_moved()
    assert whole.seconds_until_over() == 3


def test_each_switch_that_connects_starts_the_rest_again(half):
    half.seconds_until_over()
    assert half.connect(2).seconds_until_over() == 3


def test_roles_that_never_rest_end_it_after_half_a_minute(whole):
    assert whole.seconds_until_over(whole.adoption.roles_moved) == 31


def test_it_ends_at_once_when_look_ahead_covers_every_link_that_works(whole):
    whole.look_ahead("s1:1", "s2:1")
    assert whole.adoption.end_if_due() == []
    whole.set_carrier("s2:2", up=False)
    assert whole.seconds_until_over() == 0


def test_look_ahead_does_not_end_it_before_the_foreign_bridges_have_spoken(half):
    half.connect(2, foreign=[9]).look_ahead("s1:1", "s2:1", "s1:2", "s2:2")
    assert half.adoption.end_if_due() == []
    half.switches[2].bridge.receive(9, foreign_bpdu(), own=False)
    assert half.seconds_until_over() == 0


@pytest.mark.parametrize(("label", "seconds"), [("s1:1", 0), ("s1:2", 3), ("s1:9", 3)])
def test_it_ends_at_once_if_a_link_of_the_tree_has_failed(whole, label, seconds):
    whole.set_carrier(label, up=False)
    assert whole.seconds_until_over() == seconds
