"""Debian's own `mn` with our shapes, against `ryu-manager controller.app` with no configuration."""

import subprocess
from pathlib import Path

import pytest

import topologies
from tests.live.harness import BIN, wait_until
from topologies.lab import ovs
from topologies.lab.controllers import listens
from topologies.lab.system import Daemon

SHAPES = Path(topologies.__file__).with_name("custom.py")

# After an error `mn` would sweep /tmp, which this test shares with the whole machine.
HELPERS = """
import json, time, urllib.request

def cleanup():
    pass

def converged(net):
    for _ in range(600):
        status = json.load(urllib.request.urlopen("http://127.0.0.1:8780/api/status"))
        if status["converged"] and status["bridges"] == len(net.switches):
            return
        time.sleep(0.1)

tests = {"converged": converged}
"""


@pytest.mark.parametrize(
    ("shape", "pings"), [("ring,6", 30), ("mesh,5", 20), ("torus,3,3", 72), ("fattree,4", 56)]
)
def test_pingall_passes_on_a_looped_shape(tmp_path, monkeypatch, shape, pings):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    helpers = tmp_path / "helpers.py"
    helpers.write_text(HELPERS)
    controller = Daemon([str(BIN / "ryu-manager"), "controller.app"], tmp_path / "controller.log")
    wait_until(lambda: listens(6653) and listens(8780))
    with ovs.private_daemons(Path("/run"), kernel=False):
        command = ["/usr/bin/mn", "--custom", f"{SHAPES},{helpers}", "--topo", shape]
        command += ["--controller", "remote", "--switch", "ovs,datapath=user"]
        result = subprocess.run(
            [*command, "--test", "converged+pingall"], capture_output=True, text=True
        )
    controller.stop()
    assert f"0% dropped ({pings}/{pings} received)" in result.stderr, result.stderr
    assert "Traceback" not in controller.log.read_text()
