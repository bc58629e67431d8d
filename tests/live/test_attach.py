"""`spantree attach` and `doctor`, on bridges made by hand."""

import re
import shlex
import socket
import struct
from contextlib import closing
from pathlib import Path

import pytest

from controller.api import client
from tests.live import wire
from tests.live.harness import BIN, spantree, wait_until
from topologies.lab import attaching, bridges, ovs
from topologies.lab.controllers import listens
from topologies.lab.ovs import vsctl
from topologies.lab.system import Daemon, ip_batch, run, write_setting

MANUAL = Path(__file__).parents[2] / "docs"
TARGET = "tcp:127.0.0.1:6653"


@pytest.fixture(autouse=True)
def switch():
    write_setting("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1")
    with ovs.private_daemons(Path("/run"), kernel=False):
        yield


def add_bridge(name, *columns, target=None):
    words = ["add-br", name, "--", "set", "Bridge", name, "datapath_type=netdev", *columns]
    vsctl(*words, *(["--", "set-controller", name, target] if target else []))


def cable(near, far):
    ip_batch([f"link add {near} up type veth peer name {far}", f"link set {far} up"])


def test_a_hand_made_ring_passes_an_arp_once_with_the_controller_and_without(tmp_path):
    controller = Daemon([str(BIN / "spantree"), "controller"], tmp_path / "log")
    add_bridge("br1", target=TARGET)
    add_bridge("br2", "stp_enable=true", "protocols=OpenFlow10", target=TARGET)
    add_bridge("br3", "rstp_enable=true")
    found = spantree("doctor")
    assert found.returncode == 1
    assert "br1, br2: standalone" in found.stdout and "br1, br2: in-band" in found.stdout
    assert "br2: no OpenFlow 1.3" in found.stdout and "br2: its own STP" in found.stdout
    assert "spantree attach br1 br2`" in found.stdout and "br3: no controller" in found.stdout

    printed = spantree("attach", "br1", "br2", "br3").stdout
    assert "br1: fail mode secure (was standalone)" in printed
    assert f"br3: calls {TARGET} (was no controller)" in printed
    assert "br1, br2, br3: fit for Spantree" in spantree("doctor").stdout
    assert "br2: nothing to change" in spantree("attach", "br2").stdout

    for near, far in "12", "23", "31":
        cable(f"v{near}{far}", f"v{far}{near}")
        cable(f"edge{near}", f"host{near}")
        vsctl("add-port", f"br{far}", f"v{far}{near}", "--", "add-port", f"br{near}", f"edge{near}")
        vsctl("add-port", f"br{near}", f"v{near}{far}")

    def has_tree():
        state = client.state()
        views = [p for b in state["bridges"].values() for p in b["trees"]["0"]["ports"].values()]
        return state["converged"] and sum(view["state"] == "forwarding" for view in views) == 8

    wait_until(lambda: listens(8780) and has_tree(), 60)

    def copies(mark):
        # In-band, the hidden flows take a request from the controller's address.
        arp = struct.pack("!HHBBH6s4s6s4s", 1, 0x800, 6, 4, 1, b"", bytes([127, 0, 0, 1]), b"", b"")
        frame = wire.ethernet()[:12] + b"\x08\x06" + arp + mark
        with closing(wire.Capture("host2", tmp_path)) as capture:
            wire.send("host1", [frame])
            for fence in b"first", b"second", b"third":
                wire.send("host1", [wire.ethernet(payload=fence)])
                wait_until(lambda: capture.count(fence))  # noqa: B023
            return capture.count(mark)

    assert copies(b"with") == 1
    controller.stop()
    assert copies(b"without") == 1
    assert "NORMAL" not in run("ovs-appctl", "bridge/dump-flows", "br1")


def test_pointing_elsewhere_keeps_flows_and_listeners():
    add_bridge("br1", "fail_mode=secure")
    vsctl("set-controller", "br1", TARGET, "ptcp:6700:127.0.0.1")
    run("ovs-ofctl", "add-flow", "br1", "priority=77,actions=drop")
    attaching.attach(["br1"], ["localhost:7001", "tcp:127.0.0.1:7002"], force=False)
    targets = {"tcp:127.0.0.1:7001", "tcp:127.0.0.1:7002", "ptcp:6700:127.0.0.1"}
    assert set(vsctl("get-controller", "br1").split()) == targets
    assert "priority=77" in run("ovs-ofctl", "dump-flows", "br1")
    assert attaching.attach(["br1"], [], force=False)[0] == "br1: nothing to change"


def test_a_refusal_names_its_cause_and_changes_no_bridge():
    add_bridge("good")
    for name in "c1", "a1":
        add_bridge(name, "other_config:datapath-id=0000000000000001", target=TARGET)
    add_bridge("uplink")
    run("ip", "address", "add", "192.0.2.1/24", "dev", "uplink")
    run("ip", "link", "set", "uplink", "up")
    before = vsctl("show")
    result = spantree("attach", "good", "absent")
    assert result.returncode == 2 and "no bridge 'absent'; this machine has: a1," in result.stderr
    with pytest.raises(attaching.Refusal, match="a1, c1 have the same datapath ID"):
        attaching.attach(["good", "c1"], [], force=False)
    with pytest.raises(attaching.Refusal, match="leads through uplink"):
        attaching.attach(["good", "uplink"], ["192.0.2.2"], force=False)
    with (
        socket.create_server(("192.0.2.1", 0)) as server,
        socket.create_connection(server.getsockname()),
        pytest.raises(attaching.Refusal, match="no controller runs yet"),
    ):
        attaching.attach(["good", "uplink"], [], force=False)
    for target in "ptcp:6653", "tcp:6653", "6653", "tcp:127.0.0.1:70000", "tcp:127.0.0.256", "a b":
        with pytest.raises(attaching.Refusal, match="no controller's address"):
            attaching.attach(["good"], [target], force=False)
    assert vsctl("show") == before
    assert "a1, c1 have the same datapath ID, 0000000000000001" in spantree("doctor").stdout
    assert "uplink: fail mode secure" in spantree("attach", "uplink").stdout


def test_every_set_controller_line_in_the_manual_makes_a_bridge_fit():
    text = "".join(page.read_text() for page in MANUAL.glob("*.md")).replace("\\\n", "")
    commands = re.findall(r"(?m)^(?:\$ )?(?:sudo )?ovs-vsctl (.*set-controller (\S+).*)", text)
    assert commands
    for command, name in commands:
        add_bridge(name, "stp_enable=true", "protocols=OpenFlow10")
        vsctl(*shlex.split(command))
        assert not list(bridges.read()[name].needs()), command
        vsctl("del-br", name)
