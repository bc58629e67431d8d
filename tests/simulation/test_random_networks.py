import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import oracle
from tests.simulation.bench import Bench, place


@pytest.mark.parametrize("kind", oracle.KINDS)
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 1 << 32), size=st.integers(2, 10), accelerate=st.booleans())
def test_the_tree_is_the_shortest_path_tree_through_cuts_and_a_repair(kind, seed, size, accelerate):
    rng = random.Random(seed)
    network = oracle.random_network(rng, kind, size)
    bench = Bench(network, accelerate=accelerate, vlans=list(oracle.PVST_VLANS))
    whole = oracle.roles(network)
    assert bench.roles() == whole
    cuts = {rng.choice(rng.choice(network["links"])) for _ in range(2)}
    for cut in sorted(cuts):
        bench.cut(*place(cut))
    assert bench.converge()
    assert bench.roles() == oracle.roles(network, cuts)
    for cut in sorted(cuts):
        bench.restore(*place(cut))
    assert bench.converge()
    assert bench.roles() == whole
