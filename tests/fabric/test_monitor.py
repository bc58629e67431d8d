"""One link's states, and the signs that move it. The bridges' Hello Time is 2 s."""

import pytest

from controller.fabric.discovery import probes
from controller.fabric.discovery.monitor import Monitor, Sign, State
from tests.fabric.parts import Parts

HUB = "s1:1", "s2:1", "s3:1"


class Link(Monitor):
    """It has had carrier since time 0."""

    def __init__(self, labels=HUB[:2], **settings):
        self.parts = Parts(**settings)
        super().__init__(self.parts.segment(*labels), self.parts.outbox)
        self.ends = self.segment.ends
        self.restart(0)

    def answered(self, now=0.001):
        self.echo_returned(self.ends, now)
        self.parts.senders()
        return self

    def ask(self, now):
        """Returns the end that sent the echo, and then the others."""
        self.parts.senders()
        self.send_echo(now)
        [sender] = map(self.parts.__getitem__, self.parts.senders())
        return sender, *sender.others

    def set_carrier(self, now, *, up):
        self.ends[0].usable = up
        return self.restart(now)

    def flap(self, *times):
        for now in times:
            self.set_carrier(now, up=False)
            self.set_carrier(now, up=True)


@pytest.fixture
def link():
    return Link().answered()


# Carrier


def test_carrier_alone_does_not_show_that_a_link_is_up():
    link = Link()
    assert link.state is State.UNKNOWN and link.awaits_echo
    [(switch, orders)] = link.parts.outbox.take().items()
    [(_, echo)] = orders.frames
    assert probes.answers(echo, switch.dpid)
    assert link.echo_returned(link.ends, 0.001) == (State.UNKNOWN, State.UP, Sign.ECHO)
    assert not link.awaits_echo


def test_a_link_without_carrier_is_down_and_gets_no_echoes(link):
    assert link.set_carrier(1, up=False) == (State.UP, State.DOWN, Sign.NO_CARRIER)
    link.send_echo(2)
    assert not link.works and link.parts.senders() == []
    assert link.echo_returned(link.ends, 3) is None


def test_a_hub_works_while_two_of_its_ports_do():
    hub = Link(HUB)
    hub.set_carrier(1, up=False)
    hub.echo_returned(hub.ends[1:], 1.001)
    assert hub.time_out(60) is None and hub.state is State.UP


def test_a_change_of_carrier_voids_all_that_was_known(link):
    link.bpdu_arrived(*link.ends, 1)
    link.bpdu_sent(link.ends[0], 1)
    link.found_silent(link.ends, 1)
    assert link.restart(5).after is State.UNKNOWN
    assert (link.silent_ends, link.heard, link.round_trip, link.started_at) == (set(), {}, None, 5)
    assert link.time_out(8.9) is None
    assert link.time_out(9).after is State.SILENT


# Echoes


def test_the_ends_take_turns_to_send_echoes():
    hub = Link(HUB)
    assert {hub.answered(now).ask(now)[0] for now in (1, 2, 3)} == set(hub.ends)


def test_an_unanswered_end_keeps_its_turn(link):
    assert link.ask(1) == link.ask(2) == link.ask(3)


def test_a_lost_switch_is_sent_echoes_and_sends_none(link):
    link.ends[0].switch.connected = False
    assert {link.answered(now).ask(now)[0] for now in (1, 2)} == {link.ends[1]}


def test_no_echo_is_awaited_where_none_can_be_sent(link):
    for end in link.ends:
        end.switch.quiet = True
    link.send_echo(1)
    assert not link.awaits_echo


@pytest.mark.parametrize(("timer_factor", "patience"), [(1, 4), (3, 16)])
def test_a_link_is_silent_by_the_time_that_its_bpdus_would_age_out(timer_factor, patience):
    link = Link(timer_factor=timer_factor).answered()
    link.ask(2)
    link.ask(3)
    assert link.time_out(1.99 + patience) is None
    assert link.time_out(2 + patience) == (State.UP, State.SILENT, Sign.NO_ECHO)
    assert not link.works


def test_a_lost_switch_that_returns_no_echoes_is_given_up_within_a_second(link):
    link.ends[0].switch.connected = False
    link.ask(1)
    assert link.time_out(1.2) is None
    assert link.time_out(2).after is State.SILENT


def test_silence_is_reported_once_and_ends_with_an_echo(link):
    link.ask(1)
    link.time_out(5)
    link.ask(6)
    assert link.time_out(60) is None
    assert link.echo_returned(link.ends, 61) == (State.SILENT, State.UP, Sign.ECHO)


def test_only_the_port_of_a_hub_that_returns_nothing_is_silent():
    hub = Link(HUB).answered()
    sender, good, bad = hub.ask(1)
    hub.echo_returned((sender, good), 1.001)
    hub.time_out(5)
    for now in range(6, 12):
        assert hub.ask(now)[0] is not bad
        hub.echo_returned((sender, good), now)
    assert (hub.state, hub.silent_ends) == (State.SILENT, {bad})
    hub.echo_returned((sender, bad), 12)
    assert hub.state is State.UP


def test_an_echo_is_late_after_some_tens_of_milliseconds(link):
    link.ask(1)
    assert not link.is_late(1.05) and link.is_late(1.1)


def test_the_first_echo_is_never_late_as_the_link_may_be_long():
    assert not Link().is_late(3)


def test_a_long_link_gets_twice_its_round_trip():
    link = Link().answered(0.25)
    link.ask(1)
    assert not link.is_late(1.5) and link.is_late(1.51)


def test_one_slow_echo_is_forgotten_by_degrees():
    link = Link().answered(0.25)
    patient = []
    for now in range(1, 30):
        link.ask(now)
        patient.append(not link.is_late(now + 0.3))
        link.answered(now + 0.001)
    assert patient[1] and not patient[-1]


def test_a_stall_is_not_taken_for_the_round_trip():
    link = Link().answered(30)
    link.ask(31)
    assert link.is_late(34)


# BPDUs


def test_a_missing_bpdu_is_late_and_then_the_link_counts_as_filtering(link):
    link.bpdu_sent(link.ends[0], 1)
    link.bpdu_sent(link.ends[0], 2)
    assert not link.is_late(1.1) and link.is_late(2)
    assert link.time_out(2.9) is None
    assert link.time_out(3) == (State.UP, State.FILTERED, Sign.NO_BPDU)
    assert link.works and link.echo_returned(link.ends, 4) is None


def test_a_link_filters_until_bpdus_pass_both_ways(link):
    first, second = link.ends
    link.bpdu_sent(first, 1)
    link.time_out(3)
    assert link.bpdu_arrived(second, first, 4) is None
    assert link.bpdu_arrived(first, second, 5) == (State.FILTERED, State.UP, Sign.BPDU)
    assert link.heard == {(second, first): 4, (first, second): 5}


def test_a_lost_bpdu_is_awaited_only_while_its_port_goes_on_sending(link):
    """In classic STP a port falls silent once it is no longer designated."""
    first, second = link.ends
    for now in 1, 3:
        link.bpdu_sent(first, now)
    assert link.time_out(3).after is State.FILTERED
    link.time_out(7)
    assert link.bpdu_arrived(second, first, 7) is None
    link.time_out(7.1)
    assert not link.is_late(7.1) and link.bpdu_arrived(second, first, 9).after is State.UP


def test_a_bpdu_one_way_does_not_end_silence(link):
    link.found_silent(link.ends, 1)
    assert link.bpdu_arrived(*link.ends, 2) is None


# Load and stalls


def test_a_busy_link_is_trusted_for_a_while_and_then_judged_afresh(link):
    link.ask(1)
    assert link.found_busy(4) == (State.UP, State.BUSY, Sign.TRAFFIC)
    assert link.time_out(6.9) is None and link.works
    assert link.time_out(7) == (State.BUSY, State.UP, Sign.NO_LOSS)
    assert link.time_out(8) is None


def test_a_busy_link_is_asked_again_before_the_trust_ends(link):
    link.bpdu_sent(link.ends[0], 0)
    link.ask(1)
    link.found_busy(1.2)
    assert not link.is_late(2.4) and link.is_late(2.6)


def test_a_link_that_is_busy_stays_as_long_as_it_was():
    link = Link().answered(1)
    link.found_busy(2)
    link.ask(2)
    assert not link.is_late(3.9)


def test_traffic_does_not_end_silence(link):
    link.found_silent(link.ends, 1)
    assert link.found_busy(2) is None


def test_what_a_lost_switch_failed_to_report_is_not_held_against_the_link(link):
    link.ask(1)
    link.bpdu_sent(link.ends[0], 1)
    link.time_out(3)
    assert link.excuse(3).after is State.UP
    assert link.time_out(60) is None


def test_a_stall_is_taken_off_the_time_that_frames_have_been_missing(link):
    link.ask(1)
    link.bpdu_sent(link.ends[0], 1)
    link.discount(10, 12)
    assert link.time_out(12.9) is None
    assert link.time_out(13).after is State.FILTERED
    assert link.time_out(15).after is State.SILENT


def test_a_stall_earns_no_credit_for_the_time_after_it(link):
    link.ask(9)
    link.discount(10, 10)
    assert link.time_out(14).after is State.SILENT


# Damping


def test_a_link_that_keeps_failing_is_damped_until_it_has_lasted(link):
    link.flap(1, 2, 3)
    assert not link.damped_until and not link.end_damping(3)
    link.flap(11)
    assert not link.end_damping(18.9) and link.damped_until
    assert link.end_damping(19) and not link.end_damping(20)


def test_each_failure_of_a_damped_link_starts_its_time_again(link):
    link.flap(1, 2, 3, 4, 11.5, 19)
    assert not link.end_damping(26.9) and link.end_damping(27)


def test_a_link_that_has_lasted_starts_with_a_clean_record(link):
    link.flap(1, 1, 1, 1)
    link.end_damping(9)
    link.flap(10)
    assert not link.damped_until


def test_silence_counts_as_a_failure(link):
    for now in range(1, 5):
        link.answered(now).found_silent(link.ends, now)
    assert link.damped_until


def test_failures_far_apart_are_no_flapping(link):
    link.flap(*range(1, 60, 4))
    assert not link.damped_until


def test_one_failure_counts_once_however_often_it_is_reported(link):
    for now in range(1, 9):
        link.set_carrier(now, up=False)
    assert not link.damped_until


@pytest.mark.parametrize("keys", [{"labels": HUB}, {"accelerate": False}])
def test_neither_a_hub_nor_a_link_that_keeps_to_the_standard_is_damped(keys):
    link = Link(**keys)
    for now in range(1, 9):
        link.answered(now).found_silent(link.ends, now)
    assert not link.damped_until
