"""What is wrong behind the protocol's back is found, named and, where it can be, mended."""

import re
import urllib.request

import pytest

from tests.live.elsewhere import Elsewhere
from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import BROADCAST, assert_delivered, events, wait_calm, wait_logged
from tests.live.watching import FAST, assert_unharmed, explain
from tests.live.wire import ethernet
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

TRACER = bytes.fromhex("ffffffffffff 0e5350")


def ofctl(*words):
    return run("ovs-ofctl", "-O", "OpenFlow13", *words)


def metrics(lab):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{lab.controllers[1].api}/metrics") as reply:
        return reply.read().decode()


def assert_broken(lab, hosts):
    """A loop is named everywhere, nothing claims health, and a broadcast arrives once."""
    (ports, *_) = wait_until(lambda: lab.state()["loops"])
    shown = lab.spantree("show").stdout
    assert "Fault: a forwarding loop" in shown and "Converged" not in shown
    assert all(port in shown for port in ports) and "held by loop-detection" in shown
    assert not lab.controllers[1].status()["converged"]
    assert re.search(r"spantree_loops [1-9]", metrics(lab)) and "spantree_converged 0" in metrics(
        lab
    )
    assert events(lab, kind="loop")[0]["detail"].split() == ports
    wait_until(lambda: "a forwarding loop" in lab.log())
    assert "Loop detection holds it" in explain(lab, re.search(r"(\S+) is held closed", shown)[1])
    traffic = lab.traffic(*hosts)
    assert_unharmed(traffic, seconds=4)  # longer than it takes to be let go by mistake
    traffic.close()
    return ports


@pytest.mark.parametrize("app", [None, "ryu.app.simple_switch_13"])
def test_a_loop_of_stray_flows_is_broken_until_they_go(start_lab, app):
    lab = start_lab("ring,4", apps=list(filter(None, ["controller.app", app])))
    ofctl("add-flow", "s3", "cookie=7,priority=61439,in_port=2,actions=output:1")
    assert assert_broken(lab, ["h1", "h3"]) == ["s1:1", "s4:2", "s3:2", "s2:2"]
    ofctl("del-flows", "s3", "cookie=7/-1")
    lab.wait_converged()
    assert events(lab, kind="loop-cleared") and lab.state()["faults"] == []
    assert_delivered(lab, "h1", dict.fromkeys(["h2", "h3", "h4"]))


def test_a_hub_that_is_wired_twice_and_passes_no_bpdus(start_lab):
    network = {
        "links": [["s1:1", "s2:1"], ["s1:2", "s2:2", "s3:1"]],
        "hosts": {"h1": "s1:9", "h2": "s2:9"},
        "defaults": {"ports": {2: {"enabled": False}}},
    }
    network["bridges"] = {"s3": {"enabled": False}}
    lab = start_lab(network, wait=False)
    lab.controllers[1].wait_answering()
    assert len(assert_broken(lab, ["h1", "h2"])) == 2
    lab.cut("s1:1")
    wait_until(lambda: not lab.state()["loops"] and lab.ping("h1", "h2"))


def test_a_cable_between_two_ports_of_one_switch_that_pass_no_bpdus(start_lab):
    network = {
        "links": [["s1:1", "s2:1"], ["s1:2", "s1:3"]],
        "hosts": {"h1": "s1:9", "h2": "s2:9"},
        "bridges": {"s1": {"ports": {2: {"enabled": False}, 3: {"enabled": False}}}},
    }
    lab = start_lab(network, wait=False)
    lab.controllers[1].wait_answering()
    assert assert_broken(lab, ["h1", "h2"]) in (["s1:2"], ["s1:3"])
    lab.cut("s1:2")
    lab.wait_converged()


def test_hosts_that_echo_and_replay_the_watchdogs_frames_raise_no_alarm(start_lab):
    lab = start_lab("triangle")
    captures, answered = {host: lab.capture(host) for host in ("h1", "h2")}, []

    def echo():
        for frame in captures["h1"].frames("in"):
            if frame.startswith(TRACER) and frame not in answered:
                answered.append(frame)
                lab.inject("h1", *[frame] * 5)
                lab.inject("h2", *answered[:1] * 5)
        return len(answered) >= 24

    wait_until(echo, 60)
    assert not events(lab, kind="loop") and lab.is_converged()


def test_whatever_of_ours_is_deleted_or_overwritten_is_written_again(start_lab):
    network = {
        "links": [["s1:1", "s2:1"], ["s1:2", "s2:2"]],
        "hosts": {"h1": "s1:9", "h2": "s2:9"},
        "defaults": {"aggregates": {1: {"members": [1, 2]}}},
    }
    lab = start_lab(network)

    def installed():
        lines = "\n".join(ofctl(*dump, "s1") for dump in (["dump-meters"], ["dump-groups"]))
        lines += ofctl("--no-stats", "dump-flows", "s1")
        lasting = (line for line in lines.splitlines() if not re.search("hard_timeout|xid=", line))
        return sorted(re.sub(r"dl_dst=03:53:50:54:00:01 .*", "", x) for x in lasting)

    wait_calm(lab)
    whole = installed()
    assert_unharmed(lab.traffic("h1", "h2"), seconds=2.5)
    assert lab.state()["warnings"] == []
    for damage in (
        ["del-meters", "s1"],
        ["mod-meter", "s1", "meter=16386,pktps,band=type=drop,rate=1"],
        ["del-groups", "s1"],
        ["mod-group", "s1", "group_id=1398013953,type=select,bucket=output:9"],
        ["del-flows", "s1", "table=103"],
        ["mod-flows", "s1", "table=106,actions=drop"],
        ["add-flow", "s1", "priority=1,actions=drop"],
    ):
        ofctl(*damage)
        wait_until(lambda: installed() == whole, what=f"the repair of {damage}")
    wait_logged(lab, "meters were deleted or changed")
    assert lab.pingall()


def test_over_patch_ports_a_neighbours_meter_costs_no_frames(start_lab):
    lab = start_lab({"hosts": {"h1": "s1:9", "h2": "s2:9", "h3": "s3:9"}}, defaults=FAST)
    for near, far in ("s1", "s2"), ("s1", "s3"), ("s2", "s1"), ("s3", "s1"):
        peer = "type=patch", f"options:peer={far}-{near}"
        vsctl("add-port", near, f"{near}-{far}", "--", "set", "Interface", f"{near}-{far}", *peer)
    wait_until(lambda: len(lab.state()["links"]) == 2 and lab.is_converged())
    captures = [lab.capture(host) for host in ("h2", "h3")]

    def arrived():
        return [sum(b"new" in frame for frame in each.frames("in")) for each in captures]

    for burst in range(12):
        sources = (f"0a:01:00:00:{burst:02x}:{n:02x}" for n in range(50))
        lab.inject("h1", *(ethernet(BROADCAST, source, b"new" * 20) for source in sources))
        wait_until(lambda: arrived() == [50 * (burst + 1)] * 2)  # noqa: B023


def test_a_second_switch_with_a_live_ones_id_and_name_is_ignored(start_lab, tmp_path):

    lab = start_lab("ring,4", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h2", "h4")
    with Elsewhere(lab, tmp_path) as other:
        other.add_switch("s1", 1, other.new_ports("s1-eth1", "s1-eth2"))
        wait_until(lambda: "a second switch, s1, has the datapath ID of s1" in lab.log())
        assert_unharmed(traffic, seconds=2)
        lab.drop_channel("s1")  # it still answers its neighbours' echoes
        wait_until(lambda: not lab.state()["bridges"]["s1"]["connected"])
        assert_unharmed(traffic, seconds=2 * FAST_TIMERS["hello"] + 2)
        assert "Converged." not in lab.spantree("show").stdout
        lab.restore_channel("s1")
        wait_until(lambda: lab.state()["bridges"]["s1"]["connected"])
    wait_until(lambda: lab.state()["faults"] == [])
    lab.wait_for_roles(roles)


def own_state(port):
    return vsctl("get", "Port", port, "status", "rstp_status").lower()


@pytest.mark.parametrize("setting", ["stp_enable=true", "rstp_enable=true"])
def test_switches_that_keep_bpdus_to_themselves_are_named(start_lab, setting):
    lab = start_lab("ring,4")
    timers = "forward-delay=4", "max-age=6"
    protocol = setting.partition("_")[0]
    vsctl("set", "Bridge", "s2", setting, *(f"other_config:{protocol}-{each}" for each in timers))
    # Until then its ports drop every frame, not only BPDUs.
    wait_until(lambda: all("forwarding" in own_state(f"s2-eth{port}") for port in (1, 2, 3)))
    settled = lab.state()["time"] + 3
    wait_until(lambda: lab.state()["time"] > settled)
    wait_until(lambda: "s2 does not pass BPDUs" in " ".join(lab.state()["faults"]))
    shown = lab.spantree("show").stdout
    assert "spantree attach" in shown and "Converged" not in shown, shown
    vsctl("set", "Bridge", "s2", setting.replace("true", "false"))
    wait_until(lambda: lab.is_converged() and not lab.state()["faults"])


def test_a_switch_without_openflow_13_is_named(start_lab):
    lab = start_lab("triangle")
    bridge = (
        "add-br",
        "old",
        "--",
        "set",
        "Bridge",
        "old",
        "protocols=OpenFlow10",
        "fail_mode=secure",
    )
    vsctl(*bridge, "datapath_type=netdev" if not lab.kernel else "datapath_type=system")
    vsctl("set-controller", "old", f"tcp:127.0.0.1:{lab.controllers[1].port}")
    wait_until(lambda: lab.state()["faults"])
    shown = lab.spantree("show").stdout
    assert "offers OpenFlow 1.0" in shown and "protocols=OpenFlow13" in shown
    assert "Converged" not in shown
