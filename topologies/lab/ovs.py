"""Open vSwitch's daemons: the system's if they run, else a pair of the lab's own."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from topologies.lab.system import Daemon, run, succeeds, wait_until

_FOLDER_VARIABLES = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR")


def vsctl(*arguments: str) -> str:
    return run("ovs-vsctl", "--timeout=120", *arguments)


def release() -> str:
    return vsctl("--version").split("\n")[0].split()[-1]


def is_running() -> bool:
    return succeeds("ovs-appctl", "--timeout=2", "version")


def has_kernel_datapath() -> bool:
    """Asking for the netlink family loads the module, and also finds one that is built in."""
    return succeeds("genl", "ctrl", "get", "name", "ovs_datapath")


class PrivateDaemon:
    """One of Open vSwitch's daemons, which the lab started and so may also stall or restart."""

    def __init__(self, folder: Path, program: str, *options: str) -> None:
        self._program, self._options, self.log = program, options, folder / f"{program}.log"

    def start(self) -> None:
        self.daemon = Daemon([self._program, "--pidfile", *self._options], self.log)

    def wait_answering(self) -> None:
        def answers() -> bool:
            self.daemon.check(self._program)
            return succeeds("ovs-appctl", "--target", self._program, "version")

        wait_until(answers, 30, self._program)

    def stop(self) -> None:
        self.daemon.stop()


@contextmanager
def private_daemons(folder: Path, *, kernel: bool) -> Iterator[PrivateDaemon]:
    """Gives ovs-vswitchd. Meanwhile, the environment leads every Open vSwitch program here."""
    with ExitStack() as stack:
        for variable in _FOLDER_VARIABLES:
            stack.callback(_set_variable, variable, os.environ.get(variable))
            _set_variable(variable, str(folder))
        run("ovsdb-tool", "create")

        def start(program: str, *options: str) -> PrivateDaemon:
            daemon = PrivateDaemon(folder, program, *options)
            daemon.start()
            stack.callback(daemon.stop)
            daemon.wait_answering()
            return daemon

        start("ovsdb-server", f"--remote=punix:{folder}/db.sock")
        vsctl("--retry", "--no-wait", "init")
        vswitchd = start("ovs-vswitchd", *([] if kernel else ["--disable-system"]))
        # Only this way of ending removes the datapath's own devices.
        stack.callback(succeeds, "ovs-appctl", "--timeout=10", "exit", "--cleanup")
        yield vswitchd


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        del os.environ[name]
    else:
        os.environ[name] = value
