import pytest

from tests import oracle
from tests.faults.episodes import Episode
from tests.faults.world import LoopError

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [*range(len(oracle.KINDS)), 135, 210, 1720, 8614, 50058])
def test_no_cycle_at_any_moment_and_the_standard_tree_at_the_end(seed):
    episode = Episode(seed)
    episode.run()
    assert episode.world.applied > 100


def test_without_the_interlock_the_same_check_finds_loops():
    with pytest.raises(LoopError):  # noqa: PT012
        for seed in range(len(oracle.KINDS)):
            Episode(seed, interlock=False).run()
