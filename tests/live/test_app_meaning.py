"""Beside Spantree an app does what it did alone, less the loops; or else a warning stands."""

import itertools
import re
import subprocess
from pathlib import Path

import pytest

from tests.live.harness import BIN, wait_until
from tests.live.observe import assert_becomes, assert_delivered, events, wait_revalidated, whole_log
from tests.live.test_other_apps import REST, apps_flows, rest
from tests.live.watching import assert_unharmed
from tests.live.wire import ethernet
from topologies.lab.system import run

HABITS = str(Path(__file__).parent / "apps" / "habits.py")
# s3 has no host, and blocks its port 2.
RING = {
    "links": [["s1:1", "s2:1"], ["s2:2", "s3:1"], ["s3:2", "s4:1"], ["s4:2", "s1:2"]],
    "hosts": {"h1": "s1:9", "h2": "s2:9", "h4": "s4:9"},
}
RING_WITH_H3 = RING | {"hosts": RING["hosts"] | {"h3": "s3:9"}}
ONE_SWITCH = {"bridges": {"s1": {}}, "hosts": {f"h{n}": f"s1:{n}" for n in range(1, 5)}}


@pytest.fixture
def start_with(start_lab, monkeypatch):
    def start(habit, network=RING, **options):
        monkeypatch.setenv("HABIT", habit)
        return start_lab(network, apps=["controller.app", HABITS], **options)

    return start


def assert_one_copy_each(lab):
    for source in "h2", "h4":
        assert_delivered(lab, source, dict.fromkeys(lab.plan.hosts.keys() - {source}))


def restart_both(lab):
    lab.restart_controller()
    lab.start_switch("s1")


def test_rules_are_taken_as_sent_and_a_guess_is_warned_of(start_with):
    lab = start_with("allow-list", ONE_SWITCH)
    assert lab.ping("h1", "h2")
    assert not lab.ping("h1", "h3", wait=0.5) and not lab.ping("h1", "h4", wait=0.5)
    log = whole_log(lab)
    assert "the slip has come back to me" in log and "lost" not in log
    for told in log, lab.spantree("show").stdout:
        assert re.search("Habit .* SPANTREE_FORWARDING=app", told)

    lab = start_with("allow-list", ONE_SWITCH, forwarding="app")
    assert not lab.ping("h1", "h2", wait=0.5) and not lab.state()["warnings"]


def test_nothing_is_forwarded_ahead_of_the_rules_that_an_app_sends_at_connection(start_with):
    lab = start_with("long-deny-list", ONE_SWITCH)
    denied = lab.traffic("h2", "h3", one_way=True, interval=0.002, wait=False)
    wait_until(lambda: denied.read().sent)
    for comes_back in lambda: lab.start_switch("s1"), lambda: restart_both(lab):
        lab.stop_switch("s1")
        comes_back()
        wait_until(lambda: lab.is_converged() and lab.ping("h1", "h3", wait=0.5))
        assert denied.read().received == 0


@pytest.mark.parametrize("habit", ["port-by-port", "lists-in-flows", "mirrors"])
def test_floods_follow_the_tree_and_flows_heal(start_with, habit):
    lab = start_with(habit, forwarding="app")
    assert lab.pingall()
    assert_one_copy_each(lab)
    lab.cut("s1:1")
    lab.wait_for_roles({"s2:1": "disabled"})
    wait_until(lab.pingall)
    wait_revalidated()
    assert_one_copy_each(lab)
    assert not lab.state()["warnings"]


def test_floods_along_a_tree_of_the_apps_own_cross_the_blocked_link(start_with):
    lab = start_with("own-tree", forwarding="app")
    assert lab.port("s3:2")["role"] == "alternate"
    assert lab.pingall()
    assert_one_copy_each(lab)
    assert not lab.state()["warnings"]


def test_a_flood_does_not_circle_where_other_switches_pass_it_on_by_name(start_with):
    lab = start_with("floods-then-names")
    assert_delivered(lab, "h1", {"h2": None, "h4": None})
    at_h1, at_h2 = lab.capture("h1"), lab.capture("h2")
    for payload in b"first", b"second":
        lab.inject("h1", ethernet("02:00:00:00:00:99", lab.node("h1").MAC(), payload))
        # For no known host, so the app routes it, both ways round.
        wait_until(lambda: at_h2.count(payload) == 2)  # noqa: B023
    assert_delivered(lab, "h1", {"h2": None, "h4": None})
    assert at_h2.count(b"first") == 2
    assert not any(b"first" in frame for frame in at_h1.frames("in"))


@pytest.mark.parametrize("habit", ["flood-as-wire", "routes-then-floods"])
def test_a_flood_that_means_the_other_port_crosses_the_blocked_link(start_with, habit):
    lab = start_with(habit, forwarding="app")
    assert lab.port("s3:2")["role"] == "alternate"
    over_blocked_link = lab.capture("s4:1")
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))
    assert any(frame[12:14] == b"\x08\x00" for frame in over_blocked_link.frames("in"))
    assert_unharmed(lab.traffic("h2", "h4"), seconds=3)  # longer than a warning takes
    assert not lab.state()["warnings"]


@pytest.mark.parametrize("habit", ["slices", "slices-by-name"])
def test_a_route_over_the_blocked_link_is_not_taken_for_a_loop(start_with, habit):
    lab = start_with(habit)
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))
    assert_unharmed(lab.traffic("h2", "h4"), seconds=5)  # two of the watchdog's sweeps
    assert not events(lab, kind="loop") and not lab.state()["warnings"]


def test_flood_means_the_other_port_only_until_the_app_floods_elsewhere(start_with):
    lab = start_with("slices")
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))
    captures = [lab.capture(host) for host in ("h1", "h2", "h4")]
    for sent in 1, 2, 3:
        lab.inject("h2", (b"\xff" * 6 + b"\x02" * 6 + b"\x90\x00everywhere").ljust(60))
        assert_becomes(lambda: [each.count(b"everywhere") for each in captures], [sent, 0, sent])


def test_a_flood_that_is_lost_at_a_switch_with_more_ports_is_warned_of(start_with):
    lab = start_with("flood-as-wire", RING_WITH_H3)
    (warning,) = wait_until(lambda: lab.state()["warnings"])
    assert re.match("Habit .* blocked link of s3:2", warning)
    assert not lab.ping("h2", "h4", wait=0.5)


def test_so_is_a_flood_that_ends_a_route(start_with):
    lab = start_with("routes-then-floods", RING_WITH_H3)
    assert lab.ping("h1", "h4") and lab.node("h4").IP() == "10.0.0.3"
    assert not lab.state()["warnings"]
    (warning,) = wait_until(lambda: not lab.ping("h2", "h4", wait=0.5) and lab.state()["warnings"])
    assert re.match("Habit .* blocked link of s3:2", warning)


def test_a_flood_that_a_route_doubles_is_warned_of(start_with):
    lab = start_with("half-a-route")
    at_h4, addresses = lab.capture("h4"), (lab.node("h4").MAC(), lab.node("h2").MAC())
    assert not lab.state()["warnings"]
    numbers = itertools.count()

    def arrives_twice():
        lab.inject("h2", ethernet(*addresses, b"twice %d." % next(numbers)))
        frames = [frame for frame in at_h4.frames("in") if b"twice" in frame]
        return len(frames) > len(set(frames))

    wait_until(arrives_twice)
    (warning,) = wait_until(lambda: arrives_twice() and lab.state()["warnings"])
    assert re.match("Habit floods .* blocked link of s3:2, so they may arrive twice", warning)


def test_a_firewall_that_the_tree_leads_round_is_warned_of(start_with):
    lab = start_with("one-firewall")
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))
    (warning,) = wait_until(lambda: lab.state()["warnings"])
    assert warning.startswith("Habit drops some frames only at s3")


@pytest.mark.parametrize("first", [("h1", "h2"), ("h2", "h1")], ids=["broadcast", "reply"])
def test_a_diversion_that_healing_removes_is_warned_of(start_with, first):
    lab = start_with("diverts")
    wait_until(lambda: lab.ping(*first))
    wait_until(lab.pingall)
    assert not lab.state()["warnings"]
    lab.cut("s1:1")
    (warning,) = wait_until(lambda: lab.state()["warnings"])
    assert warning.startswith("Habit diverted some frames at s1")


def test_a_route_that_is_written_only_once_comes_back_with_its_link(start_with):
    lab = start_with("routes-once", forwarding="app")
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))
    lab.cut("s2:2")
    wait_until(lambda: not any(flow.endswith("output:2") for flow in apps_flows(lab, "s2")))
    lab.restore("s2:2")
    wait_until(lambda: lab.ping("h2", "h4", wait=0.5))


def test_a_flow_stays_while_its_group_has_a_way_left(start_with):
    lab = start_with("watches")
    assert lab.ping("h1", "h2")
    lab.cut("s1:1")
    lab.wait_for_roles({"s2:1": "disabled"})
    wait_until(lambda: lab.ping("h1", "h2", wait=0.5))
    assert any(flow.endswith("group:1") for flow in lab.flows("s1"))


def test_sending_to_a_failed_link_is_a_fault_until_it_is_mended(start_with):
    lab = start_with("learns-once")
    assert lab.pingall()
    lab.cut("s1:1")
    faults = wait_until(lambda: not lab.ping("h1", "h2", wait=0.5) and lab.state()["faults"])
    assert "Habit keeps sending frames to s1:1" in faults[0]
    lab.restore("s1:1")
    wait_until(lambda: not lab.state()["faults"] and lab.ping("h1", "h2", wait=0.5))


def test_ryus_router_resolves_its_gateway_over_a_blocked_link(start_lab):
    links = [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s3:2"]]
    network = {"links": links, "hosts": {"h2": "s2:9", "h3": "s3:9"}}
    lab = start_lab(network, apps=["controller.app", "ryu.app.rest_router"], flags=REST)
    assert lab.port("s3:2")["role"] == "alternate"
    for n in 2, 3:
        lab.node(f"h{n}").setIP(f"10.0.{n}.9/24")
        with lab.on_host(f"h{n}"):
            run("ip", "route", "replace", "default", "via", f"10.0.{n}.1")
        for address in f"10.0.{n}.1/24", f"10.0.23.{n}/24":
            rest(f"/router/{n:016x}", {"address": address})
    for n in 2, 3:
        rest(f"/router/{n:016x}", {"gateway": f"10.0.23.{5 - n}"})
    wait_until(lambda: " 1 received" in lab.node("h2").cmd("ping -c1 -W1 10.0.3.9"))


@pytest.mark.parametrize("versions", [None, [1, 4]])
def test_an_app_for_openflow_1_0_is_refused_whatever_it_declares(tmp_path, versions):
    (app := tmp_path / "old.py").write_text(
        "from ryu.base.app_manager import RyuApp\n"
        "class Old(RyuApp):\n"
        f"    OFP_VERSIONS = {versions}\n"
        "    def asked(self, event): return event.msg.in_port\n"
    )
    command = [BIN / "ryu-manager", "controller.app", app]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "uses msg.in_port" in result.stderr and "table-miss flow" in result.stderr


def test_flows_from_before_spantree_keep_their_order_with_the_apps(start_lab, monkeypatch):
    lab = start_lab(ONE_SWITCH)
    for flow in "priority=5,ip,actions=goto_table:1", "table=1,actions=goto_table:100":
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flow", "s1", flow)
    run(
        "ovs-ofctl",
        "-O",
        "OpenFlow13",
        "add-flow",
        "s1",
        "table=1,priority=40000,ip,nw_dst=10.0.0.2,actions=drop",
    )
    assert lab.ping("h1", "h4") and not lab.ping("h1", "h2", wait=0.5)
    monkeypatch.setenv("HABIT", "allow-list")
    lab.controllers[1]._command += [HABITS]
    lab.restart_controller()
    wait_until(lambda: any("priority=61000" in flow for flow in lab.flows("s1")))  # the app's last
    wait_until(lambda: not lab.ping("h1", "h4", wait=0.5) and lab.is_converged())
    assert not lab.ping("h1", "h2", wait=0.5)
    run("ovs-ofctl", "-O", "OpenFlow13", "del-flows", "s1", "ip,nw_dst=10.0.0.2")
    wait_until(lambda: lab.ping("h1", "h2", wait=0.5))
