"""Two controllers for the same switches, with and without etcd."""

import json
import os
import signal
import subprocess

import pytest
import requests

from controller.api import client
from controller.api.errors import ApiError
from tests.live.harness import BIN, spantree, wait_until
from tests.live.watching import assert_recovers, assert_unharmed, patch
from topologies.lab.ovs import vsctl
from topologies.lab.system import Daemon, run

MOVED = {"s3:1": "designated", "s3:2": "designated"}  # once s3 is the root


def start_pair(start_lab, *, etcd):
    lab = start_lab("ring,4", standby=True, etcd=etcd)
    wait_until(lambda: lab.is_ready() and lab.standbys[1].status().get("role") == "standby")
    return lab, lab.controllers[1], lab.standbys[1]


def wait_in_charge(lab, controller):
    wait_until(lambda: controller.is_active() and controller.has_all_switches())
    lab.controllers[1], lab.standbys[1] = (
        controller,
        next(each for each in (lab.controllers[1], lab.standbys[1]) if each is not controller),
    )


def change(controller, bridge, **keys):
    return client.send("PATCH", client.bridge_path(bridge, "config"), keys, address=controller.api)


def drop(rule):
    run(
        "nft", f"table ip cut {{ chain c {{ type filter hook output priority 0; {rule} drop; }}; }}"
    )


@pytest.mark.parametrize("etcd", [False, True], ids=["alone", "etcd"])
def test_a_standby_refuses_changes_and_repairs_a_cut_when_the_active_one_dies(start_lab, etcd):
    lab, first, second = start_pair(start_lab, etcd=etcd)
    traffic = lab.traffic("h2", "h4")
    shown = spantree("show", SPANTREE_API=str(second.api)).stdout
    assert "stands by" in shown and "Converged" not in shown
    assert (str(first.api) in shown) == etcd
    with pytest.raises(ApiError, match=r"nothing was changed.*stands by"):
        change(second, "s3", priority=0)

    patch(lab, "s3", priority=0)
    lab.wait_for_roles(MOVED)
    assert_recovers(traffic)
    first.kill()
    lab.cut("s3:1")
    wait_in_charge(lab, second)
    assert_recovers(traffic)
    # Without etcd a change that was not saved dies with its controller.
    assert lab.tree("s1")["root"] == ("0.00:00:00:00:00:03" if etcd else "32768.00:00:00:00:00:01")

    first.start()
    lab.wait_standing_by(first)
    assert_unharmed(traffic, seconds=3)
    assert not first.is_active()
    second.stop()
    wait_in_charge(lab, first)
    assert_unharmed(traffic)


@pytest.mark.parametrize("etcd", [False, True], ids=["alone", "etcd"])
def test_a_controller_that_wakes_up_deposed_writes_nothing(start_lab, etcd):
    lab, first, second = start_pair(start_lab, etcd=etcd)
    traffic = lab.traffic("h2", "h4")
    first.daemon.process.send_signal(signal.SIGSTOP)
    lab.cut("s1:1")  # on waking, it will hear of this and want to open s3:2
    wait_in_charge(lab, second)
    lab.restore("s1:1")
    patch(lab, "s3", priority=0)
    second_tree = {**MOVED, "s1:2": "alternate"}
    wait_until(lambda: second_tree.items() <= lab.roles().items() and second.has_all_switches())
    assert_recovers(traffic)

    first.daemon.process.send_signal(signal.SIGCONT)
    wait_until(lambda: first.status().get("role") == "standby")
    assert_unharmed(traffic, seconds=3)
    assert second.is_active() and second_tree.items() <= lab.roles().items()
    assert "deleted or changed" not in lab.log()


def test_without_etcd_the_active_one_carries_on_and_says_so(start_lab):
    lab, first, second = start_pair(start_lab, etcd=True)
    traffic = lab.traffic("h2", "h4")
    patch(lab, "s3", priority=0)
    lab.etcd.daemon.process.kill()
    wait_until(lambda: "etcd cannot be used" in " ".join(first.status()["faults"]))
    assert "Converged." not in lab.spantree("show").stdout
    with pytest.raises(ApiError, match="nothing was changed"):
        patch(lab, "s3", priority=8192)
    lab.cut("s3:1")
    lab.wait_for_roles({"s2:1": "root"})
    assert_recovers(traffic)
    assert_unharmed(traffic, seconds=3)
    assert first.is_active() and not second.is_active()

    lab.etcd.start()
    wait_until(lambda: lab.is_ready() and not lab.controllers[1].status()["faults"])
    assert lab.tree("s1")["root"] == "0.00:00:00:00:00:03"
    patch(lab, "s3", priority=4096)
    assert_recovers(traffic)


@pytest.mark.nftables
def test_a_controller_that_is_parted_from_etcd_is_replaced(start_lab):
    lab, first, second = start_pair(start_lab, etcd=True)
    patch(lab, "s3", priority=0)
    lab.wait_for_roles(MOVED)
    traffic = lab.traffic("h2", "h4")
    # The same etcd by another address, so that this controller alone can be parted from it.
    first._environment["SPANTREE_ETCD"] = f"http://127.0.0.2:{lab.etcd.port}"
    forward = f"ip daddr 127.0.0.2 tcp dport {lab.etcd.port} dnat to 127.0.0.1"
    run("nft", f"table ip via {{ chain c {{ type nat hook output priority -100; {forward}; }}; }}")
    first.stop()
    wait_in_charge(lab, second)
    first.start()
    lab.wait_standing_by(first)
    second.stop()
    wait_in_charge(lab, first)
    second.start()
    lab.wait_standing_by(second)

    drop("ct original ip daddr 127.0.0.2")
    wait_in_charge(lab, second)
    wait_until(lambda: first.status().get("role") == "standby")
    assert MOVED.items() <= lab.roles().items()
    assert_unharmed(traffic, seconds=1)


def test_a_successor_that_cannot_reach_every_switch_loops_nothing(start_lab):
    lab, first, second = start_pair(start_lab, etcd=True)
    traffic = lab.traffic("h2", "h4")
    vsctl("set-controller", "s3", f"tcp:127.0.0.1:{first.port}")
    first.daemon.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: second.is_active() and second.status()["bridges"] == 3)
    change(second, "s4", priority=0)
    first.daemon.process.send_signal(signal.SIGCONT)
    wait_until(lambda: first.status().get("role") == "standby")
    vsctl("set-controller", "s3", *(f"tcp:127.0.0.1:{each.port}" for each in (first, second)))
    wait_in_charge(lab, second)
    assert lab.tree("s1")["root"] == "0.00:00:00:00:00:04"
    assert_recovers(traffic)


def test_groups_share_one_etcd_and_failtest_kills_the_active_ones(tmp_path):
    network = tmp_path / "network.json"
    bridges = {"s3": {"controller": 2}}
    links, hosts = [["s1", "s2"], ["s1", "s2"], ["s2", "s3"]], {"h1": "s1", "h3": "s3"}
    network.write_text(json.dumps({"bridges": bridges, "links": links, "hosts": hosts}))
    result = spantree("failtest", network, "--standby", "--only", "controllers", "--json")
    report = json.loads(result.stdout)
    assert report["passed"] and [f["kind"] for f in report["faults"]] == ["controller"] * 2


def test_a_restart_repairs_a_cut_as_soon_as_the_switches_are_read(start_lab):
    lab = start_lab("ring,4")
    traffic = lab.traffic("h2", "h4")
    lab.kill_controller()
    lab.cut("s1:1")
    before = len(lab.log())
    lab.restart_controller()
    assert_recovers(traffic)
    wait_until(lambda: "s3:2: root, forwarding" in lab.log()[before:])
    assert "stands by" not in lab.log()


def test_a_second_controller_on_the_same_port_refuses_in_one_line(start_lab):
    lab = start_lab("triangle")
    result = subprocess.run(
        [BIN / "ryu-manager", "controller.app"], capture_output=True, text=True, timeout=60
    )
    said = [line for line in result.stderr.splitlines() if not line.startswith(("load", "inst"))]
    assert result.returncode == 2 and len(said) == 1 and "another controller" in said[0]
    assert lab.log().count("open to other machines without TLS") == 1


def test_etcd_over_tls_with_a_password(tmp_path):

    key, certificate = str(tmp_path / "key"), str(tmp_path / "crt")
    subject = "-subj", "/O=test", "-addext", "subjectAltName=IP:127.0.0.1"
    request = "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate
    run("openssl", *request, *subject)
    url = "https://127.0.0.1:2379"
    flags = {"data-dir": tmp_path / "data", "cert-file": certificate, "key-file": key}
    flags |= {"listen-client-urls": url, "advertise-client-urls": url}
    Daemon(["etcd", *(f"--{name}={value}" for name, value in flags.items())], tmp_path / "etcd.log")

    def post(path, **body):
        try:
            return requests.post(
                f"{url}/v3/auth/{path}", json=body, verify=certificate, timeout=20
            ).ok
        except requests.ConnectionError:
            return False

    wait_until(lambda: post("user/add", name="root", password="sesame"))
    assert post("role/add", name="root") and post("user/grant", user="root", role="root")
    assert post("enable")

    def status_with(password, wanted):
        log = tmp_path / f"{password}.log"
        environment = {"SPANTREE_ETCD": f"https://127.0.0.1:1,{url}", "ETCDCTL_CACERT": certificate}
        environment["ETCDCTL_USER"] = f"root:{password}"
        controller = Daemon([os.fspath(BIN / "spantree"), "controller"], log, environment)
        wait_until(lambda: "The page and the API" in log.read_text(), 60)
        status = wait_until(lambda: wanted(found := client.get("/api/status")) and found)
        controller.stop()
        assert password not in log.read_text()
        return status

    refused = status_with("wrongly", lambda status: "user and password" in str(status["faults"]))
    assert refused["role"] == "standby"
    assert status_with("sesame", lambda status: status["role"] == "active")["faults"] == []
