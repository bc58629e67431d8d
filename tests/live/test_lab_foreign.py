"""The lab's foreign bridges take the file's settings, and its hubs, faults and traffic work."""

from operator import itemgetter

import pytest

from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import assert_becomes
from tests.live.wire import ethernet, send
from topologies.lab import failures

RSTP = {"kind": "ovs-rstp"}


@pytest.mark.parametrize("kind", ["linux", "ovs-stp", "ovs-rstp"])
def test_a_foreign_bridge_takes_its_settings_from_the_file(start_lab, kind):
    lab = start_lab(
        {
            "defaults": {"kind": kind, "timers": FAST_TIMERS},
            "bridges": {
                "s1": {"ports": {7: {"cost": 4}}},
                "s2": {"ports": {3: {"cost": 5}, 4: {"cost": 5}}},
                "s3": {
                    "mac": "02:00:00:00:00:33",
                    "priority": 4096,
                    "ports": {2: {"priority": 16}},
                },
            },
            "links": [["s3:1", "s2:3"], ["s3:2", "s2:4"], ["s3:5", "s1:6"], ["s2:8", "s1:7"]],
            "hosts": {"h1": "s1:9", "h2": "s3:9"},
        }
    )
    lab.wait_for_roles({"s2:4": "root", "s2:3": "alternate", "s1:7": "root", "s1:6": "alternate"})
    way_to_the_root = itemgetter("root", "root_port", "root_path_cost")
    assert_becomes(lambda: way_to_the_root(lab.tree("s1")), ("4096.02:00:00:00:00:33", 7, 9))
    assert lab.pingall()


def test_a_hub_repeats_any_frame_once_to_every_other_port(start_lab):
    lab = start_lab({"defaults": RSTP, "links": [["s1:1", "s2:1", "s3:1"]]}, wait=False)
    captures = [lab.capture(port) for port in ("s1:1", "s2:1", "s3:1")]
    targets = ["01:80:c2:00:00:00", "01:80:c2:00:00:02", "01:00:0c:cc:cc:cd", "02:aa:00:00:00:01"]
    frames = [ethernet(to, payload=b"marked", vlan=vlan) for to in targets for vlan in (None, 5)]
    send("s1-eth1", frames)
    wait_until(lambda: all(capture.count(b"marked") >= len(frames) for capture in captures[1:]))
    assert [capture.count(b"marked") for capture in captures] == [0, len(frames), len(frames)]
    assert {frame for frame in captures[1].frames("in") if b"marked" in frame} == set(frames)


def test_traffic_sees_an_outage_in_just_the_silenced_direction(start_lab):
    lab = start_lab(
        {"defaults": RSTP, "links": [["s1:1", "s2:1"]], "hosts": {"a": "s1", "b": "s2"}}
    )
    there, back = lab.traffic("a", "b", one_way=True), lab.traffic("b", "a", one_way=True)
    lab.silence("s2:1", one_way=True)
    wait_until(lambda: back.read().outage > 1)
    assert back.read().steady == 0
    there.wait_steady()
    lab.restore("s2:1")
    report = back.wait_steady()
    assert report.outage > 1 and report.lost > 0 and report.duplicates == 0


def test_traffic_counts_the_frames_that_a_loop_repeats(start_lab):
    unprotected = {**RSTP, "default_port": {"enabled": False}}
    lab = start_lab("triangle", defaults=unprotected, wait=False)
    lab.cut("s2:2")
    traffic = lab.traffic("h1", "h2", interval=0.02)
    assert traffic.wait_steady().duplicates == 0
    lab.restore("s2:2")
    wait_until(lambda: traffic.read().duplicates > 10)
    lab.cut("s2:2")


def test_failtest_finds_the_loop_that_a_one_way_link_opens_in_classic_stp(start_lab):
    network = {"links": [["s1:1", "s2:1"], ["s1:2", "s2:2"]], "hosts": {"h1": "s1", "h2": "s2"}}
    lab = start_lab(network, defaults={"kind": "ovs-stp", "timers": FAST_TIMERS})
    (fault,) = (f for f in failures.faults(lab.plan, "one-way") if f.name == "s1:2 > s2:2")
    outcome = failures.try_fault(lab, fault, "one-way")
    assert outcome["result"] == "loop" and outcome["failure"]["looped"] > 0
