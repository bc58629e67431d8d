"""The controller's own troubles neither loop nor interrupt traffic among its switches.

In `ring,4`, s1 is the root and s3:2 blocks, so h3 and h4 talk the long way, through every switch.
"""

import signal
import time

import pytest

from tests.live.harness import wait_until
from tests.live.observe import whole_log
from tests.live.watching import (
    AGED_OUT,
    FAST,
    assert_recovers,
    assert_unharmed,
    bridge_view,
    links,
    patch,
)
from topologies.lab.ovs import vsctl

BESIDE_RSTP = {
    "bridges": {"s4": {"kind": "ovs-rstp"}},
    "links": [
        ["s1:1", "s2:1"],
        ["s1:2", "s3:1"],
        ["s2:2", "s3:2"],
        ["s2:3", "s4:1"],
        ["s3:3", "s4:2"],
    ],
    "hosts": {"h2": "s2:9", "h3": "s3:9", "h4": "s4:9"},
}


@pytest.mark.parametrize(
    ("silently", "accelerate"),
    [(False, True), (True, True), (True, False)],
    ids=["closed", "silent", "silent-unaccelerated"],
)
def test_a_switch_that_loses_its_channel_still_counts_as_forwarding(
    start_lab, silently, accelerate
):
    lab = start_lab("ring,4", defaults={**FAST, "accelerate": accelerate})
    roles, traffic = lab.roles(), lab.traffic("h3", "h4")

    lab.drop_channel("s2", silently=silently)
    assert_unharmed(traffic, seconds=AGED_OUT)
    wait_until(lambda: not bridge_view(lab, "s2")["connected"])
    wait_until(lambda: "s2: lost" in lab.log())
    assert lab.pingall()

    lab.restore_channel("s2")
    lab.wait_for_roles(roles)
    assert_unharmed(traffic, seconds=2)


def test_a_stall_of_its_neighbours_does_not_make_a_lost_switch_dead(start_lab):
    lab = start_lab("ring,4")
    lab.drop_channel("s2")
    wait_until(lambda: not bridge_view(lab, "s2")["connected"])
    traffic, vswitchd = lab.traffic("h3", "h4"), lab.vswitchd.daemon.process
    for _ in range(4):
        vswitchd.send_signal(signal.SIGSTOP)
        time.sleep(0.9)  # longer than a lost switch may miss echoes, and shorter than a heartbeat
        vswitchd.send_signal(signal.SIGCONT)
        assert_recovers(traffic)
    assert "frames do not cross" not in whole_log(lab)


def test_the_others_route_round_a_lost_switch_whose_link_then_fails(start_lab):
    lab = start_lab("ring,4", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h3", "h4")
    lab.drop_channel("s1")
    wait_until(lambda: not bridge_view(lab, "s1")["connected"])

    lab.cut("s2:1")
    assert_recovers(traffic)
    lab.restore("s2:1")
    wait_until(lambda: set(links(lab).values()) == {"up"})
    assert_recovers(traffic)

    lab.restore_channel("s1")
    lab.wait_for_roles(roles)
    assert_recovers(traffic)
    assert lab.pingall()


@pytest.mark.parametrize("mode", ["mstp", "pvst", "stp"])
def test_traffic_outlives_the_controller_and_its_successor_adopts_the_flows(start_lab, mode):
    lab = start_lab("campus", defaults={**FAST, "mode": mode})
    trees = bridge_view(lab, "s3")["trees"]
    roles = {tree: lab.roles(tree) for tree in trees}
    flows = lab.traffic("h1", "h3"), lab.traffic("h2", "h4")

    lab.kill_controller()
    assert_unharmed(*flows, seconds=3)
    assert lab.pingall()

    lab.restart_controller()
    lab.wait_converged()
    assert {tree: lab.roles(tree) for tree in trees} == roles
    assert_unharmed(*flows, seconds=2)

    lab.cut("s3:1")
    assert_recovers(*flows)


def test_a_restart_waits_for_a_switch_that_is_late_to_reconnect(start_lab):
    lab = start_lab("ring,4", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h3", "h4")

    lab.kill_controller()
    lab.drop_channel("s1")
    lab.restart_controller()
    wait_until(lambda: "switch 0x1 has not come back" in lab.log())
    assert_unharmed(traffic, seconds=AGED_OUT)
    assert any("0x1 has not come back" in warning for warning in lab.state()["warnings"])

    lab.restore_channel("s1")
    lab.wait_for_roles(roles)
    assert not any("has not come back" in warning for warning in lab.state()["warnings"])
    assert_unharmed(traffic, seconds=2)


def test_a_restart_adopts_aggregates_hubs_self_loops_and_detected_edges(start_lab):
    bundle = {"aggregates": {1: {"members": [1, 2]}}}
    lab = start_lab(
        {
            "bridges": {"s1": bundle, "s2": bundle, "s3": {"ports": {9: {"edge": "auto"}}}},
            "links": [
                ["s1:1", "s2:1"],
                ["s1:2", "s2:2"],
                ["s2:3", "s3:1", "s3:2", "s4:1"],
                ["s3:3", "s4:2"],
                ["s4:3", "s4:4"],
            ],
            "hosts": {"h1": "s1:9", "h3": "s3:9", "h4": "s4:9"},
        },
        defaults=FAST,
    )
    roles, flows = lab.roles(), (lab.traffic("h1", "h3"), lab.traffic("h3", "h4"))
    lab.restart_controller()
    lab.controllers[1].wait_answering()
    lab.wait_for_roles(roles)
    assert_unharmed(*flows, seconds=3)


def test_a_restart_that_forgets_unsaved_changes_loops_nothing(start_lab):
    lab = start_lab("campus", defaults=FAST)
    roles, flows = lab.roles(1), (lab.traffic("h1", "h3"), lab.traffic("h2", "h4"))
    patch(lab, "s4", priority=0, mode="rstp", instances=None)
    patch(lab, "s1", priority=8192, instances={1: {"priority": 8192}})
    lab.wait_for_roles({"s2:3": "root"})
    assert_recovers(*flows)

    lab.restart_controller()
    lab.controllers[1].wait_answering()
    lab.wait_for_roles(roles, tree=1)
    assert_recovers(*flows)
    assert lab.pingall()


def test_a_restart_repairs_what_failed_while_nobody_was_listening(start_lab):
    lab = start_lab("ring,4", defaults=FAST)
    traffic = lab.traffic("h3", "h4")
    lab.kill_controller()
    lab.cut("s1:1")
    lab.restart_controller()
    lab.wait_converged()
    assert_recovers(traffic)
    assert lab.roles()["s2:2"] == "root"

    lab.restore("s1:1")
    lab.wait_for_roles({"s2:1": "root", "s3:2": "alternate"})
    assert_recovers(traffic)


def test_ports_facing_a_foreign_bridge_close_before_it_opens_a_loop(start_lab):
    lab = start_lab(BESIDE_RSTP)
    lab.wait_for_roles({"s4:1": "root", "s4:2": "alternate"})
    roles, inside, across = lab.roles(), lab.traffic("h2", "h3"), lab.traffic("h3", "h4")

    def neighbour_has_opened():
        ports = lab.tree("s4")["ports"].values()
        return all((port["role"], port["state"]) == ("designated", "forwarding") for port in ports)

    lab.kill_controller()
    wait_until(neighbour_has_opened, 60)
    assert_unharmed(inside, seconds=1)
    assert across.read().steady == 0

    lab.restart_controller()
    lab.wait_converged()
    lab.wait_for_roles(roles)
    assert_recovers(across)
    assert_unharmed(inside)


def test_a_foreign_bridge_turns_away_from_a_switch_that_has_lost_its_channel(start_lab):
    lab = start_lab(BESIDE_RSTP)
    lab.wait_for_roles({"s4:1": "root", "s4:2": "alternate"})
    roles, inside, across = lab.roles(), lab.traffic("h2", "h3"), lab.traffic("h3", "h4")

    lab.drop_channel("s2")
    wait_until(lambda: lab.port("s4:2")["role"] == "root")
    wait_until(lambda: lab.port("s4:1")["state"] == "forwarding", 60)
    assert_recovers(across)

    lab.restore_channel("s2")
    lab.wait_for_roles(roles)
    assert_recovers(across)
    assert_unharmed(inside)


def test_a_stalled_controller_does_not_blame_its_neighbours(start_lab):
    lab = start_lab("ring,4", defaults=FAST)
    traffic = lab.traffic("h3", "h4")
    assert_unharmed(traffic, seconds=1)
    before = len(whole_log(lab))

    lab.pause_controller()
    assert_unharmed(traffic, seconds=4)  # longer than information lives
    lab.resume_controller()
    assert_unharmed(traffic, seconds=4)
    assert "(was " not in whole_log(lab)[before:]


def test_a_stall_that_outlasts_the_channels_and_the_lease_loops_nothing(start_lab):
    lab = start_lab(BESIDE_RSTP)
    lab.wait_for_roles({"s4:1": "root", "s4:2": "alternate"})
    roles, inside, across = lab.roles(), lab.traffic("h2", "h3"), lab.traffic("h3", "h4")

    lab.pause_controller()
    assert_unharmed(inside, seconds=12)  # Open vSwitch hangs up after 10 s without an answer
    lab.resume_controller()
    assert_recovers(across)
    lab.wait_for_roles(roles)
    assert_recovers(across)
    assert_unharmed(inside)


def test_a_switch_that_connects_twice_is_one_bridge(start_lab):
    lab = start_lab("ring,4", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h3", "h4")
    first, second = lab.target("s3"), f"tcp:127.0.0.1:{lab.controllers[1].port}"

    vsctl("set-controller", "s3", first, second)
    wait_until(lambda: "s3: connected twice" in lab.log())
    lab.wait_for_roles(roles)
    assert_unharmed(traffic, seconds=2)
    assert sorted(lab.state()["bridges"]) == ["s1", "s2", "s3", "s4"]

    lab.cut("s1:1")
    lab.wait_for_roles({"s3:2": "root"})
    assert_recovers(traffic)

    vsctl("set-controller", "s3", first)
    lab.restore("s1:1")
    lab.wait_for_roles(roles)
    assert_recovers(traffic)
