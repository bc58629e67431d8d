"""What most users have: the kernel datapath, hosts with VLAN devices, and links with delay."""

import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from controller.api import client
from tests.live import wire
from tests.live.harness import BIN, spantree, wait_until
from tests.live.observe import wait_revalidated
from tests.live.test_lab_command import leftovers
from tests.live.test_mininet_scripts import PATIENT
from topologies.lab import ovs
from topologies.lab.controllers import listens
from topologies.lab.system import Daemon, ip_batch, succeeds, write_setting

pytestmark = pytest.mark.kernel


@pytest.fixture
def systems_switch():
    with ovs.private_daemons(Path("/run"), kernel=True):
        yield


@pytest.mark.usefixtures("systems_switch")
def test_the_demonstration_takes_the_systems_switch_and_leaves_it_as_it_was():
    assert "the kernel has the openvswitch datapath" in spantree("doctor").stdout
    ovs.vsctl("add-br", "theirs")
    before = leftovers()
    result = spantree("lab", "ring,4", "--test", "failover")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Using the system's Open vSwitch, kernel datapath" in result.stderr
    assert result.stdout.count("0% dropped (12/12 received)") == 2
    assert ovs.vsctl("list-br").split() == ["theirs"] and leftovers() == before


@pytest.mark.usefixtures("systems_switch")
def test_plain_bridges_once_attached_pass_a_broadcast_once_and_heal(tmp_path):
    write_setting("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1")
    Daemon([str(BIN / "spantree"), "controller"], tmp_path / "log")
    for number in "123":
        ovs.vsctl("add-br", f"br{number}")
    result = spantree("attach", "br1", "br2", "br3")
    assert result.returncode == 0, result.stderr
    for near, far in "12", "23", "31":
        for one, other in (f"v{near}{far}", f"v{far}{near}"), (f"edge{near}", f"host{near}"):
            ip_batch([f"link add {one} up type veth peer name {other}", f"link set {other} up"])
        for bridge, port in (near, f"v{near}{far}"), (far, f"v{far}{near}"), (near, f"edge{near}"):
            ovs.vsctl("add-port", f"br{bridge}", port)

    def has_converged_with(forwarding):
        state = client.state()
        trees = [bridge["trees"]["0"] for bridge in state["bridges"].values()]
        states = [port["state"] for tree in trees for port in tree["ports"].values()]
        return state["converged"] and states.count("forwarding") == forwarding

    def copies(host):
        wait_revalidated()
        marks = [f"{word} to {host}".encode() for word in ("counted", "fence", "last fence")]
        with closing(wire.Capture(host, tmp_path)) as capture:
            for mark in marks:
                wire.send("host1", [wire.ethernet(payload=mark)])
                wait_until(lambda: capture.count(mark))  # noqa: B023
            return capture.count(marks[0])

    wait_until(lambda: listens(8780) and has_converged_with(8), 60)
    assert copies("host2") == copies("host3") == 1
    # The root is random, but at least one of these links is on the tree.
    for link in "v12", "v13":
        ip_batch([f"link set {link} down"])
        wait_until(lambda: has_converged_with(7))
        assert copies("host2") == copies("host3") == 1
        ip_batch([f"link set {link} up"])
        wait_until(lambda: has_converged_with(8))


TAGGED = """
defaults: {region: {name: lab, instances: {1: "10", 2: "20"}}}
bridges:
  s1: {ports: {9: {trunk: "10,20,30"}}}
  s2: {ports: {9: {trunk: "10,20"}}, instances: {1: {priority: 0}}}
  s3: {ports: {9: {access: 20}}, instances: {2: {priority: 0}}}
links: [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s3:2"]]
hosts: {h1: "s1:9", h2: "s2:9", h3: {at: "s3:9", vlan: 20}}
"""


def add_address(lab, host, address, vlan=None):
    device = f"{host}-eth0"
    with lab.on_host(host):
        if vlan:
            ip_batch([f"link add v{vlan} up link {device} type vlan id {vlan}"])
        ip_batch([f"address add {address}/24 dev {f'v{vlan}' if vlan else device}"])


def answers(lab, host, address):
    with lab.on_host(host):
        return succeeds("ping", "-c1", "-W2", address)


def assert_carries_tcp(lab, source, destination, address):
    """Full-sized segments, with the hosts' offloads left on."""
    data = os.urandom(200_000)
    with lab.on_host(destination):
        server = socket.create_server((address, 0))
    with lab.on_host(source):
        client = socket.create_connection(server.getsockname(), 30)
    with server, client, server.accept()[0] as served, ThreadPoolExecutor() as pool:
        served.settimeout(30)
        pool.submit(client.sendall, data)
        assert served.makefile("rb").read(len(data)) == data


def test_hosts_that_tag_their_frames_reach_their_own_vlans_only(start_lab, tmp_path):
    (tmp_path / "tagged.yaml").write_text(TAGGED)
    lab = start_lab(tmp_path / "tagged.yaml")
    for vlan in 10, 20, 30:
        add_address(lab, "h1", f"10.{vlan}.0.1", vlan)
        add_address(lab, "h2", f"10.{vlan}.0.2", vlan)
    add_address(lab, "h3", "10.20.0.3")
    at_h2, at_h3 = lab.capture("h2"), lab.capture("h3")

    def check(moment):
        for host, address in ("h2", "10.10.0.2"), ("h2", "10.20.0.2"), ("h3", "10.20.0.3"):
            wait_until(lambda: answers(lab, "h1", address), what=address)  # noqa: B023
            assert_carries_tcp(lab, "h1", host, address)
        marks = {vlan: f"{moment} in {vlan}".encode() for vlan in (10, 20, 30)}
        lab.inject("h1", *(wire.ethernet(payload=marks[vlan], vlan=vlan) for vlan in marks))
        wait_until(lambda: at_h2.count(marks[10]) and at_h3.count(marks[20]))
        assert not answers(lab, "h1", "10.30.0.2")
        assert [at_h2.count(mark) for mark in marks.values()] == [1, 1, 0]
        assert [at_h3.count(mark) for mark in marks.values()] == [0, 1, 0]

    check("before")
    lab.cut("s1:1")
    lab.wait_for_roles({"s1:2": "root"}, tree=1)
    check("after")


SHAPED = f"""{PATIENT}
import http.client, json, re, sys
from mininet.link import TCLink
from mininet.net import Mininet
sys.path.append({str(Path(__file__).parents[2])!r})
from topologies.custom import SpantreeController

net = Mininet(link=TCLink)
c0 = net.addController("c0", controller=SpantreeController, log="c0.log")
s1, s2, s3 = (net.addSwitch(name) for name in ("s1", "s2", "s3"))
net.addLink(s1, s2, delay="20ms", loss=10)
net.addLink(s1, s3, delay="40ms")
net.addLink(s2, s3, delay="40ms")
h1, h2 = net.addHost("h1"), net.addHost("h2")
net.addLink(h1, s1)
net.addLink(h2, s2)

def ping(flags):
    assert any(h1.pexec("ping", "-c1", "-W1", h2.IP())[2] == 0 for _ in range(30))
    output = h1.cmd("ping -i0.05", flags, h2.IP())
    assert "DUP" not in output, output
    return {{int(n): float(ms) for n, ms in re.findall(r"seq=([0-9]+) .*time=([0-9.]+)", output)}}

def moves():
    api = http.client.HTTPConnection("127.0.0.1:8780")  # the log lags behind the events
    api.request("GET", "/api/events?limit=1000")
    return [e["text"] for e in json.load(api.getresponse())["events"] if e["kind"] == "port"]

net.start()
assert c0.wait_ready()
before = moves()
times = ping("-c150 -W2")  # for longer than a BPDU takes to age
assert 75 < len(times) < 150 and 40 <= min(times.values()) < 160, times
assert before and moves() == before, moves()

net.configLinkStatus("s1", "s2", "down")
assert c0.wait_ready()
times = ping("-c20 -w30")  # without a deadline, ping waits only two round trips for the last
assert sorted(times) == [*range(1, 21)] and min(times.values()) >= 160, times
net.stop()
"""


@pytest.mark.usefixtures("systems_switch")
def test_a_script_whose_links_delay_and_lose_frames_keeps_its_tree_and_heals(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANTREE_VENV", str(BIN.parent))
    subprocess.run(["/usr/bin/python3", "-c", SHAPED], cwd=tmp_path, check=True)
