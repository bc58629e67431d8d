"""This version takes over switches that a released one has left, under traffic."""

import subprocess
from pathlib import Path

import pytest

from tests.live.observe import wait_calm
from tests.live.watching import assert_unharmed

CHECKOUT = Path(__file__).parents[2]
RELEASES = "ef51136", "35a4ec3"


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_loops_nothing_and_leaves_working_flows(
    start_lab, tmp_path, monkeypatch, release
):
    command = ["git", "-c", "safe.directory=*", "-C", CHECKOUT, "archive", release, "controller"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks {release}")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    lab = start_lab("campus")
    lab.kill_controller()
    for bridge in lab.plan.bridges:
        subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", "del-flows", bridge], check=True)

    def learns_by_itself():
        return any("learn(" in flow for flow in lab.flows("s1"))

    with monkeypatch.context() as released:
        released.setenv("PYTHONPATH", str(tmp_path))
        lab.restart_controller()
        lab.wait_converged()
    assert lab.pingall() and not learns_by_itself()
    traffic = lab.traffic("h1", "h3")

    lab.kill_controller()
    lab.restart_controller()
    lab.wait_converged()
    wait_calm(lab)
    assert learns_by_itself() and lab.state()["warnings"] == []
    assert_unharmed(traffic)
    lab.cut("s3:1")
    lab.wait_converged()
    assert lab.pingall()
