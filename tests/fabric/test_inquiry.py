"""What the counters and the controls say of a link that misses its echoes."""

from collections import Counter

import pytest

from controller.fabric.discovery import probes
from controller.fabric.discovery.inquiry import Inquiry, Verdict
from tests.fabric.parts import Parts

SUSPECT, CONTROLS = ("s1:1", "s2:1"), ("s1:2", "s3:1")
START = 100.0
ECHO, TRAFFIC = 60, 100_000  # bytes in a round


class Case:
    def __init__(self, controls=CONTROLS, round_trip=0, tunnel=False):
        self.parts = parts = Parts()
        if tunnel:
            parts.set_interface("s2:1", speed=0)
        self.ends = [parts[label] for label in SUSPECT]
        self.inquiry = Inquiry(7, self.ends, [parts[c] for c in controls], round_trip, START)
        self.took = 0

    def run(self, returns=lambda label, _count: label in CONTROLS, arriving=(0, 0), delay=0.001):
        """`returns`: whether that port's echo of that count comes back."""
        inquiry, sent, rounds = self.inquiry, Counter(), 0
        while not (verdict := inquiry.advance(self.parts.outbox, now := inquiry.due)):
            rounds += 1
            for label in self.parts.senders():
                sent[label] += 1
                if returns(label, sent[label]):
                    inquiry.echo_returned(self.parts[label])
            for end, size in zip(self.ends, arriving, strict=True):
                inquiry.counted(end.switch, {1: 5000 + size * rounds, 2: rounds}, now + delay)
        self.took = now - START
        return verdict


def test_a_link_is_dead_if_nothing_crosses_it_while_the_controls_come_back():
    case = Case()
    assert case.run() is Verdict.DEAD
    assert 0.2 <= case.took < 0.25


def test_a_link_that_returns_every_probe_is_clear():
    case = Case()
    assert case.run(lambda _label, _count: True) is Verdict.CLEAR
    assert case.took < 0.24


@pytest.mark.parametrize("returns", [lambda _, count: count != 2, lambda _, count: count == 2])
def test_a_link_that_returns_only_some_probes_is_busy(returns):
    assert Case().run(returns) is Verdict.BUSY


def test_a_link_with_traffic_both_ways_is_busy():
    assert Case().run(arriving=(TRAFFIC, ECHO)) is Verdict.BUSY


def test_a_link_with_traffic_one_way_only_is_dead():
    assert Case().run(arriving=(TRAFFIC, 0)) is Verdict.DEAD


def test_traffic_one_way_is_enough_where_the_switches_cannot_send():
    assert Case().run(lambda *_: False, arriving=(TRAFFIC, 0)) is Verdict.BUSY


def test_a_trickle_both_ways_is_neither_traffic_nor_death():
    assert Case().run(arriving=(1, 1000)) is Verdict.UNKNOWN


def test_lost_controls_put_the_blame_on_the_switches():
    assert Case().run(lambda *_: False) is Verdict.OVERLOAD


@pytest.mark.parametrize(("lost", "verdict"), [({2}, Verdict.DEAD), ({2, 3}, Verdict.OVERLOAD)])
def test_one_control_must_come_back_in_all_rounds_but_one(lost, verdict):
    assert Case().run(lambda label, count: label == "s3:1" and count not in lost) is verdict


def test_without_controls_no_link_is_found_dead():
    assert Case(controls=()).run() is Verdict.UNKNOWN
    assert Case(controls=()).run(arriving=(TRAFFIC, 0)) is Verdict.BUSY


def test_a_reply_on_a_port_that_takes_no_part_is_ignored():
    case = Case()
    case.inquiry.echo_returned(case.parts["s9:1"])
    assert case.run() is Verdict.DEAD


@pytest.mark.parametrize(("keys", "least"), [({"tunnel": True}, 0.7), ({"round_trip": 0.3}, 0.6)])
def test_a_tunnel_and_a_long_link_get_longer_to_deliver(keys, least):
    case = Case(**keys)
    assert case.run() is Verdict.DEAD
    assert least <= case.took < least + 0.05


def test_slow_switches_make_an_inquiry_longer_and_do_not_use_up_its_window():
    case = Case(tunnel=True)
    assert case.run(delay=0.08) is Verdict.DEAD
    assert case.took >= 0.08 + 0.7


def test_a_switch_that_does_not_report_its_counters_is_overloaded():
    case = Case()
    inquiry = case.inquiry
    inquiry.advance(case.parts.outbox, START)
    inquiry.counted(case.ends[0].switch, {}, START)
    inquiry.counted(case.parts["s3:1"].switch, {}, START)
    assert inquiry.due > START + 1
    assert inquiry.advance(case.parts.outbox, inquiry.due) is Verdict.OVERLOAD


def test_the_counters_are_read_before_the_first_probe_and_after_each_round():
    case = Case(controls=())
    for expected in set(), {7}:
        case.inquiry.advance(case.parts.outbox, START)
        for end in case.ends:
            orders = case.parts.outbox.to(end.switch)
            assert orders.counters
            assert {probes.inquiry_of(echo) for _, echo in orders.frames} == expected
            assert all(probes.answers(echo, end.switch.dpid) for _, echo in orders.frames)
        case.parts.outbox.take()
