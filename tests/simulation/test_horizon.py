"""Wide networks: one tree by default, and the standard's horizon where the user asks for it."""

import re
from itertools import pairwise

import pytest

from controller.fabric.lookahead.horizon import Horizon
from controller.protocol.vectors import Times
from tests.simulation.bench import STRANGER, Bench, foreign_bpdu

REGION = {"name": "one", "instances": {1: "10"}}
MODES = {
    "rstp": {"mode": "rstp"},
    "regions": {},
    "region": {"region": REGION},
    "pvst": {"mode": "pvst", "vlans": [1, 10]},
}


def line(size, **bridges):
    names = [f"s{n}" for n in range(1, size + 1)]
    return {"bridges": bridges, "links": [[f"{a}:2", f"{b}:1"] for a, b in pairwise(names)]}


def roots(bench, without=()):
    """Of all trees together, as addresses."""
    bridges = (bridge for name, bridge in bench.fabric.bridges.items() if name not in without)
    return {tree.root_id & 0xFFFF for bridge in bridges for tree in bridge.trees.values()}


def assert_one_tree(bench, root=1, without=()):
    assert roots(bench, without) == {root}
    assert bench.fabric.converged and bench.roles()
    assert bench.fabric.journal.warnings == []


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", ["ring,24", "ring,70"])
def test_a_wide_ring_is_one_tree_at_once_after_each_change(shape, mode):
    bench = Bench(shape, **MODES[mode])
    assert_one_tree(bench)
    for act in (bench.cut, bench.restore):
        start = bench.now
        act("s1", 1)
        bench.run_for(7)
        assert_one_tree(bench)
        assert bench.last_change - start < 0.1
    start = bench.now
    bench.kill("s1")
    bench.run_for(7)
    assert_one_tree(bench, root=2, without=["s1"])
    assert bench.last_change - start < 0.1


def test_a_line_longer_than_any_field_can_count_is_one_tree():
    assert_one_tree(Bench(line(300)))


def test_a_wide_line_of_hubs_is_one_tree():
    network = line(26)
    for number, link in enumerate(network["links"], 1):
        link.append(f"s{number}:3")
    assert_one_tree(Bench(network))


def test_classic_stp_has_no_horizon_where_it_is_accelerated():
    bench = Bench(line(34), mode="stp", accelerate=True)
    assert_one_tree(bench)


def test_a_standard_bridge_far_from_the_root_joins_the_tree():
    for size in (22, 33):
        assert_one_tree(Bench(line(size, **{f"s{size}": {"kind": "ovs-rstp"}})))


def test_a_foreign_root_reaches_the_whole_of_a_wide_network_and_is_then_forgotten():
    network = line(45, s1={"ports": {9: {"edge": None}}}) | {"hosts": {"h1": "s1:9"}}
    bench = Bench(network)
    bench.hear("s1:9", foreign_bpdu())
    assert roots(bench) == {STRANGER & 0xFFFF}
    bench.run_for(7)
    assert roots(bench) == {1}


@pytest.mark.parametrize("mode", MODES)
def test_a_network_that_just_fits_sends_the_standards_bytes(mode, monkeypatch):
    def frames():
        size = 20 if mode == "region" else 21
        bench = Bench(line(size) | {"hosts": {"h1": f"s{size}:9"}}, **MODES[mode])
        for act in (bench.cut, bench.restore):
            act("s1", 2)
            bench.run_for(5)
        assert_one_tree(bench)
        return bench.tapped

    sent = frames()
    monkeypatch.setattr(Horizon, "renewed", lambda _self, _end, frame: frame)
    assert frames() == sent


@pytest.mark.parametrize("mode", ["rstp", "region"])
@pytest.mark.parametrize("plain", [[], [17], [5, 28]])
def test_a_dead_root_is_forgotten_on_a_cycle_longer_than_the_horizon(plain, mode):
    """The news is planted, as if it had been left over from before a failure."""
    network = line(30, **{f"s{n}": {"accelerate": False} for n in plain})
    network["links"].append(["s30:2", "s1:1"])
    bench = Bench(network, **MODES[mode])
    genuine = bench.last("s1:2")
    stale = genuine.cist._replace(
        vector=genuine.cist.vector._replace(root=STRANGER), times=Times(0, 20, 2, 15, 20)
    )
    switch = bench.fabric.switch("s2")
    frame = switch.bridge.ports[1].last_received[0]._replace(bpdu=genuine._replace(cist=stale))
    bench.fabric.look_ahead.deliver(switch.ends[1].peer, switch.ends[1], frame)
    bench.runtime.commit()
    assert STRANGER & 0xFFFF in roots(bench)
    assert bench.converge()
    assert_one_tree(bench)


def advised_timers(text):
    found = re.search(r"max_age to (?P<max_age>\d+) .* forward_delay (?P<forward_delay>\d+)", text)
    return {name: int(value) for name, value in found.groupdict().items()}


def warning(network, **defaults):
    bench = Bench(network, converge=False, **defaults)
    bench.run_for(30)
    assert len(roots(bench)) > 1
    (text,) = bench.fabric.journal.warnings
    return text


@pytest.mark.parametrize(
    "defaults",
    [
        {"accelerate": False},
        {"timers": {"max_age": 20}},
        {"mode": "pvst", "diameter": 7},
    ],
)
def test_a_horizon_that_stays_is_warned_of_with_the_least_timers_that_work(defaults):
    timers = advised_timers(warning(line(33), **defaults))
    assert_one_tree(Bench(line(33), **defaults | {"timers": timers}))
    timers["max_age"] -= 1
    assert warning(line(33), **defaults | {"timers": timers})


def test_the_timers_advised_for_classic_stp_work():
    timers = advised_timers(warning(line(33), mode="stp"))
    assert_one_tree(Bench(line(33), mode="stp", timers=timers))


def test_the_warning_gives_the_least_max_hops_that_works():
    assert "raise max_hops to 25 " in warning(line(25), region=REGION, max_hops=24)
    assert_one_tree(Bench(line(25), region=REGION, max_hops=25))


def test_the_warning_counts_hops_along_the_cheapest_way():
    network = line(25, s25={"ports": {2: {"cost": 1_000_000}}})
    network["links"].append(["s1:1", "s25:2"])
    bench = Bench(network, accelerate=False)
    bench.run_for(6)
    assert ["raise max_age to 24 " in text for text in bench.fabric.journal.warnings] == [True]


def test_a_foreign_bridge_just_beyond_a_horizon_that_stays_is_warned_of():
    network = line(21, s21={"ports": {9: {"edge": None}}}) | {"hosts": {"h1": "s21:9"}}
    bench = Bench(network, accelerate=False)
    for _ in range(3):
        bench.hear("s21:9", foreign_bpdu(root=0xF000 << 48 | 0xFF))
        bench.run_for(2)
    assert ["raise max_age to 21 " in text for text in bench.fabric.journal.warnings] == [True]


def test_only_the_root_need_set_the_horizon():
    assert "raise max_age to 23 " in warning(line(24, s1={"timers": {"max_age": 20}}))


@pytest.mark.parametrize(
    ("defaults", "remedy"),
    [({"accelerate": False}, "turn accelerate on"), ({"diameter": 7}, "diameter unset")],
)
def test_where_no_max_age_is_enough_the_warning_says_what_else_to_do(defaults, remedy):
    text = warning(line(42), **defaults)
    assert "no max_age is enough (it would take 41" in text
    assert "MST regions" in text and text.endswith(remedy)
