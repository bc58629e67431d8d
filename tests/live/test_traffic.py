"""Hosts' frames on looped networks: who gets them, by which way, and after which failures."""

import pytest

from tests.live.frames import repeating
from tests.live.harness import wait_until
from tests.live.observe import assert_becomes, assert_delivered, learned, wait_calm
from tests.live.wire import ethernet

NOBODY = "02:aa:00:00:00:99"


def test_a_ring_survives_a_cut_and_its_repair(start_lab):
    lab = start_lab("ring,4")
    whole = {"s2:1": "root", "s3:1": "root", "s3:2": "alternate"}
    lab.wait_for_roles(whole)
    assert lab.pingall()
    traffic = lab.traffic("h2", "h4")

    lab.cut("s1:1")
    lab.wait_for_roles({"s2:1": "disabled", "s2:2": "root", "s3:2": "root"})
    assert lab.pingall()

    lab.restore("s1:1")
    lab.wait_for_roles(whole)
    assert lab.pingall()
    assert traffic.wait_steady().duplicates == 0


@pytest.mark.parametrize(("stop", "start"), [("kill", "revive"), ("stop_switch", "start_switch")])
def test_a_mesh_survives_losing_its_root(start_lab, stop, start):
    """The root's links go down; or the switch vanishes, and its links keep their carrier."""
    lab = start_lab("mesh,4")
    assert lab.pingall()
    traffic = lab.traffic("h3", "h4")

    getattr(lab, stop)("s1")
    lab.wait_for_roles({"s3:2": "root", "s4:2": "root", "s4:3": "alternate"})
    assert {lab.tree(name)["root"] for name in ("s2", "s3", "s4")} == {lab.tree("s2")["bridge_id"]}
    assert lab.pingall(without=["h1"])

    getattr(lab, start)("s1")
    lab.wait_for_roles({"s2:1": "root", "s3:1": "root", "s4:1": "root", "s3:2": "alternate"})
    assert lab.pingall()
    assert traffic.wait_steady().duplicates == 0


def test_a_flooded_frame_reaches_each_host_exactly_once(start_lab):
    mesh = [["s1", "s2"], ["s1", "s3"], ["s1", "s4"], ["s2", "s3"], ["s2", "s4"], ["s3", "s4"]]
    parallel, own_ports = ["s1", "s2"], ["s4:7", "s4:8"]
    hosts = {"h1": "s1", "h2": "s2", "h3": "s3", "h4": "s4", "h5": "s4"}
    lab = start_lab({"links": [*mesh, parallel, own_ports], "hosts": hosts})
    for source in hosts:
        others = dict.fromkeys(hosts.keys() - {source})
        assert_delivered(lab, source, others)
        assert_delivered(lab, source, others, to=NOBODY)
        assert_delivered(lab, source, others, to="01:00:5e:00:00:fb")


def test_vlans_are_kept_apart_and_tagged_as_each_port_says(start_lab):
    lab = start_lab(
        {
            "defaults": {"region": {"name": "lab", "instances": {1: "10"}}},
            "bridges": {
                "s2": {"instances": {1: {"priority": 0}}},
                "s1": {"ports": {8: {"trunk": "all"}}},
                "s3": {"ports": {8: {"trunk": "all"}, 9: {"trunk": "10", "native": 20}}},
            },
            "links": [["s1", "s2"], ["s2", "s3"], ["s3", "s1"]],
            "hosts": {
                "red1": {"at": "s1", "vlan": 10},
                "red2": {"at": "s2", "vlan": 10},
                "blue1": {"at": "s1", "vlan": 20},
                "blue2": {"at": "s2", "vlan": 20},
                "trunk": {"at": "s3:9", "vlan": 20},
                "all1": "s1:8",
                "all3": "s3:8",
            },
        }
    )
    assert lab.pingall()

    assert_delivered(lab, "red1", {"red2": None, "trunk": 10, "all1": 10, "all3": 10})
    assert_delivered(lab, "blue1", {"blue2": None, "trunk": None, "all1": 20, "all3": 20})
    assert_delivered(lab, "trunk", {"red1": None, "red2": None, "all1": 10, "all3": 10}, vlan=10)
    assert_delivered(lab, "all1", {"all3": None})
    # A priority tag names no VLAN.
    assert_delivered(lab, "red1", {"red2": None, "trunk": 10, "all1": 10, "all3": 10}, vlan=0)
    # The links, having no VLAN setting, also carry the VLANs that the file never names.
    for vlan in (2, 777, 4094):
        assert_delivered(lab, "all1", {"all3": vlan}, vlan=vlan)
        assert_delivered(lab, "all3", {"all1": vlan}, vlan=vlan, to=lab.plan.hosts["all1"].mac)

    # No tag and no address takes a frame into a VLAN that its port does not carry.
    captures = [lab.capture(host) for host in ("blue1", "blue2", "red2", "all1", "all3")]
    lab.inject("red1", ethernet(payload=b"stray", vlan=20))
    lab.inject("trunk", ethernet(payload=b"stray", vlan=777))
    lab.inject("red1", ethernet(lab.plan.hosts["blue2"].mac, payload=b"astray"))
    assert lab.pingall()
    assert [capture.count(b"\x88\xb7stray") for capture in captures] == [0] * 5
    assert [capture.count(b"astray") for capture in captures] == [0, 0, 1, 1, 1]


def test_campus_sends_two_vlans_up_different_links(start_lab):
    lab = start_lab("campus")
    assert lab.pingall()
    uplinks, frames = ("s3:1", "s3:2"), 200

    def uplinks_used(source, destination):
        before = {port: lab.counters(port)["tx"] for port in uplinks}
        capture, hosts = lab.capture(destination), lab.plan.hosts
        frame = ethernet(hosts[destination].mac, hosts[source].mac, b"counted")
        for sent in range(50, frames + 1, 50):
            lab.inject(source, *[frame] * 50)
            assert_becomes(lambda: capture.count(b"counted"), sent)
        return [port for port in uplinks if lab.counters(port)["tx"] - before[port] >= frames]

    assert uplinks_used("h1", "h3") == ["s3:1"]
    assert uplinks_used("h2", "h4") == ["s3:2"]

    lab.cut("s3:1")
    lab.wait_for_roles({"s3:2": "root"}, tree=1)
    assert lab.pingall()
    assert uplinks_used("h1", "h3") == ["s3:2"]


def test_one_way_traffic_recovers(start_lab):
    """The receiver never speaks again, so only a flush can take its address off the old path."""
    lab = start_lab("ring,4")
    receiver = lab.plan.hosts["h2"].mac
    traffic = lab.traffic("h4", "h2", one_way=True, broadcast=False)
    for change, roles in (lab.cut, {"s3:2": "root"}), (lab.restore, {"s3:2": "alternate"}):
        wait_calm(lab)
        lab.inject("h2", ethernet(source=receiver))
        wait_until(lambda: all(receiver in learned(lab, name) for name in lab.plan.bridges))
        change("s1:1")
        lab.wait_for_roles(roles)
        traffic.reset()
        assert traffic.wait_steady().received > 0


def test_addresses_are_learned_followed_and_aged(start_lab):
    lab = start_lab("triangle", defaults={"mac_ageing": 10})
    roamer, talker = "02:aa:00:00:00:77", lab.plan.hosts["h1"].mac
    wait_calm(lab)
    assert_delivered(lab, "h1", {"h2": None, "h3": None}, to=roamer)

    # The address that stays silent goes, and the one that talks, though older, stays.
    def roamer_has_aged():
        table = learned(lab, "s1")
        assert table[talker] == "s1-eth3"
        return roamer not in table

    with repeating(lab, "h1", ethernet(source=talker)):
        wait_until(lambda: talker in learned(lab, "s1"))
        for host, port in ("h2", "s1-eth1"), ("h3", "s1-eth2"):
            lab.inject(host, ethernet(source=roamer))
            assert_becomes(lambda: learned(lab, "s1").get(roamer), port)
            wait_until(lambda: reaches_only(lab, host, roamer))  # noqa: B023
        wait_until(roamer_has_aged)
    wait_until(lambda: not reaches_only(lab, "h3", roamer))
    assert_delivered(lab, "h1", {"h2": None, "h3": None}, to=roamer)


def reaches_only(lab, host, address):
    """Whether a frame from h1 to the address goes to that host alone."""
    captures = {name: lab.capture(name) for name in ("h2", "h3")}
    lab.inject("h1", ethernet(address, payload=b"probe"), ethernet(payload=b"fence"))
    wait_until(lambda: all(capture.count(b"fence") for capture in captures.values()))
    return [name for name, capture in captures.items() if capture.count(b"probe")] == [host]
