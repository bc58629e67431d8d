"""The textbook's protocol, in virtual time with the default timers."""

import pytest

from controller.protocol import bpdu as flag
from tests.simulation.bench import TRIANGLE, Bench, foreign_bpdu, with_spare_port


@pytest.fixture
def triangle():
    return Bench({"links": TRIANGLE}, mode="stp")


def test_the_worked_example():
    costs = {"a": (5, 10), "b": (5, 4), "c": (10, 4)}
    bridges = {
        name: {"priority": 4096 * rank, "ports": {1: {"cost": first}, 2: {"cost": second}}}
        for rank, (name, (first, second)) in enumerate(costs.items())
    }
    links = [["a:1", "b:1"], ["a:2", "c:1"], ["b:2", "c:2"]]
    bench = Bench({"bridges": bridges, "links": links}, mode="stp")
    assert bench.tree("a")["root_port"] is None
    assert (bench.tree("c")["root_port"], bench.tree("c")["root_path_cost"]) == (2, 9)
    assert bench.status("c:1") == ("alternate", "blocking")


def test_a_port_listens_and_learns_for_one_forward_delay_each(triangle):
    times = [triangle.reached("s2:1", state) for state in ("listening", "learning", "forwarding")]
    assert times == [0, 15, 30]


def test_a_direct_failure_takes_30_seconds(triangle):
    start = triangle.now
    triangle.cut("s3", 1)
    assert triangle.converge()
    assert triangle.reached("s3:2", "forwarding", start) - start == pytest.approx(30, abs=0.01)


def test_an_indirect_failure_waits_for_max_age_first(triangle):
    start = triangle.now
    triangle.cut("s2", 1)
    triangle.run_for(10)
    assert not triangle.fabric.converged
    assert triangle.converge()
    assert 46 < triangle.reached("s3:2", "forwarding", start) - start <= 50


def test_a_silent_root_waits_for_max_age_first(triangle):
    start = triangle.now
    triangle.silence("s1", 1)
    triangle.silence("s1", 2)
    assert triangle.converge()
    assert 46 < triangle.reached("s3:2", "forwarding", start) - start <= 50
    assert triangle.tree("s3")["root"] == triangle.tree("s2")["bridge_id"]


def test_only_the_root_originates_and_a_relay_adds_one_to_message_age():
    timers = {"hello": 1, "forward_delay": 10, "max_age": 12}
    bench = Bench({"bridges": {"s1": {"timers": timers}}, "links": TRIANGLE}, mode="stp")
    assert bench.last("s1:1").cist.times[:4] == (0, 12, 1, 10)
    assert bench.last("s2:2").cist.times[:4] == (1, 12, 1, 10)
    bench.silence("s1", 1, one_way=True)
    start = bench.now
    bench.run_for(8)
    assert bench.sent("s2:2", start + 0.5) == bench.sent("s3:2", start) == []


def test_a_change_is_notified_acknowledged_and_flagged_for_35_seconds():
    network = {"links": [["s1:1", "s2:1"], ["s2:2", "s3:1"]]}
    bench = Bench(network, mode="stp")
    start = bench.now
    bench.cut("s2", 2)
    bench.run_for(5)
    assert [frame.bpdu.kind for _, frame in bench.sent("s2:1", start)] == ["tcn"]
    assert bench.fabric.bridges["s2"].ageing == 15
    assert bench.converge()
    flags = [(time, frame.bpdu.cist.flags) for time, frame in bench.sent("s1:1", start + 0.001)]
    assert [bool(each & flag.TC_ACK) for _, each in flags[:2]] == [True, False]
    last_flagged = max(time for time, each in flags if each & flag.TC)
    assert 33 <= last_flagged - start <= 35
    (end,) = (
        e.time
        for e in bench.events
        if "stops setting TC" in e.text and e.bridge == "s1" and e.time > start
    )
    assert end - start == pytest.approx(35, abs=0.01)
    assert bench.fabric.bridges["s2"].ageing == 300


def test_a_tcn_is_repeated_each_hello_until_acknowledged():
    bench = Bench({"links": [["s1:1", "s2:1"], ["s2:2", "s3:1"]]}, mode="stp")
    bench.silence("s2", 1, one_way=True)
    start = bench.now
    bench.cut("s2", 2)
    bench.run_for(5)
    assert [round(time - start) for time, _ in bench.sent("s2:1", start)] == [0, 2, 4]


def test_an_alternate_port_going_down_is_no_topology_change(triangle):
    start = triangle.now
    triangle.cut("s3", 2)
    triangle.run_for(5)
    assert triangle.sent("s3:1", start) == []


def test_an_inferior_bpdu_is_answered_at_once():
    bench = Bench(with_spare_port(), mode="stp")
    start = bench.now
    bench.hear("s1:9", foreign_bpdu("config", 0, root=0xF000 << 48 | 0xFF))
    assert [time for time, _ in bench.sent("s1:9", start)] == [start]


def test_only_a_configured_edge_port_forwards_at_once():
    assert Bench(with_spare_port({"edge": True}), mode="stp").reached("s1:9", "forwarding") == 0
    assert Bench(with_spare_port(), mode="stp").reached("s1:9", "forwarding") == 30
