"""A second Open vSwitch in a network namespace of its own, as if on another machine."""

import os
import subprocess
from contextlib import ExitStack

from topologies.lab.system import Daemon, network_of, run, succeeds, wait_until

_HERE, _THERE = "10.254.0.1", "10.254.0.2"


class Elsewhere:
    def __init__(self, lab, folder):
        self._lab, self._folder, self._stack = lab, folder, ExitStack()
        self._environment = {f"OVS_{name}DIR": str(folder) for name in ("RUN", "DB", "LOG")}

    def __enter__(self):
        self._daemon("unshare", "--net", "sleep", "600")
        self.pid = self._last.process.pid
        own = os.readlink("/proc/self/ns/net")
        wait_until(lambda: os.readlink(f"/proc/{self.pid}/ns/net") != own, 10, "a namespace")
        run("ip", "link", "add", "there", "type", "veth", "peer", "here", "netns", str(self.pid))
        run("ip", "address", "add", f"{_HERE}/30", "dev", "there")
        run("ip", "link", "set", "there", "up")
        with network_of(self.pid):
            run("ip", "address", "add", f"{_THERE}/30", "dev", "here")
            run("ip", "link", "set", "here", "up")
            run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true")
            self.run("ovsdb-tool", "create")
            self._daemon("ovsdb-server", "--pidfile", f"--remote=punix:{self._folder}/db.sock")
            self.run("ovs-vsctl", "--retry", "--timeout=30", "--no-wait", "init")
            options = [] if self._lab.kernel else ["--disable-system"]
            self._daemon("ovs-vswitchd", "--pidfile", *options)
        return self

    def __exit__(self, *_):
        self._stack.close()
        succeeds("ip", "link", "del", "there")

    def _daemon(self, *command):
        self._last = Daemon(command, self._folder / "log", self._environment)
        self._stack.callback(self._last.stop)

    def run(self, *command):
        environment = {**os.environ, **self._environment}
        return subprocess.check_output(command, env=environment, text=True)

    def new_ports(self, *names):
        with network_of(self.pid):
            for index, name in enumerate(names):
                run("ip", "link", "add", name, "up", "type", "veth", "peer", f"loose{index}")
                run("ip", "link", "set", f"loose{index}", "up")
        return names

    def take_ports(self, *names):
        for name in names:
            run("ip", "link", "set", name, "netns", str(self.pid))
            with network_of(self.pid):
                run("ip", "link", "set", name, "up")
        return names

    def add_switch(self, name, dpid, ports):
        columns = (
            "datapath_type=" + ("system" if self._lab.kernel else "netdev"),
            "fail_mode=secure",
            f"other_config:datapath-id={dpid:016x}",
        )
        words = ["add-br", name, "--", "set", "Bridge", name, *columns]
        for number, port in enumerate(ports, 1):
            words += ["--", "add-port", name, port]
            words += ["--", "set", "Interface", port, f"ofport_request={number}"]
        words += ["--", "set-controller", name, f"tcp:{_HERE}:{self._lab.controllers[1].port}"]
        words += ["--", "set", "Controller", name, "connection_mode=out-of-band"]
        self.run("ovs-vsctl", "--timeout=30", *words)
