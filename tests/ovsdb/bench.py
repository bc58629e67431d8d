"""Bridges made by hand, as a user makes them, on a private Open vSwitch.

A *host* is the free end of a veth pair, which sends and captures raw frames.
"""

import os
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from controller.api import client
from tests.live import isolation, wire
from tests.live.harness import BIN, spantree, wait_until
from topologies.lab import ovs
from topologies.lab.controllers import listens
from topologies.lab.ovs import vsctl
from topologies.lab.system import Daemon, ip_batch, write_setting

API = 8780


class Bench:
    def __init__(self, folder, stack, *, kernel):
        self.folder, self._stack, self._kernel = folder, stack, kernel
        self.hosts = {}
        self.bridges = []
        self.controller = None

    def bridge(self, name, *columns):
        kind = "system" if self._kernel else "netdev"
        vsctl("add-br", name, "--", "set", "Bridge", name, f"datapath_type={kind}", *columns)
        self.bridges.append(name)

    def cable(self, near, far):
        ip_batch([f"link add {near} up type veth peer name {far}", f"link set {far} up"])

    def port(self, bridge, name, *columns, number=None):
        request = ["--", "set", "Interface", name, f"ofport_request={number}"] if number else []
        vsctl("add-port", bridge, name, *columns, *request)

    def host(self, name, bridge, *columns, number=None):
        """Its port is called `to-NAME`."""
        self.cable(name, f"to-{name}")
        self.port(bridge, f"to-{name}", *columns, number=number)
        self.listen(name)

    def listen(self, name):
        self.hosts[name] = self._stack.enter_context(closing(wire.Capture(name, self.folder)))

    def daemon(self, *command, **environment):
        daemon = Daemon(list(map(str, command)), self.folder / "log", environment)
        self._stack.callback(daemon.stop)
        return daemon

    def start_controller(self, *arguments, **environment):
        if self.controller:
            self.controller.stop()
        self.controller = self.daemon(BIN / "spantree", "controller", *arguments, **environment)
        wait_until(lambda: self.controller.check("the controller") or listens(API), 60)

    def log(self):
        return (self.folder / "log").read_text() if self.controller else ""

    def attach(self, *arguments, **environment):
        result = spantree("attach", *arguments, **environment)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def roles(self):
        return {
            f"{name}:{number}": port["role"]
            for name, bridge in client.state()["bridges"].items()
            for number, port in bridge["trees"]["0"]["ports"].items()
        }

    def wait_converged(self, bridges=None):
        def state():
            found = client.state()
            complete = len(found["bridges"]) == len(bridges or self.bridges)
            return complete and found["converged"] and found

        return wait_until(state, 60)

    def received(self, mark):
        """By host, the frames with this mark that have come in."""
        frames = {n: [f for f in each.frames("in") if mark in f] for n, each in self.hosts.items()}
        return {name: found for name, found in frames.items() if found}

    def wait_reach(self, sender, wanted, **fields):
        """Until a broadcast arrives once at each of these hosts, and at no other."""
        marks = []

        def arrives():
            """Each is judged at the next call, so that stray copies have had time to come."""
            copies = {n: len(each) for n, each in self.received(marks[-1]).items()} if marks else 0
            marks.append(os.urandom(8))
            wire.send(sender, [wire.ethernet(payload=marks[-1], **fields)])
            return copies == dict.fromkeys(wanted, 1)

        wait_until(arrives, what=f"a broadcast from {sender} to reach just {sorted(wanted)}")


@contextmanager
def bench_in(folder):
    assert isolation.inside, "a live test needs root, and the mark `live` outside tests/live"
    write_setting("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1")
    kernel = ovs.has_kernel_datapath()
    with ExitStack() as stack:
        stack.enter_context(ovs.private_daemons(Path("/run"), kernel=kernel))
        bench = Bench(folder, stack, kernel=kernel)
        yield bench
        print(bench.log()[-8000:])
        assert "Traceback" not in bench.log()
