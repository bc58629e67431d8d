"""`spantree lab`, `failtest`, `controller` and `doctor`, run as a user runs them."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from tests.live.harness import BIN, spantree, wait_until
from topologies.lab import ovs


def leftovers():
    """Interfaces and processes in this test's namespaces, beyond those that it began with."""
    interfaces = [name for _, name in socket.if_nameindex() if name != "lo"]
    pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    return interfaces + [pid for pid in pids if pid not in (1, os.getpid())]


def write(tmp_path, document):
    path = tmp_path / "network.json"
    path.write_text(json.dumps(document))
    return path


def start_at_prompt(*arguments):
    process = subprocess.Popen(
        [BIN / "spantree", "lab", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    return process, iter(process.stderr)


@pytest.mark.parametrize(("framework", "launcher"), [("ryu", "ryu"), ("os-ken", "osken")])
def test_pingall_passes_under_either_launcher_and_leaves_nothing(framework, launcher):
    result = spantree("lab", "campus", "--test", "pingall", SPANTREE_FRAMEWORK=framework)
    assert result.returncode == 0, result.stderr
    assert f"under {launcher}-manager" in result.stderr
    assert "0% dropped (4/4 received)" in result.stdout
    assert "Between VLANs: 0 of 8 answered" in result.stdout
    assert leftovers() == []


def test_pingall_fails_where_a_host_is_out_of_reach(tmp_path):
    path = write(tmp_path, {"defaults": {"kind": "ovs-rstp"}, "hosts": {"h1": "s1", "h2": "s2"}})
    result = spantree("lab", path, "--test", "pingall")
    assert (result.returncode, "100% dropped" in result.stdout) == (1, True), result.stderr


def test_pingall_does_not_pass_without_a_ping(tmp_path):
    hosts = {f"h{n}": {"at": "s1", "ip": f"10.0.{n}.1/24"} for n in (1, 2)}
    result = spantree("lab", write(tmp_path, {"hosts": hosts}), "--test", "pingall")
    assert (result.returncode, "nothing was tested" in result.stdout) == (1, True), result.stderr


def test_pingall_expects_hybrid_ports_to_join_their_vlans(tmp_path):
    ports = {
        n: {"hybrid": {"pvid": v, "untagged": "10,20"}} for n, v in ((1, 10), (2, 10), (3, 20))
    }
    document = {"bridges": {"s1": {"ports": ports}}, "hosts": {f"h{n}": f"s1:{n}" for n in ports}}
    result = spantree("lab", write(tmp_path, document), "--test", "pingall")
    assert (result.returncode, "(6/6 received)" in result.stdout) == (0, True), result.stdout


def test_the_demonstration_runs_on_the_systems_switch_and_past_busy_ports():
    with (
        ovs.private_daemons(Path("/run"), kernel=False),
        socket.create_server(("127.0.0.1", 6653)),
        socket.create_server(("127.0.0.1", 8780)),
    ):
        ovs.vsctl("add-br", "theirs", "--", "set", "Bridge", "theirs", "datapath_type=netdev")
        result = spantree("lab", "ring,4", "--test", "failover", "--datapath", "user")
        assert result.returncode == 0, result.stdout + result.stderr
        assert "the system's Open vSwitch" in result.stderr
        assert "http://127.0.0.1:8781/" in result.stderr
        assert result.stdout.count("0% dropped (12/12 received)") == 2
        assert ovs.vsctl("list-br").split() == ["theirs"]


def test_the_prompt_has_mininets_commands_and_ours():
    script = [
        "explain s3:2",
        "link s1 s3 down",
        "shell s3 display stp brief",
        "cut s9:9",
        "restore s1:2",
        "switch s2 stop",
        "switch s2 start",
        "dpctl show",
        "show s1",
    ]
    result = spantree("lab", "triangle", stdin="\n".join(script) + "\n")
    assert result.returncode == 0, result.stderr
    for expected in "alternate", "MSTID", "dpid:0000000000000002", "Common tree":
        assert expected in result.stdout + result.stderr
    assert "no link or host is at 's9:9'" in result.stderr
    assert leftovers() == []


@pytest.mark.parametrize(
    ("moment", "number"), [("Building", signal.SIGINT), ("Try pingall", signal.SIGTERM)]
)
def test_a_signal_leaves_nothing_behind(moment, number):
    process, lines = start_at_prompt("fattree,4")
    log = next(line for line in lines if "log: " in line).split()[-1]
    next(line for line in lines if moment in line)
    process.send_signal(number)
    assert process.wait(60) == 128 + number
    assert "Traceback" not in process.stderr.read()
    assert leftovers() == []
    assert not Path(log).parent.exists()


def test_a_second_lab_is_refused_and_harms_nothing(start_lab):
    lab = start_lab("triangle", defaults={"kind": "ovs-rstp"})
    result = spantree("lab", "triangle", "--test", "pingall")
    assert (result.returncode, "already has an interface named s1" in result.stderr) == (1, True)
    assert lab.pingall()


def test_a_missing_program_gets_one_line_that_names_its_package():
    subprocess.run(["mount", "--bind", "/dev/null", "/usr/sbin/ethtool"], check=True)
    for command in ["lab", "triangle"], ["doctor"]:
        result = spantree(*command)
        assert result.returncode == 1
        assert "sudo apt-get install ethtool" in result.stdout + result.stderr
        assert len(result.stderr.splitlines()) <= 1


def test_failtest_tells_a_partition_from_a_failure(tmp_path):
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2"], ["s2:3", "s3:1"]]
    path = write(tmp_path, {"links": links, "hosts": {"h1": "s1", "h2": "s2", "h3": "s3"}})
    result = spantree("failtest", path, "--json")
    assert result.returncode == 0, result.stderr
    faults = json.loads(result.stdout)["faults"]
    assert {fault["fault"]: (fault["result"], fault["cut_off"]) for fault in faults} == {
        "s1:1 - s2:1": ("ok", []),
        "s1:2 - s2:2": ("ok", []),
        "s2:3 - s3:1": ("partition", ["h3"]),
        "s1": ("partition", ["h1"]),
        "s2": ("partition", ["h2", "h3"]),
        "s3": ("partition", ["h3"]),
    }
    assert faults[0]["failure"]["outage_ms"] > 0


def test_failtest_fails_on_a_network_that_loops_from_the_start(tmp_path):
    unprotected = {"kind": "ovs-rstp", "default_port": {"enabled": False}}
    hosts = {"h1": "s1", "h2": "s2"}
    path = write(tmp_path, {"defaults": unprotected, "links": [["s1", "s2"]] * 2, "hosts": hosts})
    result = spantree("failtest", path, "--only", "links")
    assert result.returncode == 1, result.stderr
    assert "frames loop although nothing has failed" in result.stderr


def test_the_controller_alone_listens_on_loopback_and_takes_launcher_flags(tmp_path):
    log = tmp_path / "log"
    command = [BIN / "spantree", "controller", "campus", "--port", "7000", "--log-file", log]
    process = subprocess.Popen(command)
    wait_until(lambda: spantree("show").returncode == 0, 60)

    def listening():
        rows = subprocess.check_output(["ss", "-Hltn"], text=True).splitlines()
        return sorted(row.split()[3] for row in rows)

    wait_until(lambda: listening() == ["127.0.0.1:7000", "127.0.0.1:8780"])
    assert "controller.app" in log.read_text()
    second = spantree("controller", "--port", "7000")
    assert (second.returncode, "cannot listen" in second.stderr) == (1, True)
    process.terminate()
