"""Debian's own `mn` with our shapes: with `--controller spantree`, and with a remote controller."""

import os
import subprocess
from pathlib import Path

import pytest

import topologies
from tests.live.harness import BIN, wait_until
from tests.live.test_mininet_scripts import PATIENT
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

# Mininet tries a controller with telnet, which ends before the hello comes, unless cores are busy.
SLOW_TELNET = r"""#!/bin/sh
{ until grep -qsaP '\x04' heard; do sleep 0.05; done; cat; } | /usr/bin/telnet "$@" | tee heard
"""


def mn(folder, *arguments):
    helpers = folder / "helpers.py"
    helpers.write_text(PATIENT + HELPERS)
    command = ["/usr/bin/mn", "--custom", f"{SHAPES},{helpers}", *arguments]
    with ovs.private_daemons(Path("/run"), kernel=ovs.has_kernel_datapath()):
        return subprocess.run(command, capture_output=True, text=True, cwd=folder).stderr


@pytest.mark.parametrize(("shape", "pings"), [("ring,6", 30), ("mesh,5", 20), ("torus,3,3", 72)])
def test_pingall_passes_with_a_remote_controller(tmp_path, monkeypatch, shape, pings):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "telnet").write_text(SLOW_TELNET)
    (tmp_path / "telnet").chmod(0o755)
    controller = Daemon([str(BIN / "ryu-manager"), "controller.app"], tmp_path / "controller.log")
    wait_until(lambda: listens(6653) and listens(8780), 60)
    flags = ["--controller", "remote", "--switch", "ovs,datapath=user"]
    output = mn(tmp_path, "--topo", shape, *flags, "--test", "converged+pingall")
    controller.stop()
    assert f"0% dropped ({pings}/{pings} received)" in output, output
    assert (tmp_path / "heard").exists()
    assert "Traceback" not in controller.log.read_text()


def test_mn_starts_the_controller_with_a_file_and_an_app_and_ends_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANTREE_VENV", str(BIN.parent))
    (tmp_path / "net.yaml").write_text("bridges: {s2: {priority: 0}}")
    app = SHAPES.parents[1] / "examples/own_app.py"
    controller = f"spantree,{app},--noverbose,network=net.yaml,log=c0.log"
    output = mn(tmp_path, "--topo", "fattree,4", "--controller", controller, "--test", "pingall")
    assert "0% dropped (56/56 received)" in output, output
    log = (tmp_path / "c0.log").read_text()
    assert "s1: the root is 0.00:00:00:00:00:02" in log
    assert "own_app" in log and "Traceback" not in log
    assert not listens(6653)
