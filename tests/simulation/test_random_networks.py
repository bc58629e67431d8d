import random
from itertools import permutations

import networkx as nx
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


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 1 << 32), size=st.integers(2, 20))
def test_root_path_costs_are_the_distances_that_networkx_finds(seed, size):
    network = oracle.random_network(random.Random(seed), "rstp", size)
    bridges, graph = network["bridges"], nx.MultiDiGraph()
    for link in network["links"]:
        for (near, port), (far, _) in permutations(map(place, link), 2):
            graph.add_edge(far, near, weight=bridges[near]["ports"][port]["cost"])
    root = min(bridges, key=lambda name: (bridges[name]["priority"], bridges[name]["mac"]))
    bench = Bench(network)
    costs = {name: bench.tree(name)["root_path_cost"] for name in bridges}
    assert costs == nx.single_source_dijkstra_path_length(graph, root)


@pytest.mark.parametrize("seed", [2, 3, 12, 20, 21, 24])
def test_point_to_point_links_never_wait_for_a_timer(seed):
    rng = random.Random(seed)
    kind = ["rstp", "region", "regions", "regions", "pvst"][seed % 5]
    network = oracle.random_network(rng, kind, rng.randint(3, 9))
    network["links"] = [link[:2] for link in network["links"]]
    bench = Bench(network, vlans=list(oracle.PVST_VLANS))
    steps = [
        (act, place(link[0])) for link in network["links"] for act in (bench.cut, bench.restore)
    ]
    steps += [(act, [name]) for name in network["bridges"] for act in (bench.kill, bench.revive)]
    for act, arguments in steps:
        bench.run_for(4)
        act(*arguments)
        bench.run_for(0.1)
        assert bench.fabric.converged and bench.roles(), (act, arguments)
