"""When a close is certain. The switch is s1, and its port 1 is the one that closes."""

import pytest

from controller.fabric.discovery import probes
from controller.fabric.enforcement.closing import Closes, Phase
from controller.fabric.enforcement.state import Framing, GateState
from controller.fabric.model import Hold
from controller.protocol import vlans
from tests.fabric.parts import Parts, foreign_bpdu, reply

LINK, SPARE = "s1:1 s2:1", "s1:2 s3:1"
TICKET = 5


class Cache(Parts):
    def __init__(self, *links, stamp=0):
        super().__init__()
        self.now = 100.0
        for link in links:
            self.link(*link.split())
        self.end = self["s1:1"]
        self.switch = self.end.switch
        self.states = {end: GateState(Framing()) for end in self.switch.ends.values()}
        self.closes = Closes(self.outbox, self.links, self.states)
        self.closes.resume(self.switch, stamp)
        self.cached = stamp  # what its echoes bear
        self.closed = []
        self.outbox.take()

    def close(self, label="s1:1", *, confirmed=True):
        self.closes.begin(self[label], TICKET, self.now, carrying=True)
        if confirmed:
            self.confirm()
        return self

    def confirm(self, ticket=TICKET):
        self.closes.confirm(self.switch, ticket, self.now)

    def step(self, seconds=0):
        """Returns the ports that have sent an echo."""
        self.now += seconds
        self.closed += [end.label for end in self.closes.take_finished(self.now)]
        return self.senders()

    def echo(self, reflector="s1:1", asker=2, *, after_a_round=False, age=0):
        if after_a_round:
            self.cached = self.closes.stamp(self.switch)
        data = reply(probes.echo(asker, 1, sent_at=self.now - age), self[reflector], self.cached)
        self.closes.echo_returned(self[reflector], self.switches[asker], data, self.now)

    def rounds_until_closed(self, reflector="s1:1", asker=2):
        """Each echo finds that a round has passed. None if twenty do not end the close."""
        for count in range(20):
            self.step(0.01)
            if self.closed:
                return count - 1  # the first echo shows no round
            self.echo(reflector, asker, after_a_round=True)
        return None

    def time_until_closed(self, each_echo=lambda: None, limit=10):
        """The controller wakes only when it is asked to."""
        start, self.polls = self.now, []
        while self.now < start + limit:
            if self.step():
                self.polls.append(self.now - start)
                each_echo()
            if self.closed:
                return self.now - start
            self.now = self.closes.next_due(self.now) or start + limit
        return None

    def silence(self, label):
        self.links.segments[self[label].segment].silent_ends.add(self[label])

    def is_awaited(self, after=0):
        return [end for end, _ in self.closes.awaited(self.now + after)] == [self.end]


@pytest.fixture
def cache():
    return Cache(LINK).close()


# Rounds


@pytest.mark.parametrize("stamp", [0, 100, probes.STAMPS - 2])
def test_a_close_is_certain_after_three_rounds_of_the_cache(stamp):
    cache = Cache(LINK, stamp=stamp)
    assert cache.closes.stamp(cache.switch) == stamp
    cache.close()
    assert cache.closes.is_watched(cache.switch)
    assert cache.rounds_until_closed() == 3
    assert not cache.closes.pending and not cache.closes.is_watched(cache.switch)
    assert cache.step(1) == [] and cache.closes.next_due(cache.now) is None


def test_the_new_stamp_goes_with_the_close_and_the_neighbour_asks_for_it(cache):
    assert cache.closes.stamp(cache.switch) == 1
    cache.closes.take_finished(cache.now)
    assert cache.closes.stamp(cache.switch) == 1, "one batch of orders sets one stamp"
    orders = cache.outbox.take()
    [(_, echo)] = orders[cache.switches[2]].frames
    assert orders[cache.switch].stamp and probes.answers(echo, 2)


def test_a_switch_that_was_never_read_has_the_first_stamp(cache):
    assert cache.closes.stamp(cache.switches[2]) == 0


def test_a_cache_that_makes_no_progress_is_waited_for_however_long(cache):
    assert cache.time_until_closed(cache.echo, limit=90) is None
    assert cache.time_until_closed(lambda: cache.echo(after_a_round=True)) < 1


def test_a_stamp_that_comes_back_twice_is_one_round(cache):
    for _ in range(3):
        cache.step(0.01)
        cache.echo(after_a_round=True)
        cache.echo()
    assert cache.time_until_closed(cache.echo) is None


def test_a_round_that_brings_a_stamp_from_before_the_close_does_not_count():
    cache = Cache(LINK, SPARE).close("s1:2")
    for _ in range(5):
        cache.step(0.01)
    cache.closes.cancel(cache["s1:2"])
    cache.close()
    for cache.cached in range(1, 9):
        cache.echo()
        cache.step(0.01)
        assert bool(cache.closed) == (cache.cached == 8)


def test_an_echo_from_before_the_close_does_not_show_that_its_flow_is_still_cached(cache):
    cache.step()
    cache.echo(age=0.001)
    assert cache.rounds_until_closed() == 3


def test_a_port_that_closes_later_needs_three_rounds_of_its_own():
    cache = Cache(LINK, SPARE).close()
    for _ in range(3):
        cache.step(0.01)
        cache.echo(after_a_round=True)
    cache.close("s1:2")
    cache.rounds_until_closed()
    assert cache.closed == ["s1:1"]
    cache.closed.clear()
    assert cache.rounds_until_closed() == 2


def test_frames_still_queued_get_a_moment_however_quick_the_rounds(cache):
    assert cache.time_until_closed(lambda: cache.echo(after_a_round=True)) == pytest.approx(0.005)


def test_echoes_begin_quickly_and_thin_out_but_never_stop(cache):
    cache.time_until_closed(cache.echo)
    assert cache.polls[1] < 0.002
    assert 15 < sum(time < 0.1 for time in cache.polls) < 25
    assert cache.polls[-1] - cache.polls[-2] == pytest.approx(0.25)


def test_no_echo_is_sent_before_it_is_due(cache):
    assert cache.step() == ["s2:1"] and cache.step(0.001) == []


# The barrier


def test_rounds_do_not_end_a_close_that_the_switch_has_not_confirmed():
    cache = Cache(LINK).close(confirmed=False)
    cache.confirm(TICKET - 1)
    assert cache.rounds_until_closed() is None
    cache.confirm(TICKET + 1)
    assert cache.time_until_closed() == 0


def test_other_ports_wait_briefly_for_the_barrier_and_longer_for_the_rounds():
    cache = Cache(LINK).close(confirmed=False)
    assert cache.is_awaited(0.2) and not cache.is_awaited(0.25)
    cache.confirm()
    assert cache.is_awaited(1.9) and not cache.is_awaited(2)
    assert cache.closes.pending[cache.end].carrying
    cache.switch.connected = False
    assert not cache.is_awaited()


def test_a_port_on_no_link_needs_only_the_barrier():
    cache = Cache().close(confirmed=False)
    assert cache.closes.pending[cache.end].phase is Phase.DRAINING
    assert cache.time_until_closed() is None
    cache.confirm()
    assert cache.time_until_closed() == 0


# Carrier


@pytest.mark.parametrize("label", LINK.split())
def test_a_link_that_is_down_at_either_end_needs_only_the_barrier(label):
    cache = Cache(LINK)
    cache.set_interface(label, up=False)
    assert cache.close().time_until_closed() == 0


def test_a_link_that_goes_down_ends_the_count(cache):
    cache.step(0.01)
    cache.set_interface("s1:1", up=False)
    assert cache.time_until_closed() == 0


def test_a_link_that_is_back_before_the_barrier_gets_the_whole_count():
    cache = Cache(LINK)
    cache.set_interface("s1:1", up=False)
    cache.close(confirmed=False).step()
    cache.set_interface("s1:1", up=True)
    cache.confirm()
    assert cache.rounds_until_closed() == 3


@pytest.mark.parametrize(("ago", "at_once"), [(1.9, False), (2, True)])
def test_the_far_end_is_not_believed_to_be_down_just_after_this_one_came_up(ago, at_once):
    cache = Cache(LINK)
    cache.closes.came_up(cache.end, cache.now - ago)
    cache.set_interface("s2:1", up=False)
    cache.close().step()
    assert bool(cache.closed) == at_once


def test_a_switch_that_has_not_come_back_counts_as_having_carrier():
    cache = Cache(LINK, SPARE)
    cache["s2:1"].port = None
    cache.switches[2].absent, cache.switches[2].connected = True, False
    assert cache.close().rounds_until_closed("s1:2", 3) == 3


# Witnesses


@pytest.mark.parametrize(("reflector", "asker"), [("s1:2", 2), ("s1:1", 3), ("s2:1", 1)])
def test_only_the_echoes_of_one_port_and_one_neighbour_count(reflector, asker):
    assert Cache(LINK, SPARE).close().rounds_until_closed(reflector, asker) is None


def test_the_witness_is_the_plain_link_that_returned_an_echo_last():
    cache = Cache(LINK, SPARE, "s1:3 s4:1", "s1:4 s5:1 s6:1")
    for label, asker in ("s1:1", 2), ("s1:2", 3), ("s1:4", 5):
        cache.now += 1
        cache.echo(label, asker)
    assert cache.close().step() == ["s3:1"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda cache: cache.silence("s1:1"),
        lambda cache: cache.silence("s2:1"),
        lambda cache: cache.set_interface("s1:1", may_be_patch=True),
        lambda cache: cache.states[cache.end].holds.update({Hold.LOOP_DETECTION: vlans.ALL}),
        lambda cache: setattr(cache["s1:1"], "usable", False),
        lambda cache: setattr(cache["s2:1"], "usable", False),
        lambda cache: setattr(cache.switches[2], "quiet", True),
    ],
    ids=["silent", "far silent", "patch", "quarantined", "shut", "far shut", "far switch quiet"],
)
def test_a_port_that_can_show_no_round_is_replaced_and_the_count_starts_again(spoil):
    cache = Cache(LINK, SPARE).close()
    for _ in range(3):
        cache.step(0.01)
        cache.echo(after_a_round=True)
    spoil(cache)
    assert cache.rounds_until_closed("s1:2", 3) == 3


def test_a_witness_that_returns_nothing_is_replaced():
    cache = Cache(LINK, SPARE).close()
    assert cache.step() == cache.step(0.5) == ["s2:1"]
    assert cache.step(0.1) == cache.step(0.3) == ["s3:1"]


def test_the_only_witness_keeps_its_count_through_a_gap(cache):
    for _ in range(3):
        cache.step(0.6)
        cache.echo(after_a_round=True)
    cache.step(0.6)
    assert cache.rounds_until_closed() == 0


@pytest.mark.parametrize(
    ("link", "rounds"), [("s1:1 s2:1 s3:1", 3), ("s1:1 s1:2", 3), ("s1:1 s1:2 s2:1", 6)]
)
def test_each_port_of_the_switch_on_a_hub_may_show_the_same_round(link, rounds):
    cache = Cache(link).close()
    assert cache.rounds_until_closed(asker=cache.end.others[0].switch.dpid) == rounds


def test_a_close_that_joins_others_on_a_hub_needs_as_many_rounds():
    cache = Cache("s1:1 s1:2 s2:1").close()
    cache.step()
    assert cache.close().rounds_until_closed(asker=1) == 6


# Closes that cannot be watched


def test_a_close_that_cannot_be_watched_takes_a_second_from_the_barrier():
    cache = Cache(LINK)
    cache.silence("s1:1")
    assert cache.close(confirmed=False).time_until_closed() is None
    cache.confirm()
    cache.step()
    assert cache.is_awaited(0.02) and not cache.is_awaited(0.03)
    assert cache.time_until_closed() == pytest.approx(1)


def test_a_close_towards_a_foreign_bridge_that_cannot_be_watched_takes_a_usual_round():
    cache = Cache()
    cache.links.heard_foreign(cache.end, foreign_bpdu())
    assert cache.close().time_until_closed() == pytest.approx(0.025)


def test_a_close_is_blind_once_witness_after_witness_has_returned_nothing():
    cache = Cache(LINK, SPARE)
    for _ in range(2):
        assert 4.9 < cache.close().time_until_closed() < 5.5
        cache.closed.clear()


def test_an_echo_now_and_then_keeps_a_close_from_going_blind(cache):
    for _ in range(4):
        assert cache.time_until_closed(limit=3) is None
        cache.echo()


@pytest.mark.parametrize("trouble", ["quiet", "behind"])
def test_a_close_on_a_switch_that_does_not_answer_waits_for_its_return(cache, trouble):
    cache.time_until_closed(limit=3)
    setattr(cache.switch, trouble, True)
    assert cache.time_until_closed() is None and not cache.polls
    cache.step()
    setattr(cache.switch, trouble, False)
    assert cache.time_until_closed() > 4.9


# Forgetting


def test_a_switch_that_connects_again_or_is_gone_is_no_longer_watched():
    again, gone = Cache(LINK).close(), Cache(LINK).close()
    again.closes.resume(again.switch, 9)
    gone.closes.forget(gone.switch)
    assert not again.closes.is_watched(again.switch) and not gone.closes.is_watched(gone.switch)
    assert gone.closes.stamp(gone.switch) == 0
    gone.closes.forget(gone.switches[2])


def test_nothing_is_remembered_of_a_port_that_is_gone():
    cache = Cache(LINK, SPARE)
    cache.echo("s1:2", 3)
    cache.closes.came_up(cache["s1:2"], cache.now)
    for end in cache["s1:2"], cache["s3:1"]:
        cache.closes.cancel(end)
        cache.closes.forget(end)
    assert cache.close().step() == ["s2:1"]
    cache.set_interface("s3:1", up=False)
    assert cache.close("s1:2").time_until_closed() == 0
