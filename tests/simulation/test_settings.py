"""Each setting changes what is on the wire."""

import pytest

from controller.protocol import bpdu as flag
from controller.protocol.vectors import priority_of
from tests.simulation.bench import STRANGER, TRIANGLE, Bench, foreign_bpdu, with_spare_port

REGION = {"name": "east", "instances": {1: "10"}}
PROPOSAL = flag.ROLE_DESIGNATED | flag.PROPOSAL


def test_primary_and_secondary_roots():
    bridges = {"s3": {"root": "primary"}, "s2": {"root": "secondary"}}
    bench = Bench({"bridges": bridges, "links": TRIANGLE})
    assert priority_of(bench.last("s3:1").cist.vector.root) == 0
    bench.kill("s3")
    assert bench.converge()
    assert priority_of(bench.last("s2:1").cist.vector.root) == 4096


def test_timers_and_diameter():
    bench = Bench(with_spare_port(timers={"hello": 3, "forward_delay": 12, "max_age": 14}))
    bench.run_for(12)
    (first, _), (second, frame) = bench.sent("s1:9")[-2:]
    assert (second - first, frame.bpdu.cist.times[1:4]) == (3, (14, 3, 12))
    narrow = Bench(with_spare_port(diameter=2)).last("s1:9").cist.times
    assert narrow.max_age < 20 and narrow.forward_delay < 15


@pytest.mark.parametrize("factor", [1, 3])
def test_the_timer_factor_stretches_the_life_of_information(factor):
    bench = Bench(with_spare_port(timer_factor=factor))
    bench.hear("s1:9", foreign_bpdu())
    bench.run_for(6 * factor - 1.2)
    assert bench.last("s1:1").cist.vector.root == STRANGER
    bench.run_for(1.2)
    assert bench.last("s1:1").cist.vector.root != STRANGER


def test_max_hops_count_down_inside_a_region():
    bench = Bench({"bridges": {"s1": {"max_hops": 9}}, "links": TRIANGLE}, region=REGION)
    relayed = bench.last("s2:2")
    assert [each.times.remaining_hops for each in (relayed.cist, *relayed.mstis)] == [8, 8]
    assert relayed.cist.times.message_age == 0


@pytest.mark.parametrize(
    ("standard", "cost"), [("dot1d-1998", 4), ("dot1t", 20000), ("legacy", 20)]
)
def test_the_cost_standard(standard, cost):
    bench = Bench({"links": TRIANGLE}, cost_standard=standard, default_port={"speed": "1G"})
    assert bench.last("s2:2").cist.vector.external_cost == cost


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize("limit", [2, 10])
def test_the_transmit_limit_holds_for_any_neighbour(limit, accelerate):
    network = with_spare_port()
    network["bridges"]["s1"]["ports"][1] = {"transmit_limit": limit}
    bench = Bench(network, accelerate=accelerate)
    bench.run_for(20 - bench.now % 1 + 0.01)
    start = bench.now
    for turn in range(15):
        bench.runtime.apply(bench.runtime.network.patched("s1", {"priority": 4096 * (turn % 2)}))
        bench.run_for(0.03)
    assert limit - 1 <= len(bench.sent("s1:1", start)) <= limit


def test_a_shared_link_has_no_handshake():
    bench = Bench({"links": [["s1:1", "s2:1"]]}, default_port={"point_to_point": False})
    assert bench.reached("s1:1", "forwarding") == 22


@pytest.mark.parametrize(
    "network", [with_spare_port(enabled=False), with_spare_port({"enabled": False})]
)
def test_without_spanning_tree_a_port_is_silent_deaf_and_forwarding(network):
    bench = Bench(network)
    bench.hear("s1:9", foreign_bpdu())
    assert bench.sent("s1:9") == []
    assert bench.status("s1:9") == ("disabled", "forwarding")
    assert bench.tree("s2")["root"].startswith("32768.")


def test_pvst_vlans_have_their_own_timers_and_switch():
    instances = {10: {"timers": {"hello": 1}}, 20: {"enabled": False}}
    bench = Bench(with_spare_port(instances=instances, mode="pvst"))
    hellos = {f.origin: (f.tag, f.bpdu.cist.times.hello) for _, f in bench.sent("s1:9")}
    assert hellos == {None: (None, 2), 1: (None, 2), 10: (10, 1)}


def test_pvst_runs_through_a_bridge_in_another_mode():
    bridges = {"s2": {"mode": "mstp"}, "s3": {"instances": {10: {"priority": 0}}}}
    bench = Bench({"bridges": bridges, "links": TRIANGLE[:1] + TRIANGLE[2:]}, mode="pvst")
    assert bench.tree("s1", 10)["root"] == bench.tree("s3", 10)["bridge_id"]
    assert bench.tree("s3", 1)["root"] == bench.tree("s2")["root"] == bench.tree("s1", 1)["root"]


def neighbour_in_region(bench, **changes):
    ours = bench.last("s1:9").config_id
    return foreign_bpdu("mst", config_id=ours._replace(**changes))


@pytest.mark.parametrize(("bridge", "port"), [(True, True), (True, False), (False, True)])
def test_digest_snooping_needs_both_switches_and_echoes_the_digest(bridge, port):
    network = with_spare_port({"digest_snooping": port}, digest_snooping=bridge)
    bench = Bench(network, region=REGION)
    bench.hear("s1:9", neighbour_in_region(bench, digest=b"x" * 16))
    snooping = bridge and port
    assert bench.bridge("s1")["ports"]["9"]["boundary"] != snooping
    assert (bench.last("s1:9").config_id.digest == b"x" * 16) == snooping
    bench.hear("s1:9", neighbour_in_region(bench, revision=7))
    assert bench.bridge("s1")["ports"]["9"]["boundary"]


@pytest.mark.parametrize(
    ("unchecked", "kind", "flags", "agrees"),
    [
        (False, "mst", PROPOSAL, False),
        (True, "mst", PROPOSAL, True),
        (False, "mst", PROPOSAL | flag.AGREEMENT, True),
        (False, "rst", PROPOSAL, True),
    ],
)
def test_the_agreement_check(unchecked, kind, flags, agrees):
    bench = Bench(with_spare_port({"no_agreement_check": unchecked}))
    identity = bench.last("s1:9").config_id if kind == "mst" else None
    bench.hear("s1:9", foreign_bpdu(kind, flags, config_id=identity))
    answer = bench.last("s1:9").cist.flags
    assert answer & flag.ROLE == flag.ROLE_ROOT
    assert bool(answer & flag.AGREEMENT) == agrees


def test_auto_compliance_keeps_to_legacy_until_the_link_flaps():
    bench = Bench(with_spare_port(), region=REGION)
    assert not bench.last("s1:9").legacy
    bench.hear("s1:9", neighbour_in_region(bench)._replace(legacy=True))
    bench.run_for(30)
    assert bench.last("s1:9").legacy
    bench.cut("s1", 9)
    bench.restore("s1", 9)
    assert not bench.last("s1:9").legacy


@pytest.mark.parametrize(
    ("compliance", "mstis", "legacy"),
    [("legacy", 48, True), ("legacy", 49, False), ("dot1s", 1, False)],
)
def test_forced_compliance(compliance, mstis, legacy):
    region = {"name": "east", "instances": {n: n + 1 for n in range(1, mstis + 1)}}
    bench = Bench(with_spare_port({"compliance": compliance}), region=region)
    bench.hear("s1:9", neighbour_in_region(bench)._replace(legacy=True))
    assert bench.last("s1:9").legacy == legacy


def test_a_change_disturbs_only_its_own_tree():
    region = {"name": "east", "instances": {1: "10", 2: "20"}}
    bench = Bench({"links": TRIANGLE}, region=region)
    bench.run_for(10)
    bench.events.clear()
    bench.change("s3", {"instances": {2: {"priority": 0}}})
    assert bench.converge()
    assert {event.tree for event in bench.events} - {None} == {2}
    assert bench.tree("s1", 2)["root_port"] == 2


def test_a_bridge_that_leaves_its_region_and_returns_gets_the_same_trees():
    bench = Bench("campus")
    before = bench.roles()
    bench.change("s3", {"region": {"revision": 9}})
    assert bench.converge()
    assert bench.status("s3:1", 2) == ("master", "forwarding")
    bench.change("s3", {"region": None})
    assert bench.converge()
    assert bench.roles() == before


def test_an_aggregate_is_one_port_whose_cost_follows_its_members():
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2"], ["s2:3", "s3:1"]]
    trunk = {"aggregates": {1: {"members": [1, 2]}}}
    bench = Bench({"bridges": {"s1": trunk, "s2": trunk}, "links": links})
    assert list(bench.tree("s2")["ports"]) == ["1", "3"]
    assert bench.last("s2:3").cist.vector.external_cost == 1000
    bench.cut("s1", 1)
    bench.run_for(20)
    assert bench.last("s2:3").cist.vector.external_cost == 2000
    assert bench.status("s2:1") == ("root", "forwarding")
