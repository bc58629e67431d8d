"""A tree for each VLAN."""

import pytest

from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import assert_becomes, assert_delivered

TRIANGLE = [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s3:2"]]
PVST = {"mode": "pvst", "timers": FAST_TIMERS}


def hosts_on(*bridges):
    return {
        f"{colour}{bridge[1]}": {"at": bridge, "vlan": vlan}
        for colour, vlan in (("red", 10), ("blue", 20))
        for bridge in bridges
    }


def root_of(vlan):
    return {"instances": {vlan: {"priority": 0}}}


def test_two_vlans_block_different_links(start_lab):
    bridges = {"s1": root_of(10), "s2": root_of(20)}
    hosts = hosts_on("s1", "s2", "s3")
    lab = start_lab({"defaults": PVST, "bridges": bridges, "links": TRIANGLE, "hosts": hosts})
    lab.wait_for_roles({"s3:1": "root", "s3:2": "alternate"}, tree=10)
    lab.wait_for_roles({"s3:1": "alternate", "s3:2": "root"}, tree=20)
    assert lab.pingall()

    uplinks = [lab.capture("s3:1"), lab.capture("s3:2")]
    assert_delivered(lab, "red3", {"red1": None, "red2": None})
    assert_delivered(lab, "blue3", {"blue1": None, "blue2": None})
    data = [{f[14:16].hex() for f in c.frames("out") if f[16:18] == b"\x88\xb7"} for c in uplinks]
    assert data == [{f"{10:04x}"}, {f"{20:04x}"}]

    lab.cut("s3:1")
    lab.wait_for_roles({"s3:2": "root"}, tree=10)
    assert lab.pingall()


def test_differing_native_vlans_block_those_vlans_alone(start_lab):
    def native(vlan):
        return {"ports": {1: {"trunk": "1,10,20,30", "native": vlan}}}

    hosts = hosts_on("s1", "s2") | {f"green{n}": {"at": f"s{n}", "vlan": 30} for n in (1, 2)}
    bridges = {"s1": native(10), "s2": native(20)}
    lab = start_lab({"defaults": PVST, "bridges": bridges, "links": TRIANGLE[:1], "hosts": hosts})

    def held():
        ports = {(p, vlan): lab.port(p, vlan) for p in ("s1:1", "s2:1") for vlan in (1, 10, 20, 30)}
        return {key: p["held_by"] for key, p in ports.items() if p["state"] != "forwarding"}

    blocked = [(port, vlan) for port in ("s1:1", "s2:1") for vlan in (10, 20)]
    assert_becomes(held, dict.fromkeys(blocked, "pvid-inconsistency"))
    lab.wait_converged()
    # Untagged on the link, red frames would come out blue.
    pings = lab.pingall()
    assert pings.answered == {("green1", "green2"), ("green2", "green1")}

    lines = "system-view\ninterface s2-eth1\nport trunk pvid vlan 10\n"
    assert lab.spantree("shell", "s2", stdin=lines).returncode == 0
    assert_becomes(held, {})
    lab.wait_converged()
    assert lab.pingall()


def test_vlans_trees_pass_through_an_mstp_bridge(start_lab):
    """s2 and s3 are joined directly, and through s1, which takes their PVST BPDUs for data."""
    lab = start_lab(
        {
            "defaults": PVST,
            "bridges": {
                "s1": {"mode": "mstp", "priority": 4096},
                "s2": root_of(10) | {"ports": {1: {"instances": {10: {"priority": 240}}}}},
                "s3": root_of(20),
            },
            "links": TRIANGLE,
            "hosts": hosts_on("s1", "s2", "s3"),
        }
    )
    lab.wait_for_roles({"s2:1": "root", "s3:1": "root", "s3:2": "alternate"}, tree=1)
    assert lab.tree("s3", 1)["root"] == lab.tree("s1")["bridge_id"]
    lab.wait_for_roles({"s3:1": "alternate", "s3:2": "root"}, tree=10)
    lab.wait_for_roles({"s2:1": "root", "s2:2": "alternate"}, tree=20)
    assert lab.port("s2:1", 20)["designated_bridge"] == lab.tree("s3", 20)["bridge_id"]
    assert lab.pingall()
    assert_delivered(lab, "red1", {"red2": None, "red3": None})
    assert_delivered(lab, "blue1", {"blue2": None, "blue3": None})

    traffic = lab.traffic("red2", "red3", interval=0.02)
    lab.cut("s2:2")
    lab.wait_for_roles({"s3:1": "root"}, tree=10)
    wait_until(lab.pingall)
    assert traffic.wait_steady().duplicates == 0


@pytest.mark.parametrize("kind", ["linux", "ovs-rstp"])
def test_vlans_trees_pass_through_a_foreign_bridge(start_lab, kind):
    """The common tree blocks at s3, so only its own tree can keep VLAN 10 from looping."""
    lab = start_lab(
        {
            "defaults": {"mode": "pvst", **({"timers": FAST_TIMERS} if kind == "linux" else {})},
            "bridges": {"s1": {"kind": kind, "priority": 4096}, "s2": root_of(10)},
            "links": TRIANGLE,
            "hosts": hosts_on("s2", "s3"),
        }
    )
    lab.wait_for_roles({"s2:1": "root", "s3:1": "root", "s3:2": "alternate"}, tree=1)
    assert lab.tree("s3", 1)["root"] == lab.tree("s1")["root"]
    lab.wait_for_roles({"s3:1": "root", "s3:2": "alternate"}, tree=10)
    assert lab.pingall()
    assert_delivered(lab, "red2", {"red3": None})
