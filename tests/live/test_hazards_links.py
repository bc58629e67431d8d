"""Roots that fail, links that lose frames, and switches that are not as they should be."""

import re

import pytest

from tests.live.harness import wait_until
from tests.live.observe import assert_becomes
from tests.live.watching import (
    AGED_OUT,
    FAST,
    PLAIN,
    assert_recovers,
    assert_unharmed,
    explain,
    links,
    shell,
)
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

WHOLE_HEADER = re.compile(r"in_port\(\d+\).*eth\(src=[\w:]+,dst=[\w:]+\),eth_type")


def test_a_mesh_that_loses_its_root_neither_loops_nor_counts_to_infinity(start_lab):
    lab = start_lab("mesh,6")
    roles, traffic = lab.roles(), lab.traffic("h5", "h6")
    old_root, new_root = (lab.tree(name)["bridge_id"] for name in ("s1", "s2"))
    survivors = ["s2", "s3", "s4", "s5", "s6"]
    captures = [lab.capture(f"s6:{number}") for number in (2, 3, 4, 5)]

    lab.kill("s1")
    lab.wait_for_roles({f"{name}:2": "root" for name in survivors[1:]})
    assert {lab.tree(name)["root"] for name in survivors} == {new_root}
    assert_recovers(traffic)
    fields = "stp.root.hw", "stp.root.cost"
    # The bridges agree in memory first, and their BPDUs follow.
    mac = bytes.fromhex(new_root.partition(".")[2].replace(":", ""))
    wait_until(lambda: any(bpdu[24:30] == mac for each in captures for bpdu in each.bpdus()))
    heard = [tuple(bpdu.values()) for each in captures for bpdu in each.tshark(*fields)]
    assert any(new_root.endswith(root) for root, _ in heard)
    # The links go down one by one, so a detour is honest; a longer path is counting.
    assert all(int(cost) <= 2 * 2000 for root, cost in heard if old_root.endswith(root))

    lab.revive("s1")
    lab.wait_for_roles(roles)
    assert_recovers(traffic)

    lab.stop_switch("s1")  # now its links keep their carrier
    wait_until(lambda: {lab.tree(name)["root"] for name in survivors} == {new_root})
    assert_recovers(traffic)
    lab.start_switch("s1")
    lab.wait_for_roles(roles)
    assert_recovers(traffic)


@pytest.mark.parametrize(
    ("port", "one_way"),
    [("s1:1", False), ("s1:1", True), ("s2:1", True)],
    ids=["both-ways", "from-the-root", "to-the-root"],
)
def test_traffic_leaves_a_link_that_loses_frames_and_returns_to_it(start_lab, port, one_way):
    lab = start_lab("triangle", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h1", "h2")

    lab.silence(port, one_way=one_way)
    lab.wait_for_roles({"s2:2": "root"})
    assert_recovers(traffic)
    assert_becomes(lambda: links(lab)["s1:1", "s2:1"], "broken")
    assert_unharmed(traffic, seconds=5)  # the deaf port's timers run out meanwhile

    lab.restore(port)
    lab.wait_for_roles(roles)
    assert_recovers(traffic)
    assert lab.pingall()


def test_without_central_help_a_dispute_closes_a_one_way_link(start_lab):
    lab = start_lab("triangle", defaults=PLAIN)
    roles, traffic = lab.roles(), lab.traffic("h1", "h3")

    lab.silence("s2:2", one_way=True)  # s3:2, the alternate port, hears nothing
    wait_until(lambda: lab.port("s2:2")["held_by"] == "dispute")
    assert "dispute" in shell(lab, "s2", "display stp abnormal-port")
    assert "dispute holds it" in explain(lab, "s2:2")
    assert_unharmed(traffic, seconds=AGED_OUT)

    lab.restore("s2:2")
    lab.wait_for_roles(roles)
    assert_unharmed(traffic)


def test_the_interlock_holds_a_port_whose_neighbour_has_fallen_silent(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h2", "h3")

    lab.silence("s2:2")
    wait_until(lambda: lab.port("s3:2")["held_by"] == "interlock")
    assert "interlock" in shell(lab, "s3", "display stp abnormal-port")
    assert "would close a cycle" in explain(lab, "s3:2")

    lab.restore("s2:2")
    lab.wait_for_roles(roles)
    assert_unharmed(traffic)


def test_a_switch_that_rejects_flows_is_reported_and_catches_up(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h2", "h3")
    gates = sum("table=103," in flow for flow in lab.flows("s3"))
    limit = ["create", "Flow_Table", f"flow_limit={gates - 1}", "overflow_policy=refuse"]
    vsctl("--", "--id=@table", *limit, "--", "set", "Bridge", "s3", "flow_tables:103=@table")

    lab.cut("s3:1")
    wait_until(lambda: "s3: it rejected a flow" in lab.log())
    assert "TABLE_FULL" in lab.log()
    assert not lab.is_converged()
    assert lab.ping("h1", "h2")

    vsctl("clear", "Bridge", "s3", "flow_tables")
    lab.wait_for_roles({"s3:2": "root"})
    assert_recovers(traffic)
    lab.restore("s3:1")
    lab.wait_for_roles(roles)
    assert_recovers(traffic)


def test_flows_that_somebody_deletes_are_put_back(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h2", "h3")
    run("ovs-ofctl", "-O", "OpenFlow13", "del-flows", "s3")
    wait_until(lambda: any("table=0," in flow for flow in lab.flows("s3")))
    lab.wait_for_roles(roles)
    assert_recovers(traffic)


def test_a_second_switch_with_the_same_datapath_id_is_refused(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h2", "h3")
    twin = "datapath_type=netdev", "fail_mode=secure", "other_config:datapath-id=0000000000000002"
    vsctl("add-br", "twin", "--", "set", "Bridge", "twin", *twin)
    vsctl("set-controller", "twin", lab.target("s2"))

    wait_until(lambda: "twin, has the datapath ID of s2" in lab.log())
    assert_unharmed(traffic, seconds=4)
    assert lab.roles() == roles
    lab.cut("s2:1")
    lab.wait_for_roles({"s2:2": "root"})
    assert_recovers(traffic)


def test_datapath_ids_that_share_their_low_bits_give_distinct_bridges(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    vsctl("set", "Bridge", "s3", "other_config:datapath-id=0001000000000002")
    wait_until(lambda: "too, so this bridge uses" in lab.log())

    def connected():
        return [view for view in lab.state()["bridges"].values() if view["connected"]]

    def blocked():
        ports = [port for view in connected() for port in view["trees"]["0"]["ports"].values()]
        return [port["role"] for port in ports if port["state"] != "forwarding"]

    wait_until(lambda: len(connected()) == 3 and blocked() == ["alternate"])
    assert len({view["mac"] for view in connected()}) == 3
    assert_unharmed(lab.traffic("h2", "h3"))
    assert lab.pingall()


def test_no_two_cached_flows_overlap_while_ports_open_and_close(start_lab):
    """Of two that do, Open vSwitch 3.1 revises the wrong one, and the other stays as it was."""
    lab = start_lab("ring,4", datapath="user")
    traffic = lab.traffic("h2", "h4")
    for change, role in (lab.cut, "root"), (lab.restore, "alternate"):
        change("s1:1")
        lab.wait_for_roles({"s3:2": role})
        traffic.wait_steady()
        cached = run("ovs-appctl", "dpctl/dump-flows").splitlines()
        matches = [line.partition(", packets:")[0] for line in cached if "in_port" in line]
        assert len(matches) > 20
        assert [each for each in matches if not WHOLE_HEADER.search(each)] == []
