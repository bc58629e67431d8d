"""What a lab's bridges say about themselves, and where its frames end up."""

import os
from contextlib import suppress

from controller.api import client
from controller.openflow.flows import marks
from controller.openflow.flows.marks import Kind, Table
from controller.text import printable
from tests.live.harness import wait_until
from tests.live.wire import ethernet
from topologies.errors import GaveUp
from topologies.lab.system import run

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


def command(lab, bridge, *lines, context=None):
    """Types vendor commands, and returns the last one's output."""
    reply = {"context": context}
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


def whole_log(lab):
    """The log, once it has caught up with the events. Only then does a line's absence count."""
    *_, last = (event for event in events(lab) if event["detail"] != "received")  # not logged
    line = f"{last['time']:.3f} {printable(last['text'])}"
    return wait_until(lambda: line in (log := lab.log()) and log, what=f"the log to say {line!r}")


def wait_logged(lab, text):
    wait_until(lambda: text in lab.log(), what=f"the log to say {text!r}")


def wait_calm(lab):
    """Until no topology change is under way, which could flush what a test teaches."""

    def is_calm():
        trees = [t for bridge in lab.state()["bridges"].values() for t in bridge["trees"].values()]
        return not any(tree["topology_change"] for tree in trees)

    wait_until(is_calm)
    wait_flushed(lab)


def wait_flushed(lab):
    """Until each port that forwards has its addresses believed, and none has just moved."""

    def is_over(bridge):
        flows = lab.flows(bridge)
        forwarding = sum(f"cookie={marks.cookie(Kind.FORWARDING) >> 32:#x}" in f for f in flows)
        believed = sum(f"table={Table.DESTINATION}, " in f and " priority=1," in f for f in flows)
        return believed == forwarding and not any(f"table={Table.MOVES}, " in f for f in flows)

    wait_until(lambda: all(map(is_over, lab.state()["bridges"])))


def wait_revalidated():
    """Until the datapath's cache agrees with the flows, and their counters have all it counted."""
    for _ in range(2):  # the first round may have begun already
        run("ovs-appctl", "--timeout=30", "revalidator/wait")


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
    mark, sender = os.urandom(8), lab.plan.hosts[source].mac
    wanted = {host: [] for host in captures}

    def arrived():
        return {
            host: [frame for frame in capture.frames("in") if mark in frame]
            for host, capture in captures.items()
        }

    for number in range(3):
        # Long enough to need no padding, which adding or removing a tag would change.
        payload = mark + bytes([number]) * 60
        lab.inject(source, ethernet(to, sender, payload, vlan))
        for host, tag in receivers.items():
            wanted[host].append(ethernet(to, sender, payload, tag))
        assert_becomes(arrived, wanted)
    for capture in captures.values():
        capture.close()
