"""A running lab, from its start to its removal."""

import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from controller.api.address import Address
from controller.config import Network, save_network
from topologies.errors import LabError
from topologies.lab import emulation, foreign, launcher, ovs, remote
from topologies.lab.cables import Cables
from topologies.lab.controllers import Controller, connections
from topologies.lab.etcd import Etcd
from topologies.lab.plan import End, Plan
from topologies.lab.requirements import require_lab
from topologies.lab.system import LOOPBACK, free_port, uninterrupted, wait_until

SomeLab = TypeVar("SomeLab", bound="Lab")


@dataclass(frozen=True)
class Options:
    source: Path | None = None  # the user's file, which the controller reloads and saves
    framework: str | None = None  # None: Ryu if it is installed
    datapath: str | None = None  # "kernel" or "user"; None: the kernel's if there is one
    apps: Sequence[str] = (launcher.APP,)
    flags: Sequence[str] = ()  # more for the launcher
    api: Address | None = None  # the first controller's, unless that port is busy
    log: Path | None = None  # the first controller's; None: it goes with the lab
    standby: bool = False  # a second process for each controller
    etcd: bool = True  # through which those two elect one; else they do so through the switches
    forwarding: str | None = None  # None: as SPANTREE_FORWARDING says


class Lab:
    """A context manager. Entering it builds the lab; `wait_converged` says when it is usable."""

    def __init__(
        self,
        network: Network,
        options: Options | None = None,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.plan = Plan(network)
        self.options = options or Options()
        self.cables = Cables(self.plan)
        self.controllers: dict[int, Controller] = {}
        self.standbys: dict[int, Controller] = {}
        self.etcd: Etcd | None = None
        self.vswitchd: ovs.PrivateDaemon | None = None  # None: the lab uses the system's
        self._say = say
        self._stack = ExitStack()

    def __enter__(self: SomeLab) -> SomeLab:
        require_lab()
        emulation.refuse_clashes(self.plan)
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with uninterrupted():
            self._stack.close()

    @property
    def network_file(self) -> Path:
        """What a controller reads as it starts."""
        return self.folder / "network.yaml"

    def target(self, bridge: str) -> str:
        """Where a managed switch finds its controller."""
        return f"tcp:{LOOPBACK}:{self.controller_of(bridge).port}"

    def targets(self, bridge: str) -> list[str]:
        standby = self.standbys.get(self.plan.network.controller_of(bridge))
        return [self.target(bridge), *([f"tcp:{LOOPBACK}:{standby.port}"] if standby else [])]

    def follow_takeovers(self) -> None:
        """Keeps the active process of each pair in `controllers`, and the other in `standbys`."""
        for number, standby in self.standbys.items():
            if standby.is_active():
                self.controllers[number], self.standbys[number] = standby, self.controllers[number]

    def wait_standing_by(self, controller: Controller) -> None:
        """Until every switch has found a process that was started again."""
        controller.wait_answering()
        wait_until(lambda: connections(controller.port) >= len(controller.bridges), 60, "a standby")

    def controller_of(self, bridge: str) -> Controller:
        return self.controllers[self.plan.network.controller_of(bridge)]

    def node(self, name: str) -> Any:
        """Mininet's object for a host, a bridge or a hub."""
        return self.net[self.plan.devices[name]]

    def ends_of(self, bridge: str) -> list[End]:
        return [End(bridge, port) for port in self.plan.ports[bridge]]

    def foreign_trees(self) -> dict[str, foreign.ForeignTree]:
        """A bridge that is stopped, or that runs no spanning tree, is left out."""
        trees = {}
        for name in self.plan.foreign():
            try:
                trees[name] = foreign.read_tree(self.plan, name)
            except (LabError, OSError):
                continue
        return trees

    def is_converged(self) -> bool:
        """As far as the controllers know, and the foreign bridges."""
        self.follow_takeovers()
        return all(c.status().get("converged") for c in self.controllers.values()) and all(
            map(foreign.is_settled, self.foreign_trees().values())
        )

    def is_ready(self) -> bool:
        self.follow_takeovers()
        return all(c.has_all_switches() for c in self.controllers.values()) and self.is_converged()

    def wait_converged(self, timeout: float | None = None) -> None:
        # No one process sees a network that has several owners, so there the calm has to last.
        calm = 0.0 if len(self.controllers) == 1 and not self.plan.foreign() else 0.5
        since: float | None = None

        def has_lasted() -> bool:
            nonlocal since
            since = (since or time.monotonic()) if self.is_ready() else None
            return since is not None and time.monotonic() - since >= calm

        wait_until(has_lasted, timeout or self.patience(), "the spanning tree to converge")

    def patience(self) -> float:
        """Seconds after which a network that has not recovered is taken to have failed."""
        return self.plan.slowest_recovery() + 15 + len(self.plan.bridges) / 2

    def _start(self) -> None:
        stack, plan = self._stack, self.plan
        # Not under TMPDIR, whose path can be too long for the sockets in here.
        self.folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="spantree-lab-", dir="/tmp"))
        )
        self.kernel = self._choose_datapath()
        datapath = "kernel" if self.kernel else "userspace"
        if ovs.is_running():
            self._say(f"Using the system's Open vSwitch, {datapath} datapath")
        else:
            self._say(f"Starting Open vSwitch, {datapath} datapath")
            daemons = ovs.private_daemons(self.folder, kernel=self.kernel)
            self.vswitchd = stack.enter_context(daemons)
        # The controllers load while the network is built, and stop before it is taken apart.
        controllers = stack.enter_context(ExitStack())
        self._start_controllers(controllers)
        self._say(
            f"Building the network: bridges {len(plan.bridges)}, links {len(plan.links)}, "
            f"hosts {len(plan.hosts)}"
        )
        for name, device in plan.devices.items():
            if device != name:
                self._say(f"{name} cannot name an interface, so Mininet knows it as {device}")
        targets = {
            name: self.targets(name) for c in self.controllers.values() for name in c.bridges
        }
        self.net = stack.enter_context(emulation.built(plan, targets, kernel=self.kernel))
        stack.callback(controllers.close)
        stack.callback(self.cables.close)
        stack.enter_context(remote.serving(self.folder / "lab.sock", plan, self.cables))
        for controller in (*self.controllers.values(), *self.standbys.values()):
            controller.wait_listening()
        for number in self.standbys if self.etcd else ():
            pair = self.controllers[number], self.standbys[number]
            wait_until(lambda: any(each.is_active() for each in pair), 60, "an election")  # noqa: B023
        self.follow_takeovers()
        emulation.start_switches(self.net)

    def _choose_datapath(self) -> bool:
        wanted = self.options.datapath
        kernel = wanted != "user" and ovs.has_kernel_datapath()
        if wanted == "kernel" and not kernel:
            raise LabError("this kernel has no openvswitch module; use `--datapath user`")
        return kernel

    def _start_controllers(self, stack: ExitStack) -> None:
        options, managed = self.options, self.plan.managed()
        if not managed:
            return
        framework = launcher.choose(options.framework)
        save_network(self.plan.network, self.network_file)
        environment = {
            "SPANTREE_CONFIG": str(self.network_file),
            "SPANTREE_LAB_SOURCE": str(options.source or ""),
            "SPANTREE_LAB_SOCKET": str(self.folder / "lab.sock"),
            # The system's database is not the lab's to read.
            "SPANTREE_OVSDB": f"unix:{self.folder}/db.sock" if self.vswitchd else "off",
        }
        environment |= {"SPANTREE_FORWARDING": options.forwarding} if options.forwarding else {}
        wanted = options.api or Address()
        taken: list[int] = []
        if options.standby and options.etcd:
            self.etcd = Etcd(self.folder)
            stack.callback(self.etcd.stop)
        roles = [self.controllers, self.standbys] if options.standby else [self.controllers]
        for started, (number, bridges) in product(roles, managed.items()):
            # Never the user's own group, whose configuration would replace the lab's.
            group = {
                "SPANTREE_ETCD": self.etcd.url if self.etcd else "",
                "SPANTREE_GROUP": str(number),
            }
            taken.append(port := free_port(LOOPBACK, launcher.OPENFLOW_PORT, taken))
            taken.append(api_port := free_port(wanted.host, wanted.port, taken))
            command = [
                *launcher.command(framework),
                *("--ofp-listen-host", LOOPBACK, "--ofp-tcp-listen-port", str(port)),
                *options.flags,
                *options.apps,
            ]
            log = options.log or self.folder / "controller.log"
            log = log.with_name(f"{log.name}.{number}") if started else log
            log = log.with_name(f"{log.name}.standby") if started is self.standbys else log
            api = wanted._replace(port=api_port)
            self._say(
                f"Starting controller {number} under {launcher.SCRIPTS[framework]}; log: {log}"
            )
            started[number] = Controller(command, environment | group, bridges, port, api, log)
            stack.callback(started[number].stop)
