"""When a controller may claim the switches. A switch's connection is just a name here."""

import pytest

from controller.cluster.election import POLL, Election, Phase
from controller.cluster.generation import Generation

SEAT, RUN = 1, 7
RIVAL = Generation(term=3, seat=2, run=9, beat=40)
PREDECESSOR = RIVAL._replace(seat=SEAT)


@pytest.fixture
def election():
    return Election(SEAT, RUN)


def ask(election, found, switch="s1", holds_any=False):
    """One poll and its answer. True if the switch is claimed."""
    election.poll()
    election.read(switch, found)
    return election.may_claim(switch, holds_any=holds_any)


def wait_for_takeover(election, found, switch="s1"):
    """In seconds, while the switch's ID stays as it is. None if there is none in ten."""
    return next((n * POLL for n in range(100) if ask(election, found, switch)), None)


def test_the_first_controller_claims_a_new_switch_at_once(election):
    assert election.active
    assert ask(election, None)
    assert election.active and election.phase is Phase.LEADER
    assert election.generation == (0, SEAT, RUN, 0)


def test_a_newcomer_stands_by_where_another_holds_the_switch(election):
    assert not ask(election, RIVAL)
    assert not election.active and election.phase is Phase.STANDBY


def test_a_newcomer_stands_by_even_for_a_lower_id(election):
    assert not ask(election, Generation(term=0, seat=0, run=1))


def test_a_standby_leaves_a_new_switch_to_the_active_controller(election):
    ask(election, RIVAL)
    assert not ask(election, None, "s2")


def test_a_standby_takes_over_after_two_and_a_half_missed_heartbeats(election):
    assert wait_for_takeover(election, RIVAL) == pytest.approx(2.5)
    assert election.active


def test_a_takeover_raises_the_term(election):
    wait_for_takeover(election, RIVAL)
    assert election.generation.term == RIVAL.term + 1
    assert election.generation.is_after(RIVAL)


def test_a_takeover_outranks_the_newest_id_on_any_switch(election):
    newest = RIVAL._replace(term=20)
    ask(election, newest, "s2")
    wait_for_takeover(election, RIVAL)
    assert election.generation.is_after(newest)


def test_each_heartbeat_starts_the_wait_again(election):
    for second in range(5):
        assert not any(ask(election, RIVAL._replace(beat=second)) for _ in range(10))
    assert wait_for_takeover(election, RIVAL) == pytest.approx(2.5)


def test_a_heartbeat_counts_though_a_dead_controller_left_a_higher_id_elsewhere(election):
    ask(election, RIVAL._replace(term=20, seat=5), "s2")
    for second in range(5):
        assert not any(ask(election, RIVAL._replace(beat=second)) for _ in range(10))
    assert wait_for_takeover(election, RIVAL) == pytest.approx(2.5)


def test_the_answers_that_a_stalled_switch_gives_in_one_go_count_once(election):
    ask(election, RIVAL)
    for _ in range(50):
        election.poll()
    for _ in range(50):
        election.read("s1", RIVAL)
    assert wait_for_takeover(election, RIVAL) == pytest.approx(2.3)


def test_the_first_reading_of_a_switch_shows_neither_life_nor_death(election):
    assert not any(ask(election, RIVAL, f"s{n}") for n in range(50))
    assert not any(ask(election, RIVAL) for _ in range(20))
    ask(election, RIVAL._replace(beat=1), "late")
    assert wait_for_takeover(election, RIVAL) == pytest.approx(0.4)


def test_a_standby_that_has_lost_every_switch_starts_its_wait_again(election):
    for _ in range(20):
        ask(election, RIVAL)
    election.forget("s1")
    assert wait_for_takeover(election, None) == pytest.approx(2.5)
    assert election.generation.term == 0


def test_a_switch_that_was_claimed_and_lost_is_read_afresh(election):
    ask(election, None)
    election.read("s1", RIVAL)
    assert election.active, "one reading does not show that the other controller is alive"


def test_a_standby_that_loses_one_switch_still_knows_the_newest_id(election):
    ask(election, RIVAL)
    ask(election, None, "s2")
    election.forget("s1")
    election.forget("never read")
    wait_for_takeover(election, None, "s2")
    assert election.generation.is_after(RIVAL)


def test_a_controller_that_says_it_has_stopped_is_replaced_at_once(election):
    ask(election, RIVAL)
    assert ask(election, RIVAL.released())
    assert election.generation.is_after(RIVAL.released())


def test_a_restarted_controller_does_not_wait_for_its_former_self(election):
    assert ask(election, PREDECESSOR)
    assert election.generation.is_after(PREDECESSOR)


def test_a_live_controller_with_our_address_is_no_former_self(election):
    election.read("s1", PREDECESSOR)
    assert wait_for_takeover(election, PREDECESSOR.beaten()) == pytest.approx(2.5)


def test_the_leader_takes_back_a_switch_that_bears_its_own_id(election):
    ask(election, None)
    own = election.generation._replace(term=4)
    assert ask(election, own, "s2", holds_any=True)
    assert election.generation.is_after(own)


def test_a_candidate_is_not_put_off_by_its_own_id(election):
    assert ask(election, election.generation)


def test_the_leader_claims_a_switch_of_an_earlier_term_and_keeps_its_own(election):
    wait_for_takeover(election, RIVAL)
    term = election.generation.term
    assert ask(election, RIVAL, "s2", holds_any=True)
    assert election.generation.term == term


def test_the_leader_keeps_its_switches_while_it_watches_one_with_a_higher_id(election):
    ask(election, None)
    assert not any(ask(election, RIVAL, "s2", holds_any=True) for _ in range(10))
    assert election.active


def test_the_leader_steps_down_for_a_live_controller_with_a_higher_id(election):
    ask(election, None)
    ask(election, RIVAL, "s2", holds_any=True)
    assert not ask(election, RIVAL.beaten(), "s2", holds_any=True)
    assert not election.active


def test_the_leader_does_not_step_down_for_one_with_a_lower_id(election):
    wait_for_takeover(election, RIVAL)
    election.read("s2", RIVAL)
    election.read("s2", RIVAL.beaten())
    assert election.active


def test_a_controller_that_steps_down_waits_like_any_standby(election):
    wait_for_takeover(election, RIVAL)
    election.read("s2", None)
    election.step_down()
    assert not election.active
    assert wait_for_takeover(election, None, "s2") == pytest.approx(2.4)


def test_a_heartbeat_raises_the_id(election):
    before = election.generation
    election.beat()
    assert election.generation.is_after(before)


def test_the_loser_in_etcd_never_claims_a_switch(election):
    election.set_elected(False)
    assert not election.active and election.phase is Phase.STANDBY
    assert wait_for_takeover(election, None) is None
    assert wait_for_takeover(election, RIVAL.released()) is None


def test_the_winner_in_etcd_takes_over_at_once(election):
    ask(election, RIVAL)
    election.set_elected(True)
    assert election.active
    assert ask(election, RIVAL)
    assert election.generation.is_after(RIVAL)


def test_the_leader_stands_by_when_it_loses_in_etcd(election):
    election.set_elected(True)
    ask(election, None)
    election.set_elected(True)
    assert election.phase is Phase.LEADER
    election.set_elected(False)
    assert not election.active


def test_a_deposed_winner_waits_for_etcd_to_speak_again(election):
    election.set_elected(True)
    election.step_down()
    assert wait_for_takeover(election, RIVAL) is None
    election.set_elected(True)
    assert ask(election, RIVAL)


def test_the_switches_decide_while_etcd_is_away(election):
    ask(election, None)
    election.set_elected(None)
    assert election.active
    election.set_elected(False)
    election.set_elected(None)
    assert wait_for_takeover(election, RIVAL) == pytest.approx(2.5)
