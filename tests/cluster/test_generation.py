"""Generation IDs, which a switch compares as 64-bit numbers that wrap round."""

import pytest

from controller.cluster.generation import Generation

OURS = Generation(term=5, seat=0x1234, run=0x57, beat=9)
LAST = Generation.of(2**64 - 1)


@pytest.mark.parametrize("generation", [OURS, Generation(0, 0, 0), Generation(1, 1, 1, 1), LAST])
def test_an_id_comes_back_whole_from_a_switch(generation):
    assert Generation.of(generation.number) == generation


def test_controllers_of_other_versions_read_the_same_parts():
    assert Generation.of(0x000005_1234_57_0009) == OURS


@pytest.mark.parametrize(
    ("distance", "is_after"),
    [(0, False), (1, True), (2**63 - 1, True), (2**63, False), (-1, False)],
)
@pytest.mark.parametrize("base", [OURS, LAST])
def test_ids_are_ordered_as_openflow_orders_them(base, distance, is_after):
    assert Generation.of((base.number + distance) % 2**64).is_after(base) == is_after


def test_a_takeover_starts_the_next_term_in_our_own_name():
    theirs = Generation(term=8, seat=0xFFFF, run=0xFF, beat=700)
    assert OURS.following(theirs) == (9, OURS.seat, OURS.run, 0)
    assert OURS.following(theirs).is_after(theirs.released())


def test_the_last_term_is_followed_by_the_first():
    assert OURS.following(LAST).term == 0
    assert OURS.following(LAST).is_after(LAST)


def test_a_heartbeat_raises_the_id_within_its_term():
    assert OURS.beaten() == OURS._replace(beat=10)


def test_a_controller_that_runs_for_days_never_seems_to_have_stopped():
    old = OURS._replace(beat=OURS.released().beat - 1)
    assert old.beaten().is_after(old) and old.beaten().has_holder_of(old)
    assert not old.is_released and not old.beaten().is_released


def test_a_switch_accepts_the_release_of_its_master():
    assert OURS.released().is_released and OURS.released().is_after(OURS)


def test_another_address_or_another_run_is_another_holder():
    assert OURS.has_holder_of(OURS._replace(term=6, beat=0))
    assert not OURS.has_holder_of(OURS._replace(seat=1))
    assert not OURS.has_holder_of(OURS._replace(run=1))
