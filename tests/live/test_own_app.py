"""examples/own_app.py shares the switches with Spantree, under either launcher."""

import re
import socket
from pathlib import Path

import pytest

from tests.live import frames
from tests.live.harness import wait_until
from tests.live.observe import wait_revalidated
from tests.live.watching import FAST

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_app.py"


def reaches(lab, port, patience):
    """Whether h2 can reach this TCP port of h3, where nothing listens."""
    with lab.on_host("h2"), socket.socket() as caller:
        caller.settimeout(patience)
        with pytest.raises((ConnectionRefusedError, TimeoutError)) as outcome:
            caller.connect((lab.node("h3").IP(), port))
    return outcome.type is ConnectionRefusedError


def assert_only_telnet_is_dropped(lab):
    def dropped():
        flows = (flow for name in lab.plan.bridges for flow in lab.flows(name))
        return sum(int(re.search(r"n_packets=(\d+)", f)[1]) for f in flows if "cookie=0x1," in f)

    assert reaches(lab, 22, patience=30)
    wait_revalidated()
    before = dropped()
    assert not reaches(lab, 23, patience=1.5)
    wait_until(lambda: dropped() > before)  # so the call was not just late


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_another_app_gets_events_and_keeps_its_flow(start_lab, framework):
    lab = start_lab(
        "triangle",
        defaults={**FAST, "bpdu_protection": True},
        framework=framework,
        apps=["controller.app", str(EXAMPLE)],
    )
    assert_only_telnet_is_dropped(lab)

    lab.cut("s3:1")  # every switch flushes
    lab.inject("h1", frames.rst(frames.BEST))
    for line in (
        "the root of s3 is 32768.00:00:00:00:00:01",
        "s3:2 is root and forwarding",
        "s3 detected a topology change",
        "bpdu-protection tripped on s1",
        "converged in ",
    ):
        wait_until(lambda: f"own app: {line}" in lab.log(), what=line)  # noqa: B023

    # Without the example, nothing would put back a flow that the restart had wiped.
    controller = lab.controllers[1]
    controller._command = [word for word in controller._command if word != str(EXAMPLE)]
    lab.restart_controller()
    lab.wait_converged()
    for bridge in "s1", "s2", "s3":
        assert sum("cookie=0x1," in flow for flow in lab.flows(bridge)) == 1
    assert_only_telnet_is_dropped(lab)
