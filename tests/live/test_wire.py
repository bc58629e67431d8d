"""Wireshark reads the BPDUs that we put on the wire as we mean them."""

import hmac
import struct

from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import assert_becomes, port_view, wait_calm

ROOT, RELAY = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
FAULTY = "_ws.malformed || _ws.expert.severity >= warning"
TIMES = {"stp.max_age": "6", "stp.hello": "1", "stp.forward": "4"}
FROM_THE_ROOT = {"stp.root.prio": "4096", "stp.root.hw": ROOT, **TIMES}
FROM_THE_RELAY = {
    **FROM_THE_ROOT,
    "eth.dst": "01:80:c2:00:00:00",
    "llc.dsap": "0x42",
    "stp.protocol": "0x0000",
    "stp.root.ext": "0",
    "stp.port": "0x2007",
}


def chain(mode, root=(), relay=(), relay_port=(), **defaults):
    """The root s1, then s2, whose port 7 leads to s3."""
    ports = {1: {"cost": 123, **dict(relay_port)}, 7: {"priority": 32}}
    return {
        "defaults": {"mode": mode, "timers": FAST_TIMERS, **defaults},
        "bridges": {
            "s1": {"mac": ROOT, "priority": 4096, **dict(root)},
            "s2": {"mac": RELAY, "priority": 8192, "ports": ports, **dict(relay)},
        },
        "links": [["s1:1", "s2:1"], ["s2:7", "s3:1"]],
    }


def settled_capture(lab, port):
    """Everything from the start, up to some BPDUs sent after the last topology change."""
    capture = lab.capture(port)
    lab.wait_converged()
    wait_calm(lab)
    wait_for_hellos(capture)
    return capture


def wait_for_hellos(capture, frames=3):
    seen = len(capture.bpdus("out"))
    wait_until(lambda: len(capture.bpdus("out")) >= seen + frames)


def assert_last(capture, wanted, where="stp"):
    assert capture.tshark(*wanted, where=where, direction="out")[-1] == wanted


def assert_well_formed(capture):
    assert capture.tshark("frame.number", "_ws.expert.message", where=FAULTY) == []


def test_configuration_and_tcn_bpdus(start_lab):
    lab = start_lab(chain("stp"), wait=False)
    uplink, downlink = lab.capture("s2:1"), lab.capture("s2:7")
    lab.wait_converged()
    wait_until(lambda: port_view(lab, "s2:1")["counters"].get("sent_tcn"))
    wait_for_hellos(downlink)

    config = {"stp.version": "0", "stp.type": "0x00", "eth.len": "38", "stp.flags": "0x01"}
    relayed = {"stp.root.cost": "123", "stp.bridge.prio": "8192", "stp.bridge.hw": RELAY}
    # The root sets TC for ten seconds only.
    assert_last(
        downlink,
        {**FROM_THE_RELAY, **config, **relayed, "stp.msg_age": "1"},
        where="stp.flags.tc == 1",
    )
    assert_last(uplink, {"stp.version": "0", "stp.type": "0x80", "eth.len": "7"})
    assert uplink.tshark("stp.bridge.hw", where="stp.flags.tcack == 1")[-1] == {
        "stp.bridge.hw": ROOT
    }
    assert_well_formed(uplink)
    assert_well_formed(downlink)


def test_rst_bpdus_and_their_handshake(start_lab):
    lab = start_lab(chain("rstp", accelerate=False), wait=False)
    capture = settled_capture(lab, "s2:7")
    rst = {"stp.version": "2", "stp.type": "0x02", "eth.len": "39", "stp.version_1_length": "0"}
    relayed = {"stp.root.cost": "123", "stp.bridge.hw": RELAY, "stp.msg_age": "1"}
    designated_and_forwarding = {"stp.flags": "0x3c"}
    assert_last(capture, {**FROM_THE_RELAY, **rst, **relayed, **designated_and_forwarding})

    lab.cut("s2:7")
    lab.wait_for_roles({"s2:7": "disabled", "s3:1": "disabled"})
    capture.clear()
    lab.restore("s2:7")
    lab.wait_for_roles({"s2:7": "designated", "s3:1": "root"})
    wait_for_hellos(capture, 1)
    proposal = "stp.flags.proposal == 1 && stp.flags.port_role == 3 && stp.flags.forwarding == 0"
    assert capture.tshark("stp.flags", where=proposal, direction="out")
    agreement = "stp.flags.agreement == 1 && stp.flags.port_role == 2"
    assert capture.tshark("stp.flags", where=agreement, direction="in")
    assert_well_formed(capture)


def test_mst_bpdus(start_lab):
    network = chain(
        "mstp",
        root={"instances": {1: {"priority": 0}}},
        relay={"instances": {1: {"priority": 12288}, 64: {"priority": 4096}}},
        relay_port={"instances": {1: {"cost": 55}}},
        region={"name": "wire", "revision": 513, "instances": {1: "10-11", 64: "4094"}},
    )
    capture = settled_capture(start_lab(network, wait=False), "s2:7")

    table = [{10: 1, 11: 1, 4094: 64}.get(vlan, 0) for vlan in range(4096)]
    key = bytes.fromhex("13AC06A62E47FD51F95D2BA243CD0346")
    wanted = {
        **FROM_THE_RELAY,
        "stp.version": "3",
        "stp.type": "0x02",
        "eth.len": "137",
        "stp.flags.port_role": "3,3,3",
        "stp.flags.forwarding": "1,1,1",
        # To the outside, the region is one bridge: the regional root.
        "stp.root.cost": "0",
        "stp.bridge.hw": ROOT,
        "stp.msg_age": "0",
        "mstp.version_3_length": "96",
        "mstp.config_name": "wire",
        "mstp.config_revision_level": "513",
        "mstp.config_digest": hmac.digest(key, struct.pack("!4096H", *table), "md5").hex(),
        "mstp.cist_internal_root_path_cost": "123",
        "mstp.cist_bridge.prio": "8192",
        "mstp.cist_bridge.hw": RELAY,
        "mstp.cist_remaining_hops": "19",
        "mstp.msti.msti_id": "1,64",
        "mstp.msti.root.hw": f"{ROOT},{RELAY}",
        "mstp.msti.root_cost": "55,0",
        "mstp.msti.bridge_priority": "3,1",
        "mstp.msti.port_priority": "8,8",
        "mstp.msti.remaining_hops": "19,20",
    }
    assert_last(capture, wanted)
    assert_well_formed(capture)


def test_pvst_bpdus(start_lab):
    network = chain("pvst", default_port={"trunk": "1,10", "native": 5})
    network["bridges"]["s2"]["ports"][9] = {"access": 10}
    network["hosts"] = {"h1": {"at": "s2:9", "vlan": 10}}
    lab = start_lab(network, wait=False)
    access = lab.capture("s2:9")
    capture = settled_capture(lab, "s2:7")

    common = {**FROM_THE_ROOT, "stp.version": "2", "stp.flags": "0x3c", "stp.root.cost": "123"}
    fields = (*common, "eth.dst", "vlan.id", "stp.root.ext", "stp.bridge.ext", "stp.pvst.origvlan")

    def kinds(rows):
        latest = {tuple(row[field] for field in fields[-5:]): row for row in rows}
        assert all(common.items() <= row.items() for row in latest.values()), latest
        return set(latest)

    ieee, cisco = "01:80:c2:00:00:00", "01:00:0c:cc:cc:cd"
    wait_for_hellos(capture, 8)
    assert kinds(capture.tshark(*fields, direction="out")) == {
        (ieee, "", "1", "1", ""),
        (cisco, "1", "1", "1", "1"),
        (cisco, "", "5", "5", "5"),
        (cisco, "10", "10", "10", "10"),
    }
    assert kinds(access.tshark(*fields, direction="out")) == {(ieee, "", "10", "10", "")}
    assert_well_formed(capture)


def test_invalid_bpdus_on_the_wire_are_counted_and_go_no_further(start_lab):
    lab = start_lab("triangle")
    roles, other_host = lab.roles(), lab.capture("h2")
    header = bytes.fromhex("0180c2000000 02aa00000001")
    # Were they read, these would name a better root than ours.
    bodies = ["424203 0000 00 00", "424203 0001 00 00" + "00" * 31, "424203 0000 02 55" + "00" * 32]
    frames = [
        (header + struct.pack("!H", len(body)) + body).ljust(60, b"\0")
        for body in map(bytes.fromhex, bodies)
    ]
    lab.inject("h3", *frames)
    assert_becomes(lambda: port_view(lab, "s3:3")["counters"].get("invalid"), len(frames))
    assert port_view(lab, "s3:3")["edge"] and lab.roles() == roles
    assert lab.pingall()
    assert other_host.count(header) == 0
