"""What a lab's bridges say about themselves, and where its frames end up."""

import os
from contextlib import suppress

from controller.api import client
from tests.live.harness import wait_until
from tests.live.wire import ethernet
from topologies.errors import GaveUp

BROADCAST = "ff:ff:ff:ff:ff:ff"


def assert_becomes(read, wanted, timeout=30):
    """Waits for `read()` to equal `wanted`; a failure shows how they differ."""
    found = None

    def matches():
        nonlocal found
        found = read()
        return found == wanted

    with suppress(GaveUp):
        wait_until(matches, timeout)
    assert found == wanted, f"wanted {wanted}\nfound  {found}"


def command(lab, bridge, *lines):
    """Types vendor commands, and returns the last one's output."""
    reply = {"context": None}
    for line in lines:
        body = {"line": line, "context": reply["context"]}
        path = client.bridge_path(bridge, "command")
        reply = client.post(path, body, address=lab.controller_of(bridge).api)
        assert reply["ok"], reply["output"]
    return reply["output"]


def learned(lab, bridge):
    """The bridge's address table, as {MAC address: port name}."""
    rows = map(str.split, command(lab, bridge, "display mac-address").splitlines())
    return {row[0]: row[2] for row in rows if len(row) == 3 and row[0].count(":") == 5}


def events(lab, **wanted):
    """The first controller's events whose fields have these values, oldest first."""
    found = client.get("/api/events", limit=1000, address=lab.controllers[1].api)["events"]
    return [event for event in found if wanted.items() <= event.items()]


def port_view(lab, port):
    """protocol, edge, counters and all else that is the same in every tree."""
    bridge, _, number = port.partition(":")
    return lab.controller_of(bridge).state()["bridges"][bridge]["ports"][number]


def assert_delivered(lab, source, receivers, *, to=BROADCAST, vlan=None):
    """Frames from `source` reach each of `receivers` exactly once, and no other host.

    `receivers` maps a host to the tag that it should see, or None. Each frame follows the last
    one's arrival, so strays of the earlier frames have had time to show when the last is in.
    """
    captures = {host: lab.capture(host) for host in lab.plan.hosts}
    run, sender = os.urandom(8), lab.plan.hosts[source].mac
    wanted = {host: [] for host in captures}

    def arrived():
        return {
            host: [frame for frame in capture.frames("in") if run in frame]
            for host, capture in captures.items()
        }

    for number in range(3):
        # Long enough to need no padding, which adding or removing a tag would change.
        payload = run + bytes([number]) * 60
        lab.inject(source, ethernet(to, sender, payload, vlan))
        for host, tag in receivers.items():
            wanted[host].append(ethernet(to, sender, payload, tag))
        assert_becomes(arrived, wanted, timeout=10)
    for capture in captures.values():
        capture.close()
