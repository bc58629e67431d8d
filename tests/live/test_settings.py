"""Settings whose effect only a real data plane shows."""

import struct

import pytest

from tests.live import frames
from tests.live.harness import wait_until
from tests.live.observe import assert_becomes
from tests.live.watching import (
    FAST,
    TRIANGLE,
    assert_recovers,
    assert_unharmed,
    learned,
    port_view,
    shell,
)
from tests.live.wire import ethernet

FIXED_PART = 14 + 3 + 102  # of an MST BPDU's frame: Ethernet, LLC, and all but the instances


def start_legacy_lab(start_lab, mstis):
    """s1:1 is set to the legacy format, and s2 is the root of the last instance."""
    instances = {number: str(100 + number) for number in range(1, mstis + 1)}
    bridges = {
        "s1": {"ports": {1: {"compliance": "legacy"}}},
        "s2": {"instances": {mstis: {"priority": 0}}},
    }
    defaults = {**FAST, "region": {"name": "old", "instances": instances}}
    lab = start_lab({**TRIANGLE, "bridges": bridges}, defaults=defaults)
    lab.wait_for_roles({"s1:1": "root", "s3:1": "alternate"}, tree=mstis)
    if mstis <= 48:  # s2 learns the format from the wire, which can be after the roles
        assert_becomes(lambda: port_view(lab, "s2:1")["protocol"], "mstp-legacy")
    capture = lab.capture("s1:1")
    wait_until(lambda: capture.bpdus("in") and capture.bpdus("out"))
    return lab, capture


@pytest.mark.parametrize("mstis", [2, 7])
def test_tshark_decodes_the_legacy_format_and_a_neighbour_follows_it(start_lab, mstis):
    lab, capture = start_legacy_lab(start_lab, mstis)
    assert port_view(lab, "s2:2")["protocol"] == "mstp"

    fields = "mstp.config_name", "mstp.msti.root.hw", "mstp.msti.root_cost", "mstp.msti.port"
    roots = ["00:00:00:00:00:01"] * (mstis - 1) + ["00:00:00:00:00:02"]
    for direction, costs in ("out", ("0", "2000")), ("in", ("2000", "0")):
        assert list(capture.tshark(*fields, direction=direction)[-1].values()) == [
            "old",
            ",".join(roots),
            ",".join([costs[0]] * (mstis - 1) + [costs[1]]),
            ",".join(["0x8001"] * mstis),  # only a legacy record has a whole port ID
        ]
    assert capture.tshark("frame.number", where="_ws.malformed") == []


def test_the_legacy_format_carries_48_instances_and_gives_way_above(start_lab):
    # Wireshark reads one octet of the legacy length, and so cannot judge over seven instances.
    _, capture = start_legacy_lab(start_lab, 48)
    assert {len(bpdu) for bpdu in capture.bpdus()} == {FIXED_PART + 48 * 26 + 1}

    _, capture = start_legacy_lab(start_lab, 49)
    assert {len(bpdu) for bpdu in capture.bpdus()} == {FIXED_PART + 49 * 16}
    (numbers,) = capture.tshark("mstp.msti.msti_id")[-1].values()
    assert numbers.split(",") == [str(number) for number in range(1, 50)]


def datagram(to, sender, payload):
    """IPv4 that no host answers. The kernel datapath shares a link by IP addresses, not by MAC."""
    addresses = bytes([192, 0, 2, sender, 192, 0, 2, 200])
    header = struct.pack("!HBxH4xBB2x", 0x0800, 0x45, 20 + len(payload), 1, 253) + addresses
    return (ethernet(to, f"02:aa:00:00:01:{sender:02x}")[:12] + header + payload).ljust(60, b"\0")


def test_an_aggregate_uses_both_members_and_survives_losing_either(start_lab):
    bundle = {"aggregates": {1: {"members": [1, 2]}}}
    lab = start_lab(
        {
            "bridges": {"s1": bundle, "s2": bundle},
            "links": [["s1:1", "s2:1"], ["s1:2", "s2:2"], ["s1:3", "s3:1"], ["s2:3", "s3:2"]],
            "hosts": {"h1": "s1:9", "h2": "s2:9", "h3": "s3:9"},
        },
        defaults=FAST,
    )
    roles, traffic = lab.roles(), lab.traffic("h1", "h2")
    assert (roles["s2:1"], lab.port("s2:1")["cost"]) == ("root", 1000)
    members, arrivals = [lab.capture("s2:1"), lab.capture("s2:2")], lab.capture("h2")
    assert lab.pingall()

    def shares():
        """How many of 64 senders' frames each member carries. Each must arrive once."""
        for capture in (*members, arrivals):
            capture.clear()
        lab.inject("h1", *(datagram(lab.node("h2").MAC(), n, b"shared") for n in range(64)))
        wait_until(lambda: arrivals.count(b"shared") >= 64)
        assert_unharmed(traffic)
        assert arrivals.count(b"shared") == 64
        return [capture.count(b"shared") for capture in members]

    assert min(shares()) > 0
    for member, rest in ("s1:1", [0, 64]), ("s1:2", [64, 0]):
        lab.cut(member)
        wait_until(lambda: lab.port("s2:1")["cost"] == 2000)
        lab.wait_for_roles(roles)
        assert_recovers(traffic)
        assert shares() == rest

        lab.restore(member)
        wait_until(lambda: lab.port("s2:1")["cost"] == 1000)
        lab.wait_for_roles(roles)
        assert_recovers(traffic)
        assert min(shares()) > 0

    for command, cost, used in ("shutdown", 2000, 1), ("undo shutdown", 1000, 2):
        shell(lab, "s2", "interface 1", command)
        wait_until(lambda cost=cost: lab.port("s1:1")["cost"] == cost)
        assert_recovers(traffic)
        assert sum(map(bool, shares())) == used
        assert lab.roles() == roles

    lab.cut("s1:1", "s1:2")
    lab.wait_for_roles({"s2:3": "root"})
    assert_recovers(traffic)


def test_a_hybrid_port_tags_some_vlans_and_strips_others(start_lab):
    server = {"hybrid": {"pvid": 10, "untagged": "10,20", "tagged": 30}}
    everything = {"trunk": "all"}
    lab = start_lab(
        {
            "bridges": {"s1": {"ports": {9: server}}, "s2": {"ports": {9: everything}}},
            "links": [["s1:1", "s2:1"], ["s1:2", "s2:2"]],
            "hosts": {"hybrid": "s1:9", "trunk": "s2:9"},
        }
    )
    captures = {host: lab.capture(host) for host in ("hybrid", "trunk")}

    def crossing(sender, receiver, tags):
        """Each tag as sent, with the tag that the frame arrived with; the last one must arrive."""
        source = lab.node(sender).MAC()
        marks = {tag: f"<{sender} {tag}>".encode() for tag in tags}
        lab.inject(sender, *(ethernet(source=source, payload=marks[t], vlan=t) for t in tags))
        wait_until(lambda: captures[receiver].count(marks[tags[-1]]))
        return [
            (tag, int.from_bytes(frame[14:16], "big") if frame[12:14] == b"\x81\x00" else None)
            for tag in tags
            for frame in captures[receiver].frames("in")
            if marks[tag] in frame
        ]

    assert crossing("trunk", "hybrid", [None, 40, 10, 20, 30]) == [(10, None), (20, None), (30, 30)]
    assert crossing("hybrid", "trunk", [40, None, 20, 30]) == [(None, 10), (20, 20), (30, 30)]


def test_a_bridge_without_spanning_tree_forwards_and_can_snoop_on_changes(start_lab):
    lab = start_lab(
        {
            "bridges": {"s1": {"enabled": False}},
            "hosts": {"h1": "s1:1", "h2": "s1:2", "h3": "s1:3"},
        },
        defaults=FAST,
    )
    capture, change, quiet = (
        lab.capture("h2"),
        frames.topology_change(frames.BEST),
        "02:aa:00:00:00:77",
    )
    lab.inject("h3", ethernet(source=quiet))
    wait_until(lambda: learned(lab, "s1", quiet))

    lab.inject("h1", change)
    wait_until(lambda: port_view(lab, "s1:1")["counters"].get("received_tc"))
    assert lab.pingall()
    assert capture.bpdus() == []
    assert learned(lab, "s1", quiet)

    shell(lab, "s1", "stp tc-snooping")
    lab.inject("h1", change)
    wait_until(lambda: not learned(lab, "s1", quiet))
    assert [bpdu[12:] for bpdu in wait_until(capture.bpdus)] == [change[12:]]


def test_a_ring_through_a_snooping_bridge_blocks_as_if_it_were_a_cable(start_lab):
    network = {**TRIANGLE, "bridges": {"s2": {"enabled": False, "tc_snooping": True}}}
    network["bridges"]["s3"] = {"ports": {2: {"cost": 5000}}}
    lab = start_lab(network, defaults=FAST)
    lab.wait_for_roles({"s3:1": "root", "s3:2": "alternate"})
    traffic = lab.traffic("h2", "h3")
    assert_unharmed(traffic, seconds=4)

    lab.cut("s3:1")
    lab.wait_for_roles({"s3:2": "root"})
    assert_recovers(traffic)
    assert lab.pingall()


def test_a_vlan_without_spanning_tree_forwards_on_a_port_that_blocks_the_others(start_lab):
    bridges = {"s2": {"ports": {1: {"trunk": "1,10"}}}}  # so VLAN 20 has no cycle
    hosts = {f"h{vlan}{at}": {"at": at, "vlan": vlan} for vlan in (10, 20) for at in ("s2", "s3")}
    network = {"bridges": bridges, "links": TRIANGLE["links"], "hosts": hosts}
    lab = start_lab(network, defaults={**FAST, "mode": "pvst"})
    spared, capture = lab.traffic("h10s2", "h10s3"), lab.capture("s3:2")

    for bridge in "s1", "s2", "s3":
        shell(lab, bridge, "undo stp vlan 20 enable")
    lab.wait_converged()
    assert lab.pingall()
    capture.clear()
    wait_until(lambda: len(capture.bpdus()) >= 6)
    assert {row["stp.pvst.origvlan"] for row in capture.tshark("stp.pvst.origvlan")} == {
        "",
        "1",
        "10",
    }
    assert lab.port("s3:2", tree=10)["state"] == "discarding"
    assert_unharmed(spared)


def test_named_filtering_and_routed_ports_of_a_vendors_device(start_lab):
    saved = (
        "#\nsysname s3\n#\ninterface GigabitEthernet0/0/1\n undo portswitch\n#\n"
        "interface Ethernet0/0/2\n#\ninterface Ethernet0/0/9\n stp bpdu-filter enable\n#\nreturn"
    )
    links = [["s1:1", "s2:1"], ["s1:2", "s3:g0/0/1"], ["s2:2", "s3:e0/0/2"]]
    hosts = {"h1": "s1:9", "h3": "s3:e0/0/9"}
    lab = start_lab({"bridges": {"s3": {"commands": saved}}, "links": links, "hosts": hosts})
    lab.wait_for_roles({"s3:2": "root"})
    silent, heard = [lab.capture("s3:1"), lab.capture("s3:9")], lab.capture("s3:2")
    assert lab.ping("h1", "h3")
    wait_until(lambda: len(heard.bpdus("in")) >= 3)
    assert [capture.bpdus("out") for capture in silent] == [[], []]
    assert (lab.tree("s3")["root_path_cost"], list(lab.tree("s3")["ports"])) == (202000, ["2", "9"])
    assert "s3:Ethernet0/0/2 is the root port" in lab.spantree("explain", "s3:e0/0/2").stdout
    assert "Et0/0/2" in lab.spantree("shell", "s3", "show spanning-tree").stdout
