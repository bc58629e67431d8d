"""The controller follows a database that changes, goes away or cannot be read."""

import re

import pytest

from controller.api import client
from tests.live.harness import spantree, wait_until
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

pytestmark = pytest.mark.live

NORMAL_APP = """
from controller.framework.binding import App, handler, ofp, ofp_event, parser

class Normal(App):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def connected(self, event):
        actions = [parser.OFPActionOutput(ofp.OFPP_NORMAL)]
        steps = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]
        switch = event.msg.datapath
        switch.send_msg(parser.OFPFlowMod(switch, priority=0, instructions=steps))
"""


def three_hosts(bench, *columns):
    bench.bridge("b1", *columns)
    for number, tag in enumerate((10, 10, 20), 1):
        bench.host(f"h{number}", "b1", f"tag={tag}", number=number)


def faults():
    return " ".join(client.state()["faults"])


def server(*words):
    run("ovs-appctl", "--target=ovsdb-server", *words)


def test_later_changes_take_effect_under_an_app_that_uses_normal(bench):
    (app := bench.folder / "normal.py").write_text(NORMAL_APP)
    three_hosts(bench)
    (empty := bench.folder / "empty.yaml").write_text("{}")
    bench.start_controller(empty, app)
    bench.attach("b1")
    bench.wait_reach("h1", ["h2"])
    apps_flows = "ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "b1", "cookie=0/-1"
    wait_until(lambda: re.search("n_packets=[1-9]", run(*apps_flows)))
    vsctl("set", "Port", "to-h2", "tag=20", "--", "set", "Port", "to-h3", "tag=10")
    bench.wait_reach("h1", ["h3"])
    assert "From the switch's database: VLANs (tag=20)" in spantree("explain", "b1:2").stdout

    assert (
        spantree(
            "shell", "b1", stdin="int 2\nport link-type access\nport default vlan 10\n"
        ).returncode
        == 0
    )
    bench.wait_reach("h1", ["h2", "h3"])
    assert "or the shell: VLANs (tag=20)" in spantree("explain", "b1:2").stdout

    mirror = "--id=@m", "create", "Mirror", "name=spy", "select_vlan=20"
    vsctl("--", *mirror, "--", "set", "Bridge", "b1", "mirrors=@m")
    wait_until(faults)
    for command in ("show",), ("doctor",), ("attach", "b1"):
        assert "b1: the mirror spy is not honoured" in spantree(*command).stdout
    vsctl("clear", "Bridge", "b1", "mirrors")
    wait_until(lambda: not faults())


def test_a_database_over_tcp_is_lost_and_found_and_a_bond_fails_over(bench):
    three_hosts(bench)
    for member in "m1", "m2":
        bench.cable(member, f"to-{member}")
        bench.listen(member)
    vsctl("add-bond", "b1", "bond0", "to-m1", "to-m2", "tag=10")
    run("ovs-appctl", "bond/set-active-member", "bond0", "to-m2")
    remote = "ptcp:6640:127.0.0.1"
    server("ovsdb-server/add-remote", remote)
    bench.start_controller(SPANTREE_OVSDB="tcp:localhost")
    bench.attach("b1")
    bench.wait_reach("h1", ["h2", "m2"])
    bench.wait_reach("m1", [])
    run("ip", "link", "set", "m2", "down")
    bench.wait_reach("m1", ["h1", "h2"])
    run("ip", "link", "set", "m2", "up")
    bench.wait_reach("h1", ["h2", "m1"])
    assert "one member at a time" in spantree("explain", "b1:bond0").stdout

    server("ovsdb-server/remove-remote", remote)
    assert "last known settings stay on b1" in wait_until(faults)
    vsctl("set", "Port", "to-h3", "tag=10")
    bench.host("h4", "b1", "tag=20")
    bench.wait_reach("h1", ["h2", "m1"])
    server("ovsdb-server/add-remote", remote)
    bench.wait_reach("h1", ["h2", "h3", "m1"])
    assert not faults()


def test_a_database_is_read_over_tls(bench):
    key, certificate = (str(bench.folder / name) for name in ("key.pem", "cert.pem"))
    subject = "-subj", "/CN=test", "-keyout", key, "-out", certificate
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject)
    three_hosts(bench)
    copy = bench.folder / "copy.db"
    run("cp", "/run/conf.db", str(copy))
    tls = f"--private-key={key}", f"--certificate={certificate}", f"--ca-cert={certificate}"
    bench.daemon("ovsdb-server", str(copy), "--remote=pssl:6640:127.0.0.1", *tls)
    target = "ssl:127.0.0.1:6640"
    refused = spantree("controller", SPANTREE_OVSDB=target)
    assert refused.returncode == 2 and "--ctl-privkey" in refused.stderr
    flags = "--ctl-privkey", key, "--ctl-cert", certificate, "--ca-certs", certificate
    bench.start_controller(*flags, SPANTREE_OVSDB=target)
    dpid = vsctl("get", "Bridge", "b1", "datapath_id").strip('"\n')
    # The switch writes this to its own server, and it is not kept in the file.
    options = f"--db={target}", *tls, "--retry", "--no-wait"
    vsctl(*options, "set", "Bridge", "b1", f'datapath_id="{dpid}"')
    wait_until(lambda: client.get("/api/ovsdb")["dpids"] == [int(dpid, 16)])
    assert not faults()


def test_attach_refuses_to_merge_vlans_and_its_lines_keep_them_apart(bench):
    three_hosts(bench, "other_config:rstp-priority=4096")
    bench.start_controller(SPANTREE_OVSDB="off")
    before = vsctl("show")
    refused = spantree("attach", "b1")
    assert refused.returncode == 2 and "b1 would lose its VLANs" in refused.stderr
    assert vsctl("show") == before
    assert refused.stdout in bench.attach("b1", "--force")
    assert re.search("ignored +b1: has VLANs, but", spantree("doctor").stdout)
    (path := bench.folder / "network.yaml").write_text(refused.stdout)
    bench.start_controller(path, SPANTREE_OVSDB="off")
    assert bench.wait_converged()["bridges"]["b1"]["trees"]["0"]["root"].startswith("4096.")
    bench.wait_reach("h1", ["h2"])
