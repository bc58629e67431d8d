"""A live lab for a test: real Mininet, a private Open vSwitch and the controller under ryu-manager.

Each test under tests/live runs, with its fixtures, in namespaces of its own (isolation.py). So
tests run side by side, the default ports are always free, and nothing outlives a test.

    def test_a_ring_survives_a_cut(start_lab):
        lab = start_lab("ring,4")             # a shape, a file, a mapping or a Network; converged
        traffic = lab.traffic("h2", "h4")     # numbered frames both ways, already flowing
        lab.cut("s1:1")
        lab.wait_for_roles({"s2:1": "disabled", "s2:2": "root"})
        assert traffic.wait_steady().duplicates == 0
        assert lab.pingall()

`start_lab(network, wait=True, defaults={"mode": "stp", "timers": FAST_TIMERS}, **options)` also
takes the fields of `topologies.lab.lab.Options` (framework, apps, flags, source). Starting a second
lab ends the first. A port is "s1:2". Right after a fault the controller may not have heard of it,
so wait for what should follow (`wait_for_roles`, `wait_until`), not for convergence alone. A test
that fails shows the end of each controller's log, and a traceback in one fails the test.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from controller.config import Network, parse_network
from tests.live import isolation, loopback, wire
from topologies.errors import GaveUp
from topologies.lab import ping, system
from topologies.lab.lab import Lab, Options
from topologies.lab.ovs import vsctl
from topologies.lab.plan import End
from topologies.lab.system import network_of, run
from topologies.lab.traffic import Traffic, both_ways
from topologies.networks import resolve

BIN = Path(sys.executable).parent
FAST_TIMERS = {"hello": 1, "forward_delay": 4, "max_age": 6}


def wait_until(condition, timeout=30, what=None):
    """The first true value of `condition()`."""
    code = condition.__code__ if hasattr(condition, "__code__") else None
    place = f"the condition at line {code.co_firstlineno}" if code else repr(condition)
    return system.wait_until(condition, timeout, what or place)


def spantree(*arguments, stdin="", timeout=150, **environment):
    """Runs the command to its end; the result has returncode, stdout and stderr."""
    return subprocess.run(
        [BIN / "spantree", *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=timeout,
        env={**os.environ, **environment},
    )


class LiveLab(Lab):
    # Links and switches

    def cut(self, *ports):
        """Both ends lose their carrier."""
        self.cables.cut(map(self.plan.end, ports))

    def silence(self, *ports, one_way=False):
        """The carrier stays, and frames are lost; with `one_way`, only those the port sends."""
        self.cables.silence(map(self.plan.end, ports), one_way=one_way)

    def restore(self, *ports):
        """Undoes `cut` and `silence`."""
        self.cables.restore(map(self.plan.end, ports))

    def kill(self, bridge):
        """All its links go down at once. It stays connected to its controller."""
        self.cables.cut(self.ends_of(bridge))

    def revive(self, bridge):
        self.cables.restore(self.ends_of(bridge))

    def stop_switch(self, bridge):
        """Mininet's `switch s1 stop`: the switch and its flows go, but its links keep carrier."""
        self.node(bridge).stop(deleteIntfs=False)

    def start_switch(self, bridge):
        self.node(bridge).start()

    # Controllers and their channels

    def kill_controller(self, number=1):
        self.controllers[number].kill()

    def restart_controller(self, number=1):
        """Kills it if it runs. Returns once the new one listens, before switches reconnect."""
        self.kill_controller(number)
        self.controllers[number].start()
        self.controllers[number].wait_listening()

    def pause_controller(self, number=1):
        self.controllers[number].daemon.process.send_signal(signal.SIGSTOP)

    def resume_controller(self, number=1):
        self.controllers[number].daemon.process.send_signal(signal.SIGCONT)

    def target(self, bridge):
        """Each switch calls a loopback address of its own, so that one channel can be dropped."""
        return f"tcp:{self._channel_address(bridge)}:{self.controller_of(bridge).port}"

    def drop_channel(self, bridge, *, silently=False):
        """The switch keeps its flows. Its connection closes or, silently, carries nothing more."""
        if silently:
            address = self._channel_address(bridge)
            loopback.drop(self._index(bridge), f"dst {address}", f"src {address}")
        else:
            self._point(bridge, "tcp:127.0.0.1:1")

    def restore_channel(self, bridge):
        loopback.restore(self._index(bridge))
        self._point(bridge, self.target(bridge))

    def log(self, number=1):
        return self.controllers[number].log.read_text(errors="replace")

    def spantree(self, *arguments, controller=1, **options):
        """The command, aimed at this lab's controller."""
        return spantree(*arguments, SPANTREE_API=str(self.controllers[controller].api), **options)

    # State

    def state(self, number=1):
        """One controller's whole snapshot."""
        return self.controllers[number].state()

    def tree(self, bridge, tree=0):
        """root, root_port, root_path_cost and ports, for a bridge of any kind or controller."""
        if bridge in self.plan.foreign():
            return self.foreign_trees()[bridge]
        return self.controller_of(bridge).state()["bridges"][bridge]["trees"][str(tree)]

    def port(self, port, tree=0):
        """role and state; for a bridge of ours, also held_by and the rest."""
        bridge, _, number = port.partition(":")
        return self.tree(bridge, tree)["ports"][number]

    def roles(self, tree=0):
        """{"s1:1": "designated", ...} for every bridge that has this tree."""
        trees = self.foreign_trees() if tree == 0 else {}
        for controller in self.controllers.values():
            for name, bridge in controller.state()["bridges"].items():
                if str(tree) in bridge["trees"]:
                    trees[name] = bridge["trees"][str(tree)]
        return {
            f"{name}:{number}": port["role"]
            for name, view in trees.items()
            for number, port in view["ports"].items()
        }

    def wait_for_roles(self, wanted, tree=0, timeout=30):
        """Until those ports have those roles, and the network has converged."""

        def found():
            roles = self.roles(tree)
            return {port: roles.get(port) for port in wanted}

        try:
            wait_until(lambda: found() == wanted and self.is_converged(), timeout)
        except GaveUp:
            raise AssertionError(
                f"wanted {wanted}\nfound  {found()}\nconverged: {self.is_converged()}"
            ) from None

    def flows(self, bridge):
        """The switch's flows, one a line, with their counters."""
        command = ("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", self.plan.devices[bridge])
        return [line.strip() for line in run(*command).splitlines() if "actions=" in line]

    def counters(self, port):
        """Frames that the port has received and sent: {"rx": n, "tx": n}."""
        interface = self.plan.interface(self.plan.end(port))
        (link,) = json.loads(run("ip", "-json", "-stats", "link", "show", "dev", interface))
        return {way: link["stats64"][way]["packets"] for way in ("rx", "tx")}

    # Traffic

    def pingall(self, without=()):
        """True if hosts of one VLAN all answer each other, and no others do; one try for each."""
        return ping.pingall(self, without)

    def ping(self, source, destination, wait=2):
        return ping.ping(self, source, destination, wait)

    def traffic(self, a, b, *, one_way=False, interval=0.005, broadcast=True, wait=True):
        """Starts numbered frames; see topologies/lab/traffic.py for `read`, `reset`, `wait_steady`.

        With `wait`, they are arriving when this returns, and the counts begin then.
        """
        flows = [(a, b)] if one_way else both_ways([(a, b)])
        traffic = Traffic(self, flows, interval, broadcast=broadcast, limit=180)
        self._stack.enter_context(traffic)
        if wait:
            traffic.wait_steady()
            traffic.reset()
        return traffic

    def capture(self, place):
        """Starts capturing at a host ("h1") or a port ("s1:2"); see wire.py."""
        end = self._end(place)
        with self._namespace(end):
            capture = wire.Capture(self.plan.interface(end), self.folder)
        self._stack.callback(capture.close)
        return capture

    def inject(self, place, *frames):
        """A host ("h1") sends these raw frames; or a port ("s1:2") receives them from its cable."""
        end = self._end(place)
        sender = end if end.node in self.plan.hosts else self.plan.peers[end]
        with self._namespace(sender):
            wire.send(self.plan.interface(sender), frames)

    def on_host(self, host):
        """A context in which new sockets and processes belong to the host's network."""
        return network_of(self.node(host).pid)

    def _end(self, place):
        return End(place, 0) if place in self.plan.hosts else self.plan.end(place)

    def _namespace(self, end):
        return self.on_host(end.node) if end.node in self.plan.hosts else nullcontext()

    def _index(self, bridge):
        return self.plan.bridges.index(bridge) + 1

    def _channel_address(self, bridge):
        return "127.1.{}.{}".format(*divmod(self._index(bridge), 256))

    def _point(self, bridge, target):
        # Open vSwitch wipes a bridge's flows if it is left with no controller, so change the row.
        vsctl("set", "Controller", self.plan.devices[bridge], f'target="{target}"')


@contextmanager
def labs():
    """Gives `start_lab`. Starting another lab ends the one before."""
    assert isolation.inside, "a live test needs root, and the mark `live` outside tests/live"
    stack = ExitStack()

    def start(network, *, wait=True, defaults=None, flags=(), **options):
        stack.close()
        if not isinstance(network, Network):
            network = parse_network(network) if isinstance(network, dict) else resolve(str(network))
        # This namespace has no address but loopback's, so "all addresses" reaches no further.
        flags = ("--ofp-listen-host", "0.0.0.0", *flags)
        lab = LiveLab(network.with_defaults(**defaults or {}), Options(flags=flags, **options))
        stack.enter_context(lab)
        stack.callback(_check_logs, lab)
        if wait:
            lab.wait_converged()
        return lab

    with stack:
        yield start


def _check_logs(lab):
    logs = {number: lab.log(number) for number in lab.controllers}
    logs |= {
        f"{n}, standby": each.log.read_text(errors="replace") for n, each in lab.standbys.items()
    }
    for number, log in logs.items():
        print(f"--- controller {number}", *log.splitlines()[-80:], sep="\n")
    for log in logs.values():
        assert "Traceback" not in log, log[log.find("Traceback") :][:4000]
