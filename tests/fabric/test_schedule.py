"""How often links get echoes, and what comes of it when they are late."""

from itertools import pairwise

import pytest

from controller.fabric.discovery import probes, tuning
from controller.fabric.discovery.monitor import State
from tests.fabric.parts import Wires

LINK = "s1:1 s2:1"
SQUARE = LINK, "s2:2 s3:1", "s3:2 s4:1", "s4:2 s1:2"


@pytest.fixture
def wires():
    return Wires(*SQUARE)


def interval(wires, wire=LINK, seconds=0.5):
    """Between the link's regular echoes from now on."""
    wires.echoes.clear()
    wires.run_for(seconds)
    times = [time for time, label, inquiry in wires.echoes if label in wire and not inquiry]
    [gap] = {round(later - earlier, 2) for earlier, later in pairwise(times)}
    return gap


def inquiries(wires):
    """The ports that each has sent probes from."""
    found = {}
    for _, label, number in wires.echoes:
        if number:
            found.setdefault(number, set()).add(label)
    return list(found.values())


def silence(wires, *links):
    wires.mute.update(*(link.split() for link in links))


# Echoes


def test_a_link_in_use_gets_many_echoes_a_second_and_no_inquiry(wires):
    assert interval(wires) == 0.05
    assert not inquiries(wires) and not wires.changes


def test_a_blocked_link_gets_an_echo_each_hello_time_until_it_comes_into_use():
    wires = Wires(LINK)
    wires.unused.add("s2:1")
    wires.run_for(0.5)
    assert interval(wires, seconds=6) == 2
    wires.unused.clear()
    assert interval(wires, seconds=0.4) == 0.05


def test_a_hub_gets_no_quick_echoes_as_it_gets_no_inquiry():
    hub = "s1:1 s2:1 s3:1"
    assert interval(Wires(hub), hub, seconds=6) == 2


def test_without_counters_a_missed_echo_is_repeated_until_the_link_times_out():
    wires = Wires(LINK, has_counters=False)
    silence(wires, LINK)
    assert interval(wires, seconds=4) == 1
    assert wires.time_until("s1:1", State.SILENT) == pytest.approx(1, abs=0.01)
    assert not inquiries(wires)


def test_an_idle_controller_without_counters_wakes_once_a_second():
    wires = Wires(LINK, has_counters=False)
    assert wires.links.next_due(0) == pytest.approx(2)
    wires.run_for(1.5)
    assert wires.links.next_due(0) == pytest.approx(3)


def test_a_new_link_gets_quick_echoes_until_one_comes_back():
    wires = Wires(LINK, has_counters=False)
    silence(wires, LINK)
    wires.set_carrier("s1:1", up=True)
    wires.run_for(0.12)
    assert interval(wires) == 0.05
    wires.mute.clear()
    assert wires.time_until("s1:1", State.UP) < 0.06


def test_a_large_network_shares_a_budget_of_echoes():
    wires = Wires(*(f"s1:{n} s2:{n}" for n in range(1, 13)))
    wires.run_for(1)
    assert len(wires.echoes) == pytest.approx(tuning.ECHO_BUDGET, abs=12)


def test_links_that_are_down_do_not_wake_the_controller():
    wires = Wires(LINK, has_counters=False)
    wires.switches[2].connected = False
    wires.set_carrier("s1:1", up=False)
    wires.run_for(0.1)
    assert wires.links.next_due(0) == pytest.approx(2)


def test_a_lost_switch_is_watched_closely_until_it_is_found_dead():
    wires = Wires(LINK)
    wires.unused.add("s2:1")
    wires.switches[2].connected = False
    wires.run_for(0.2)
    assert interval(wires) == 0.1
    silence(wires, LINK)
    assert 0.5 <= wires.time_until("s1:1", State.SILENT) < 0.75
    assert interval(wires, seconds=6) == 2
    assert not inquiries(wires)


@pytest.mark.parametrize("is_dead", [False, True])
def test_a_lost_switch_is_judged_only_while_its_neighbour_answers(is_dead):
    wires = Wires(LINK)
    wires.switches[2].connected = False
    wires.run_for(0.2)
    wires.stalled.add(wires.switches[1])
    if is_dead:
        silence(wires, LINK)
    wires.run_for(1.5)
    assert wires.state("s1:1") is State.UP
    wires.stalled.clear()
    wires.run_for(0.75)
    assert wires.state("s1:1") is (State.SILENT if is_dead else State.UP)


def test_a_link_between_lost_switches_is_left_as_it_was():
    wires = Wires(LINK, has_counters=False)
    for switch in wires.switches.values():
        switch.connected = False
    wires.run_for(9.5)
    assert wires.state("s1:1") is State.UP
    assert wires.links.next_due(0) == pytest.approx(11)


# Inquiries


@pytest.mark.parametrize("mute", [LINK, "s1:1", "s2:1"])
def test_a_link_in_use_that_loses_all_frames_is_silent_in_a_third_of_a_second(wires, mute):
    silence(wires, mute)
    assert 0.25 < wires.time_until("s1:1", State.SILENT) < 0.4
    assert all(wires.links.is_silent(wires[label]) for label in LINK.split())
    assert [wires.state(label) for label in ("s2:2", "s3:2", "s4:2")] == [State.UP] * 3


def test_a_silent_link_is_found_again_within_a_hello_time(wires):
    silence(wires, LINK)
    wires.run_for(2)
    assert len(inquiries(wires)) == 1
    wires.mute.clear()
    assert wires.time_until("s1:1", State.UP) <= 2


def test_the_controls_are_beside_each_end_and_away_from_both(wires):
    silence(wires, LINK)
    wires.run_for(0.5)
    assert inquiries(wires) == [{"s1:1", "s2:1", "s1:2", "s2:2", "s3:2"}]


def test_the_controls_are_the_links_that_answered_last():
    wires = Wires(LINK, "s1:2 s3:1", "s1:3 s3:2", "s1:4 s3:3", "s1:5 s3:4 s4:1")
    wires.unused.add("s1:2")
    wires.run_for(0.2)
    silence(wires, LINK, "s1:3")
    wires.run_for(0.3)
    assert {"s1:1", "s2:1", "s1:4"} in inquiries(wires)


def test_a_switch_that_falls_silent_on_all_its_links_is_found_as_quickly():
    wires = Wires(LINK, "s3:1 s4:1")
    silence(wires, LINK)
    assert wires.time_until("s1:1", State.SILENT) < 0.4


@pytest.mark.parametrize(("links", "keys"), [([LINK], {}), (SQUARE, {"accelerate": False})])
def test_without_a_verdict_to_act_on_a_link_is_unknown_until_it_times_out(links, keys):
    wires = Wires(*links, **keys)
    silence(wires, LINK)
    assert wires.time_until("s1:1", State.UNKNOWN) < 0.4
    assert 3.5 < wires.time_until("s1:1", State.SILENT) < 7


def test_a_link_rests_between_inquiries():
    wires = Wires(LINK)
    silence(wires, LINK)
    wires.time_until("s1:1", State.UNKNOWN)
    assert 0.5 <= wires.run_for(1, lambda: len(inquiries(wires)) == 2) < 0.6


def test_a_link_that_is_full_is_busy_and_never_silent():
    wires = Wires(LINK)
    silence(wires, LINK)
    wires.full.update(LINK.split())
    assert wires.time_until("s1:1", State.BUSY) < 0.4
    assert wires.run_for(10, lambda: wires.state("s1:1") is not State.BUSY) is None


def test_an_inquiry_ends_when_the_late_echo_comes(wires):
    silence(wires, LINK)
    wires.run_for(1, lambda: inquiries(wires))
    wires.mute.clear()
    wires.run_for(1)
    assert not wires.changes and wires.state("s1:1") is State.UP


@pytest.mark.parametrize(("accelerate", "repeats"), [(True, [True]), (False, [])])
def test_a_bpdu_that_a_good_link_lost_is_sent_again(accelerate, repeats):
    wires = Wires(LINK, accelerate=accelerate)
    wires.links.bpdu_sent(wires["s1:1"])
    wires.run_for(1)
    assert [change.repeat for change in wires.changes] == repeats
    assert wires.state("s1:1") is State.UP


def test_a_change_of_carrier_ends_an_inquiry(wires):
    silence(wires, LINK)
    wires.run_for(1, lambda: inquiries(wires))
    wires.set_carrier("s1:1", up=False)
    wires.set_carrier("s1:1", up=True)
    wires.run_for(0.5)
    assert wires.state("s1:1") is State.UNKNOWN


def test_a_change_of_carrier_ends_the_rest_after_an_inquiry():
    wires = Wires(LINK)
    for _ in range(2):
        silence(wires, LINK)
        assert wires.time_until("s1:1", State.UNKNOWN) < 0.4
        wires.mute.clear()
        wires.set_carrier("s1:1", up=True)
        wires.time_until("s1:1", State.UP)


def test_a_long_link_gets_longer_both_to_be_late_and_to_deliver(wires):
    wires.links.segments[wires["s1:1"].segment].round_trip = 0.4
    silence(wires, LINK)
    assert 1.4 < wires.time_until("s1:1", State.SILENT) < 1.8


def test_links_that_fail_together_get_their_inquiries_a_few_at_a_time():
    failing = [f"s1:{n} s2:{n}" for n in range(1, 9)]
    wires = Wires(*failing, "s3:1 s4:1")
    silence(wires, *failing)
    wires.run_for(0.6)
    states = [wires.state(f"s1:{n}") for n in range(1, 9)]
    assert states == [State.SILENT] * 6 + [State.BUSY] * 2
    assert wires.time_until("s1:8", State.SILENT) < 3


# Overload and stalls


def test_switches_too_busy_to_send_probes_make_no_link_silent_while_one_delivers(wires):
    wires.loses = lambda _echo: True
    wires.full.update(LINK.split())
    wires.run_for(8)
    assert {wires.state(link.split()[0]) for link in SQUARE} == {State.BUSY}


def test_where_no_link_delivers_anything_overload_is_no_excuse(wires):
    wires.loses = lambda _echo: True
    assert wires.run_for(20, lambda: wires.state("s1:1") is State.SILENT)


def test_a_link_is_not_called_busy_before_any_link_has_delivered_anything():
    wires = Wires()
    for link in SQUARE:
        wires.link(*link.split())
    wires.links.bpdu_sent(wires["s1:1"])
    wires.run_for(1)
    assert inquiries(wires) and wires.state("s1:1") is State.UNKNOWN


def test_a_switch_that_is_slow_to_report_makes_no_link_silent(wires):
    wires.switches[2].behind = True
    wires.loses = lambda echo: probes.answers(echo, 1)
    assert wires.run_for(6, lambda: wires.state("s1:1") is State.SILENT) is None


def test_echoes_are_not_missed_while_both_switches_are_behind():
    wires = Wires(LINK)
    for switch in wires.switches.values():
        switch.behind = True
    wires.run_for(6)
    assert not wires.changes and not inquiries(wires)


def test_the_controllers_own_stall_is_not_held_against_a_link(wires):
    wires.run_for(0.01)
    wires.run_for(1, lambda: wires.links.segments[wires["s1:1"].segment].awaits_echo)
    wires.now += 10
    wires.links.advance(lambda _end: True, 0)
    wires.run_for(0.5)
    assert not wires.changes and not inquiries(wires)


def test_a_link_stops_counting_as_busy_once_its_echoes_all_return():
    wires = Wires(LINK)
    silence(wires, LINK)
    wires.full.update(LINK.split())
    wires.time_until("s1:1", State.BUSY)
    wires.mute.clear()
    assert wires.time_until("s1:1", State.UP) < tuning.BUSY_TRUST + 0.5
