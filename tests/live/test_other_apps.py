"""Apps that know nothing of Spantree, on looped networks."""

import json
import os
import re
import shutil
import subprocess
import urllib.request
from pathlib import Path

import pytest

from controller.openflow.flows.marks import Table
from tests.live.harness import BIN, spantree, wait_until
from tests.live.observe import (
    assert_becomes,
    assert_delivered,
    wait_logged,
    wait_revalidated,
    whole_log,
)
from tests.live.watching import FAST, assert_recovers, links
from tests.live.wire import ethernet
from topologies.lab.system import run

SAMPLE = str(Path(__file__).parent / "apps" / "sample.py")
ROUTER = str(Path(__file__).parents[2] / "examples" / "shortest_path.py")
REST = ("--wsapi-host", "127.0.0.1")
RING = {("s1:1", "s2:1"), ("s2:2", "s3:1"), ("s3:2", "s4:1"), ("s1:2", "s4:2")}


@pytest.fixture
def start_with(start_lab, monkeypatch):
    """The app comes first on the command line; `spantree lab --app` puts it last."""

    def start(*apps, network="ring,4", **options):
        if "." not in apps[0]:
            monkeypatch.setenv("SAMPLE_APP", apps[0])
            apps = (SAMPLE, *apps[1:])
        return start_lab(network, apps=[*apps, "controller.app"], **options)

    return start


def rest(path, body=None, method=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"http://127.0.0.1:8080{path}", data, method=method)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return json.loads(reply.read() or "null")


def listed(what, dpid):
    """Ryu gives a switch 1 s to answer, and then makes do with an empty list."""
    return rest(f"/stats/{what}/{dpid}")[str(dpid)]


def wait_applied():
    """REST answers before the switches have acted, but each acts before it answers a question."""
    for dpid in rest("/stats/switches"):
        wait_until(lambda: listed("port", dpid))  # noqa: B023
    wait_revalidated()


def apps_flows(lab, bridge):
    return [flow for flow in lab.flows(bridge) if not re.search("cookie=0x5354[0-9a-f]{12}", flow)]


def carried(flows):
    return sum(int(re.search(r"n_packets=(\d+)", flow)[1]) for flow in flows)


def assert_one_copy(lab, source="h2", without=()):
    assert_delivered(lab, source, dict.fromkeys(lab.plan.hosts.keys() - {source, *without}))


def assert_survives(lab):
    """On ring,4, h2 and h4 talk through the root, or through s3 when they must."""
    assert lab.pingall()
    assert_one_copy(lab)
    assert set(links(lab)) == RING
    # Few frames, since a hub app handles each at every switch, and must keep up on a slow machine.
    roles, traffic = lab.roles(), lab.traffic("h2", "h4", interval=0.05)
    for fail, mend, port in (lab.cut, lab.restore, "s1:1"), (lab.kill, lab.revive, "s1"):
        fail(port)
        lab.wait_for_roles({"s2:1": "disabled"})
        assert_recovers(traffic)
        assert lab.pingall(without=["h1"] * (port == "s1"))
        mend(port)
        lab.wait_for_roles(roles)
        assert_recovers(traffic)
    assert lab.pingall()
    assert_one_copy(lab, "h3")
    assert lab.state()["warnings"] == []


@pytest.mark.parametrize(
    ("app", "framework"),
    [
        ("ryu.app.simple_switch_13", "ryu"),
        ("ryu.app.simple_monitor_13", "ryu"),
        ("ryu.app.simple_switch_stp_13", "ryu"),
        ("hub", "ryu"),
        ("hub-flow", "os-ken"),
        ("hub-group", "ryu"),
        ("normal", "os-ken"),
        ("learning-in-100", "os-ken"),
    ],
)
def test_an_app_forwards_on_the_tree_and_heals(start_with, app, framework):
    lab = start_with(app, framework=framework)
    assert_survives(lab)
    wait_until(lambda: carried(apps_flows(lab, "s2")) > 100)
    we_learn = any("dl_dst=0a:" in f and f"table={Table.ADDRESSES}," in f for f in lab.flows("s2"))
    assert we_learn == (app == "normal")
    assert lab.log().count("forwards, on the tree, since it") == 1
    assert "forwards, on the tree, since it" in lab.spantree("show").stdout
    assert not re.search("packet.in .*(01:80:c2|03:53:50)", lab.log())
    if "monitor" in app:
        wait_until(lambda: re.search(r"(?m)^0{15}2 +\d 0a:", lab.log()), what="its table of flows")


def test_the_firewall_floods_once_and_still_denies(start_with):
    lab = start_with("ryu.app.rest_firewall", "ryu.app.ofctl_rest", flags=REST)
    assert not lab.ping("h1", "h2", wait=0.5)
    rest("/firewall/module/enable/all", method="PUT")
    wait_applied()
    assert not lab.ping("h1", "h2", wait=0.5)
    rest(
        "/firewall/rules/all",
        {"priority": "65533", "dl_type": "IPv4", "nw_proto": "TCP", "actions": "DENY"},
    )
    rest("/firewall/rules/all", {"priority": "1", "dl_type": "IPv4"})
    for ethertype in 0x88B5, 0x88B6, 0x88B7:  # the test's own frames, which its rules cannot name
        flow = {"priority": 65534, "match": {"eth_type": ethertype}}
        flow["actions"] = [{"type": "OUTPUT", "port": "NORMAL"}]
        for dpid in range(1, 5):
            rest("/stats/flowentry/add", {**flow, "dpid": dpid})
    wait_applied()
    assert_survives(lab)

    def rules():
        lists = rest("/firewall/rules/0000000000000001")[0]["access_control_list"]
        return {(rule["priority"], rule["actions"]) for each in lists for rule in each["rules"]}

    assert_becomes(rules, {(65533, "DENY"), (1, "ALLOW")})
    assert {switch["status"] for switch in rest("/firewall/module/status")} == {"enable"}


def test_link_discovery_sees_every_link_and_spantree_forwards(start_with):
    lab = start_with("ryu.app.rest_topology", flags=(*REST, "--observe-links"))
    wait_until(lambda: len(rest("/v1.0/topology/links")) == 8)
    assert_survives(lab)
    assert "Spantree forwards" in lab.spantree("show").stdout


def test_no_thread_of_an_app_runs_before_every_app_is_made(start_lab, monkeypatch):
    monkeypatch.setenv("SAMPLE_APP", "tally")
    lab = start_lab("ring,4", apps=["controller.app", SAMPLE, "ryu.topology.switches"])
    wait_until(lambda: "sample: four switches" in whole_log(lab))


def test_rest_rules_work_at_any_priority_and_ours_stay_hidden(start_with):
    lab = start_with("ryu.app.ofctl_rest", flags=REST)
    assert_survives(lab)
    rule = {"dpid": 2, "match": {"eth_type": 0x0800, "ipv4_dst": "10.0.0.4"}, "actions": []}
    rest("/stats/flowentry/add", rule)
    wait_applied()
    assert not lab.ping("h2", "h4", wait=0.5)
    wait_until(lambda: carried(apps_flows(lab, "s2")))  # so it was dropped, and not just late
    assert lab.ping("h2", "h3")
    assert [flow["priority"] for flow in wait_until(lambda: listed("flow", 2))] == [0]
    assert listed("meterconfig", 2) == []
    rest("/stats/flowentry/delete_strict", rule)
    wait_until(lambda: lab.ping("h2", "h4"))
    rest("/stats/flowentry/add", rule)
    wait_until(lambda: apps_flows(lab, "s2"))
    rest("/stats/flowentry/clear/2", method="DELETE")
    wait_until(lambda: not apps_flows(lab, "s2"))
    wait_revalidated()
    assert lab.pingall()
    assert "deleted" not in whole_log(lab)


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_a_routing_app_uses_blocked_links(start_with, framework):
    lab = start_with(ROUTER, flags=["--observe-links"], framework=framework)
    wait_until(lambda: len(set(re.findall(r"link from \d to \d", lab.log()))) == 8)
    assert lab.port("s3:2")["role"] == "alternate"
    assert lab.pingall()

    def has_crossed():
        """Counters lag, and miss the first frames, which the app forwards by itself."""
        assert lab.ping("h3", "h4")
        return carried(f for f in apps_flows(lab, "s3") if f.endswith(("output:2", '"s3-eth2"')))

    wait_until(has_crossed)
    assert_one_copy(lab, "h4")
    assert_survives(lab)


@pytest.mark.both_datapaths
def test_only_the_flows_that_a_change_made_wrong_are_removed(start_with):
    lab = start_with("learning-ip")
    run("ovs-ofctl", "-O", "OpenFlow13", "add-flow", "s2", "priority=7,udp,actions=output:1")
    assert lab.pingall() and lab.pingall()

    def destinations():
        flows = (re.search(r"in_port=(\d),nw_dst=10.0.0.(\d)", f) for f in apps_flows(lab, "s2"))
        return {(int(flow[1]), int(flow[2])) for flow in flows if flow}

    before = destinations()
    assert {host for _, host in before} == {1, 2, 3, 4}
    lab.cut("s1:1")
    kept = {(port, host) for port, host in before if host in (2, 3)}
    wait_until(lambda: destinations() == kept)
    assert any("priority=7" in flow for flow in lab.flows("s2"))
    lab.wait_for_roles({"s2:2": "root"})
    wait_revalidated()
    assert lab.pingall()


def test_flows_from_before_a_restart_heal_too(start_with):
    lab = start_with("ryu.app.simple_switch_13", defaults=FAST)
    traffic = lab.traffic("h2", "h4", interval=0.02, broadcast=False)
    lab.restart_controller()
    lab.wait_converged()
    lab.cut("s4:2")
    lab.wait_for_roles({"s4:1": "root"})
    assert_recovers(traffic)


def test_floods_follow_the_tree_at_hubs_and_foreign_bridges(start_with):
    network = {
        "bridges": {"s1": {"priority": 0}, "s4": {"kind": "ovs-rstp", "priority": 4096}},
        "links": [["s1:1", "s2:1", "s3:1"], ["s2:2", "s3:2"], ["s1:2", "s4:1"], ["s3:3", "s4:2"]],
        "hosts": {f"h{n}": f"s{n}:9" for n in range(1, 5)},
        "defaults": {**FAST, "mode": "rstp"},
    }
    network["bridges"]["s3"] = {"ports": {1: {"cost": 9000}, 3: {"cost": 9000}}}
    lab = start_with("ryu.app.simple_switch_13", network=network)
    lab.wait_for_roles({"s3:1": "alternate", "s3:2": "root", "s3:3": "alternate"})
    wait_revalidated()
    assert lab.pingall()
    for host in "h1", "h3", "h4":
        assert_one_copy(lab, host)
    traffic = lab.traffic("h2", "h4", interval=0.02, broadcast=False)
    lab.cut("s1:2")
    lab.wait_for_roles({"s3:3": "designated", "s4:2": "root"})
    assert_recovers(traffic)
    assert lab.pingall()


def test_a_host_that_moves_between_two_foreign_bridges_is_found_again(start_with):
    foreign = {"kind": "ovs-rstp"}
    network = {
        "bridges": {"s1": {"priority": 0}, "s2": foreign, "s3": foreign, "s4": foreign},
        "links": [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s4:1"], ["s3:2", "s4:2"]],
        "hosts": {"h1": "s1:9", "h4": "s4:9"},
    }
    lab = start_with("ryu.app.simple_switch_13", network=network, defaults={"mode": "rstp"})
    assert lab.pingall()
    traffic = lab.traffic("h1", "h4", one_way=True, interval=0.02, broadcast=False)
    lab.cut("s4:1")
    lab.wait_for_roles({"s4:2": "root"})
    assert_recovers(traffic)

    # A frame for h4 is still with the app when h4 is heard at its new port.
    h1, h4, at_h4 = lab.node("h1").MAC(), lab.node("h4").MAC(), lab.capture("h4")
    new_port = lab.capture("s1:2")
    lab.pause_controller()
    lab.inject("h1", ethernet(h4, h1, b"ahead"))
    lab.inject("h4", ethernet(h1, h4, b"moved"))
    wait_until(lambda: new_port.count(b"moved"))
    lab.resume_controller()
    wait_until(lambda: at_h4.count(b"ahead") == 1)
    assert lab.pingall()


@pytest.mark.parametrize(("app", "framework"), [("stplib", "os-ken"), ("explicit-stplib", "ryu")])
def test_stplib_is_served_with_its_configuration_and_events(start_lab, monkeypatch, app, framework):
    monkeypatch.setenv("SAMPLE_APP", app)
    network = {
        "links": [["s1:1", "s2:1"], ["s2:2", "s3:1"], ["s3:2", "s1:2"]],
        "hosts": {"h1": "s1:9", "h2": "s2:9", "h3": "s3:9", "h4": "s3:8"},
    }
    apps = [SAMPLE] if app == "explicit-stplib" else ["controller.app", SAMPLE]
    lab = start_lab(network, apps=apps, framework=framework)
    tree = lab.tree("s3")
    assert (tree["root"], tree["root_path_cost"]) == ("0.00:00:00:00:00:02", 7)
    assert lab.tree("s2")["timers"] == {"hello": 1, "forward_delay": 4, "max_age": 6}
    assert (tree["ports"]["1"]["port_id"], tree["ports"]["8"]["held_by"]) == ("16.1", "shutdown")
    assert lab.pingall(without=["h4"]) and not lab.ping("h4", "h3", wait=0.5)
    wait_logged(lab, "3:8 is in state 0")
    wait_logged(lab, "1:2 is in state 1")
    before = len(lab.log())
    lab.cut("s1:1")
    for line in "1:1 is in state 0", "1:2 is in state 4", "topology change at 1":
        wait_until(lambda: line in lab.log()[before:], what=line)  # noqa: B023
    lab.wait_converged()
    wait_revalidated()
    assert lab.pingall(without=["h4"])


@pytest.mark.parametrize(("app", "setting"), [("hands-back", "auto"), ("learning", "spantree")])
def test_an_idle_table_miss_flow_stays_idle(start_with, monkeypatch, app, setting):
    monkeypatch.setenv("SPANTREE_FORWARDING", setting)
    lab = start_with(app, network="triangle")
    assert lab.pingall()
    wait_revalidated()
    (table_miss,) = (flow for flow in apps_flows(lab, "s1") if "CONTROLLER" in flow)
    assert carried([table_miss]) == 0
    log = whole_log(lab)
    assert "sample: packet-in" not in log
    assert "Spantree forwards" in log and "on the tree" not in log


def test_the_setting_can_leave_all_forwarding_to_the_apps(start_with, monkeypatch):
    monkeypatch.setenv("SPANTREE_FORWARDING", "app")
    lab = start_with("ryu.app.ofctl_rest", network="triangle", flags=REST)
    assert not lab.ping("h1", "h2")
    for dpid in 1, 2:
        flood = {"dpid": dpid, "priority": 1, "actions": [{"type": "OUTPUT", "port": "FLOOD"}]}
        rest("/stats/flowentry/add", flood)
    wait_until(lambda: lab.ping("h1", "h2"))


@pytest.mark.both_datapaths
def test_failtest_judges_an_app_in_a_file_named_controller(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "controller.py")
    arguments = "triangle", "--app", "controller.py", "--only", "links", "--json", "--log", "log"
    result = spantree("failtest", *arguments, SAMPLE_APP="learning")
    assert json.loads(result.stdout)["passed"], result.stderr
    assert "Sample forwards" in Path("log").read_text()


@pytest.mark.parametrize(
    ("arguments", "environment", "message"),
    [
        (["ryu.app.simple_switch", "controller.app"], {}, "does not speak OpenFlow 1.3"),
        (["controller.app"], {"SPANTREE_FORWARDING": "me"}, "must be auto, app or spantree"),
        (["controller.py", "controller.app"], {"PYTHONPATH": "."}, "rename that file"),
    ],
)
def test_what_cannot_work_is_refused_in_a_line(tmp_path, arguments, environment, message):
    (tmp_path / "controller.py").touch()
    path = os.pathsep.join(filter(None, [environment.get("PYTHONPATH"), os.getenv("PYTHONPATH")]))
    result = subprocess.run(
        [BIN / "ryu-manager", *arguments],
        cwd=tmp_path,
        env={**os.environ, **environment, "PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode and message in result.stderr and "Traceback" not in result.stderr


def test_an_app_that_does_not_exist_is_bad_input():
    result = spantree("lab", "triangle", "--app", "ryu.app.simple_swich_13")
    assert result.returncode == 2 and "no such file or Python module" in result.stderr
