"""What the tests of hazards, guards and settings ask of a running lab."""

import time
from contextlib import suppress

from controller.api import client
from controller.config.commands.piped import piped
from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import command
from topologies.errors import GaveUp

FAST = {"timers": FAST_TIMERS}
PLAIN = {**FAST, "accelerate": False, "interlock": False}  # the protocol, with no central help
AGED_OUT = 7  # seconds in which a port that hears nothing gives up its neighbour and opens
TRIANGLE = {
    "links": [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s3:2"]],
    "hosts": {"h1": "s1:9", "h2": "s2:9", "h3": "s3:9", "h4": "s3:8"},
}


def assert_unharmed(*flows, seconds=0.3):
    """No frame has been lost or repeated so far, nor is in the next `seconds`."""
    deadline = time.monotonic() + seconds
    wait_until(
        lambda: time.monotonic() > deadline or any(each.read().duplicates for each in flows),
        seconds + 30,
    )
    for traffic in flows:
        report = _once_accounted_for(traffic)
        assert (report.lost, report.duplicates) == (0, 0), report
        assert report.steady > 0, report


def assert_recovers(*flows):
    """Frames arrive again, and none was repeated. The counts then begin afresh."""
    for traffic in flows:
        start = traffic.read().received
        wait_until(lambda: traffic.read().received > start + 50)  # noqa: B023
        traffic.wait_steady()
        report = traffic.reset()
        assert report.duplicates == 0, report


def _once_accounted_for(traffic):
    """A loss shows only when a later frame arrives, and an overtaken frame is briefly missing."""
    sent = traffic.read().sent

    def complete():
        report = traffic.read()
        arrived = report.steady > 0 and report.received > sent and not report.lost
        return report if arrived or report.duplicates else None

    with suppress(GaveUp):
        return wait_until(complete)
    return traffic.read()


def shell(lab, bridge, *lines):
    """What `spantree shell` prints for the last line, without the wait for a new process."""
    context, _ = piped("\n".join(lines))
    return command(lab, bridge, *lines, context=context)


def explain(lab, port):
    bridge, _, number = port.partition(":")
    answer = client.get("/api/explain", bridge=bridge, port=number, address=lab.controllers[1].api)
    return " ".join(answer["sentences"])


def patch(lab, bridge, **keys):
    path = client.bridge_path(bridge, "config")
    return client.send("PATCH", path, keys, address=lab.controllers[1].api)


def bridge_view(lab, bridge):
    return lab.state()["bridges"][bridge]


def port_view(lab, port):
    bridge, _, number = port.partition(":")
    return bridge_view(lab, bridge)["ports"][number]


def links(lab):
    """{("s1:1", "s2:1"): "up", ...}"""
    return {tuple(link["ends"]): link["status"] for link in lab.state()["links"]}


def learned(lab, bridge, mac):
    """Whether the switch itself has a flow towards this address."""
    return any(f"dl_dst={mac}" in flow for flow in lab.flows(bridge))
