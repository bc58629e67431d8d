import pytest

from controller.apps.forwarding import Forwarding


def doubted(setting="auto"):
    forwarding = Forwarding(setting)
    forwarding.doubts("Mine", "sends", "sends frames out itself")
    return forwarding


def test_a_guess_in_favour_of_spantree_is_warned_of():
    (warning,) = doubted().warnings()
    assert warning.startswith("Mine sends frames out") and "SPANTREE_FORWARDING=app" in warning


@pytest.mark.parametrize("setting", ["app", "spantree"])
def test_a_choice_is_no_guess(setting):
    assert not list(doubted(setting).warnings())


@pytest.mark.parametrize(
    "settle",
    [
        lambda forwarding: forwarding.knows_us("Mine"),
        lambda forwarding: forwarding.forwards("Other", "floods"),
        lambda forwarding: forwarding.doubts("Mine", "sends", None),
    ],
)
def test_the_warning_ends_with_its_cause(settle):
    settle(forwarding := doubted())
    assert not list(forwarding.warnings())
