"""Debian's snmptrapd, on loopback, reads what the controller sends."""

import json
import os
import socket
import subprocess
import sys

import pytest

from controller.api import client
from tests.live.harness import wait_until

NEW_ROOT, TOPOLOGY_CHANGE = "OID: .1.3.6.1.2.1.17.0.1", "OID: .1.3.6.1.2.1.17.0.2"

SIMULATED = """
import eventlet, json, sys
from controller.api.server import start_api
from controller.config import parse_network
from topologies.simulator import Simulator

simulator = Simulator(parse_network(json.loads(sys.argv[1])))
simulator.converge()
start_api(simulator.runtime)
for root in "s1", "s8":
    simulator.kill(root)
    simulator.converge()
eventlet.sleep(180)
"""


class Receiver:
    def __init__(self, log, port):
        self.log, self.address = log, f"127.0.0.1:{port}"

    def text(self):
        """Whole lines only: the last may still be on its way."""
        return self.log.read_text().rpartition("\n")[0] if self.log.exists() else ""

    def senders(self, trap):
        return {line.split('"')[1] for line in self.text().splitlines() if trap in line}


@pytest.fixture
def receiver(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        receiver = Receiver(tmp_path / "traps.log", probe.getsockname()[1])
    (tmp_path / "snmptrapd.conf").write_text("authCommunity log lab\n")
    command = [
        "/usr/sbin/snmptrapd",
        "-f",
        "-n",
        "-X",
        "-On",
        "-C",
        "-c",
        tmp_path / "snmptrapd.conf",
    ]
    command += ["-Lf", receiver.log, f"udp:{receiver.address}"]
    environment = {**os.environ, "MIBS": "", "SNMP_PERSISTENT_DIR": str(tmp_path / "state")}
    with subprocess.Popen(command, env=environment) as daemon:
        try:
            wait_until(lambda: "NET-SNMP version" in receiver.text())
            yield receiver
        finally:
            daemon.terminate()


def test_each_bridge_sends_only_the_traps_that_it_has_enabled(receiver):
    """s8 and s9 stand apart. The trap of s9 is sent last, so that no other is still to come."""
    enabled = {"s2": "new-root", "s4": "tc", "s9": "new-root"}
    network = {
        "defaults": {"trap_receiver": receiver.address, "trap_community": "lab"},
        "bridges": {name: {"traps": [trap]} for name, trap in enabled.items()},
        "links": [[f"s{a}", f"s{b}"] for a, b in ((1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (8, 9))],
    }
    command = [sys.executable, "-c", SIMULATED, json.dumps(network)]
    with subprocess.Popen(command, env={**os.environ, "SPANTREE_API": "off"}) as controller:
        try:
            wait_until(lambda: "s9" in receiver.senders(NEW_ROOT), 60)
        finally:
            controller.terminate()
    assert receiver.senders(NEW_ROOT) == {"s2", "s9"}
    assert receiver.senders(TOPOLOGY_CHANGE) == {"s4"}
    assert ".1.3.6.1.2.1.17.1.1.0 = Hex-STRING: 00 00 00 00 00 02" in receiver.text()


@pytest.mark.live
def test_a_live_controller_sends_both_traps_when_the_root_fails(receiver, start_lab):
    lab = start_lab("triangle")
    traps = {
        "traps": ["new-root", "tc"],
        "trap_receiver": receiver.address,
        "trap_community": "lab",
    }
    for bridge in ("s2", "s3"):
        client.send(
            "PATCH", client.bridge_path(bridge, "config"), traps, address=lab.controllers[1].api
        )
    lab.kill("s1")
    wait_until(lambda: "s2" in receiver.senders(NEW_ROOT))
    wait_until(lambda: "s3" in receiver.senders(TOPOLOGY_CHANGE))
