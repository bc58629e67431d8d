"""Settings changed one bridge at a time, as people do in the shell."""

import pytest

from tests.simulation.bench import Bench

PAIR = [["s1:1", "s2:1"], ["s1:2", "s2:2"]]
TRUNK = {"aggregates": {1: {"members": [1, 2]}}}


@pytest.mark.parametrize(("priority", "role"), [(0, "master"), (61440, "designated")])
def test_loop_protection_lets_mstis_go_when_bpdus_return_from_another_region(priority, role):
    bridges = {"s2": {"ports": {1: {"loop_protection": True}}}}
    bench = Bench(
        {"bridges": bridges, "links": PAIR[:1]}, region={"name": "a", "instances": {1: 10}}
    )
    bench.change("s1", {"enabled": False})
    bench.run_for(10)
    assert bench.port("s2:1", 1)["held_by"] == "loop-protection"
    bench.change("s1", {"enabled": True, "priority": priority, "region": {"revision": 2}})
    assert bench.converge()
    assert bench.status("s2:1", 1) == (role, "forwarding")


def test_an_aggregate_made_and_undone_leaves_two_links():
    bench = Bench({"links": PAIR})
    for keys in (TRUNK, {"aggregates": {1: None}}):
        for name in ("s1", "s2"):
            bench.change(name, keys)
            bench.run_for(10)
    bench.change("s2", {"ports": {2: {"cost": 10}}})
    assert bench.converge()
    assert bench.roles()["s2"]["0"] == {"1": "alternate", "2": "root"}
    assert len(bench.fabric.links.segments) == 2


@pytest.mark.parametrize("mode", ["stp", "mstp"])
@pytest.mark.parametrize("member", [1, 2])
def test_shutting_a_member_moves_no_port(mode, member):
    bench = Bench({"links": PAIR}, mode=mode, **TRUNK)
    bench.events.clear()
    for shut, cost in ((True, 2000), (False, 1000)):
        bench.change("s2", {"ports": {member: {"shutdown": shut}}})
        bench.run_for(30)
        assert bench.port("s1:1")["cost"] == bench.tree("s2")["root_path_cost"] == cost
    assert [event for event in bench.events if event.kind == "port"] == []


@pytest.mark.parametrize("accelerate", [True, False])
def test_a_bridge_that_starts_snooping_passes_bpdus_on(accelerate):
    bench = Bench({"links": [["s1:1", "s2:1"], ["s2:2", "s3:1"]]}, accelerate=accelerate)
    bench.change("s2", {"enabled": False, "tc_snooping": True})
    bench.change("s3", {"priority": 0})
    bench.run_for(30)
    assert bench.tree("s1")["root"] == bench.tree("s3")["bridge_id"]


def test_a_run_does_not_end_while_root_protection_has_yet_to_let_go():
    guarded = {"priority": 8192, "ports": {1: {"root_protection": True}}}
    links = [["s1:1", "s3:1"], ["s2:1", "s3:2"]]
    bench = Bench({"bridges": {"s1": {"priority": 4096}, "s2": guarded}, "links": links})
    assert bench.port("s2:1")["held_by"] == "root-protection"
    bench.change("s1", {"priority": 61440})
    assert bench.converge()
    assert bench.status("s2:1") == ("designated", "forwarding")
