"""A broadcast storm to learn from: one frame, slow links, and a few seconds without the tree."""

import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from controller.api import client
from controller.api.errors import ApiError
from controller.insight.views import BridgeView
from topologies.errors import LabError
from topologies.lab.lab import Lab
from topologies.lab.plan import End
from topologies.lab.probe import BROADCAST, open_socket
from topologies.lab.system import network_of, run, uninterrupted, wait_until

SECONDS = 4
_READS = 8  # of the address table, in each second
_FRAMES = 1000  # a second, on all links together
_FRAME_SIZE = 60
_FLUSH = 2  # seconds after a change for which the switches may still ignore addresses
_HOSTS_SHOWN = 6
_OFF = {"enabled": False, "interlock": False}


def storm(lab: Lab, sender: str = "") -> None:
    """Prints what the hosts receive of one broadcast: first as the network is, then with a loop."""
    hosts = lab.plan.hosts
    sender = sender or next(iter(hosts), "")
    if sender not in hosts:
        raise LookupError(f"there is no host {sender!r}" if hosts else "a storm needs a host")
    if foreign := lab.plan.foreign():
        raise LabError(f"the lab cannot turn spanning tree off on {foreign[0]}, which is foreign")
    lab.wait_converged()
    others = [name for name in hosts if name != sender and hosts[name].vlan == hosts[sender].vlan]
    with ExitStack() as stack:
        sockets = {}
        for name in [sender, *others][:_HOSTS_SHOWN]:
            with network_of(lab.node(name).pid):
                opened = open_socket(lab.plan.interface(End(name, 0)), BROADCAST)
            sockets[name] = stack.enter_context(opened)
        print(f"*** {sender} sends one broadcast")
        _broadcast(lab, sender, sockets, seconds=1)
        try:
            with _slow_links(lab), _without_the_tree(lab):
                print(f"*** Spanning tree is off, and {sender} sends one broadcast")
                _broadcast(lab, sender, sockets, SECONDS)
        except ApiError as error:
            raise LabError(str(error)) from None
    print("*** Every bridge has its settings back")


def _broadcast(lab: Lab, sender: str, sockets: dict[str, socket.socket], seconds: int) -> None:
    bridge, mac = lab.plan.hosts[sender].at.node, sockets[sender].getsockname()[4]
    frame = b"\xff" * 6 + mac + BROADCAST.to_bytes(2, "big")
    sockets[sender].send(frame.ljust(_FRAME_SIZE, b"\0"))
    headings = [f"Copies at {name}" for name in sockets]
    print("Time", *headings, f"{bridge} has {sender}'s address on port", sep="  ")
    copies, start = dict.fromkeys(sockets, 0), time.monotonic()
    for second in range(seconds):
        ports: list[str] = []
        for read in range(1, _READS + 1):
            # Frames that hit the cache teach the switch twice a second, always in the same order.
            run("ovs-appctl", "revalidator/purge")
            time.sleep(max(0, start + second + read / _READS - time.monotonic()))
            if not ports or time.monotonic() < start + second + 1:
                ports.append(_port_of(lab, bridge, mac))
        for name, receiver in sockets.items():
            with suppress(BlockingIOError):
                while True:
                    copies[name] += receiver.recv(_FRAME_SIZE).startswith(frame)
        counts = (f"{n:{len(title)}}" for n, title in zip(copies.values(), headings, strict=True))
        print(f"{second + 1:2} s", *counts, " ".join(ports), sep="  ", flush=True)


def _port_of(lab: Lab, bridge: str, mac: bytes) -> str:
    """The number at the end of its line in `display mac-address`."""
    route, api = client.bridge_path(bridge, "command"), lab.controller_of(bridge).api
    table = client.post(route, {"line": "display mac-address"}, address=api)["output"]
    for line in table.splitlines():
        if re.sub("[-:. ]", "", line).startswith(mac.hex()):
            return str(re.findall(r"\d+", line)[-1])
    return "-"


def _is_open(bridge: BridgeView, number: str) -> bool:
    """As far as it can be. A port forwards only in the trees whose VLANs it carries."""
    views = [view for tree in bridge["trees"].values() if (view := tree["ports"].get(number))]
    return not bridge["ports"][number]["up"] or any(
        view["state"] == "forwarding" or view["held_by"] == "shutdown" for view in views
    )


@contextmanager
def _slow_links(lab: Lab) -> Iterator[None]:
    """A queue, not a policer, which would end the storm by dropping its two frames."""
    plan = lab.plan
    ends = [end for cable in plan.cables if cable[1].node not in plan.hosts for end in cable]
    with ExitStack() as stack:
        for index, end in enumerate(ends):
            # No two alike, or the two directions would circle in step and hide the flapping.
            frames = max(2, _FRAMES / len(ends)) * (1 - index / len(ends) / 2)
            queue = "dev", plan.interface(end), "root"
            rate = f"{round(frames * _FRAME_SIZE)}bps"
            run("tc", "qdisc", "add", *queue, "tbf", "rate", rate, "burst", "1600", "limit", "4000")
            stack.callback(run, "tc", "qdisc", "delete", *queue)
        try:
            yield
        except ApiError:
            stack.pop_all()  # the loop may still be there
            raise


@contextmanager
def _without_the_tree(lab: Lab) -> Iterator[None]:
    def patch(bridge: str, keys: object) -> None:
        api = lab.controller_of(bridge).api
        client.send("PATCH", client.bridge_path(bridge, "config"), keys, address=api)

    def all_forward() -> bool:
        bridges = (b for each in lab.controllers.values() for b in each.state()["bridges"].values())
        return all(_is_open(bridge, number) for bridge in bridges for number in bridge["ports"])

    before = {}
    for controller in lab.controllers.values():
        own = client.get("/api/config", address=controller.api).get("bridges", {})
        for bridge in controller.bridges:
            before[bridge] = {key: own.get(bridge, {}).get(key) for key in _OFF}
    try:
        for bridge in before:
            patch(bridge, _OFF)
        wait_until(all_forward, 15, "every port to forward")
        time.sleep(_FLUSH)
        yield
    finally:
        with uninterrupted():
            for bridge, keys in before.items():
                patch(bridge, keys)
        lab.wait_converged()
