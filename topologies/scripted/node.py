"""The controller, as one of Mininet's nodes."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mininet.log import info, warn
from mininet.node import Controller, Node

from topologies.errors import GaveUp, LabError
from topologies.lab.launcher import OPENFLOW_PORT
from topologies.lab.system import LOOPBACK, wait_until
from topologies.scripted import readiness, survey
from topologies.scripted.process import Process, prepare, project_python
from topologies.scripted.switches import choose_datapath, finish_checksums, links_of, make_fit

Text = str | os.PathLike[str]

_ADDRESS = re.compile(r"(localhost|[0-9]+(\.[0-9]+){3})(:[0-9]+)?")
_CALM = 0.5  # seconds that the tree must hold where other bridges have a say in it


class SpantreeController(Controller):  # type: ignore[misc]
    """Runs Spantree for a script's switches. `net.start()` returns with the tree ready.

    apps: further Ryu apps, and flags for the launcher
    network: a network file, or a built-in shape
    port: by default 6653, or the next free one
    log: by default /tmp/NAME.log, as for Mininet's own controllers
    timeout: seconds to wait for the tree; 0 not to wait
    forwarding: who forwards, beside an app: auto, app or spantree
    """

    def __init__(
        self,
        name: str = "c0",
        apps: Text | Iterable[Text] = (),
        *more_apps: Text,  # `mn --controller spantree,APP,APP` passes them so
        network: Text | None = None,
        ip: str = LOOPBACK,
        port: int | str | None = None,
        log: Text | None = None,
        timeout: float = 120,
        forwarding: str | None = None,
        **params: Any,
    ) -> None:
        listed = [apps] if isinstance(apps, str | os.PathLike) else apps
        self.apps = [str(app) for app in (*listed, *more_apps)]
        if self.apps and _ADDRESS.fullmatch(self.apps[0]):  # as RemoteController takes them
            ip = self.apps.pop(0)
            if self.apps and self.apps[0].isdecimal():
                port = self.apps.pop(0)
        self.network = str(network) if network else None
        self.log = Path(log or f"/tmp/{name}.log")
        self.timeout = timeout
        self.forwarding = forwarding
        self._own_log = not log
        self._process: Process | None = None
        self._stopped = self._was_ready = False
        self._ids: dict[Any, int] = {}
        self._adopted: dict[Any, list[str]] = {}  # each switch's changes, until they are told

        host, _, shorthand = ip.partition(":")
        self._wanted_port = _port_number(shorthand or port)
        # Now, before the script has links that an error would leave behind.
        self._check(params.get("protocol", "tcp"))
        if host not in (LOOPBACK, "localhost", "0.0.0.0"):
            warn(f"*** {name}: Spantree runs on this machine, so at {LOOPBACK} and not {host}\n")
        self.port = self._wanted_port or OPENFLOW_PORT
        super().__init__(name, ip=LOOPBACK, port=self.port, **params)

    def _check(self, protocol: str) -> None:
        if protocol != "tcp":
            raise LabError(f"SpantreeController speaks tcp, not {protocol}")
        if self.forwarding not in (None, "auto", "app", "spantree"):
            raise LabError(f"forwarding must be auto, app or spantree, not {self.forwarding!r}")
        for app in self.apps:
            if app.endswith(".py") and not app.startswith("-") and not os.path.isfile(app):
                raise LabError(f"there is no app {os.path.abspath(app)}")
        project_python()
        if self.network:
            prepare(network=self.network)

    @classmethod
    def isAvailable(cls) -> bool:  # noqa: N802
        try:
            return bool(project_python())
        except LabError:
            return False

    def checkListening(self) -> None:  # noqa: N802
        """The port is chosen at the start."""

    def start(self) -> None:
        """Before a script has wired any switch, this is put off until the first one starts."""
        self._stopped = False
        if any(len(switch.intfs) > 1 for switch in survey.all_switches()):
            self._launch()

    def stop(self, *arguments: Any, **options: Any) -> None:
        self._stopped = True
        if self._process:
            self._process.stop()
            self._process = None
        Node.stop(self, *arguments, **options)

    def adopt(self, switch: Any) -> None:
        """For hooks.py: the switch is about to start with this controller."""
        if not self._stopped:
            self._launch()  # scripts for a remote controller often never start it
        if switch not in self._ids:  # it has come since
            choose_datapath([switch])
            finish_checksums(links_of([switch]))
            self._ids[switch] = survey.datapath_ids([*self._ids, switch])[switch]
        self._adopted[switch] = make_fit(switch, self._ids[switch])

    def _launch(self) -> None:
        if self._process:
            return
        switches = survey.all_switches()
        if choose_datapath(switches):
            warn("*** The kernel has no openvswitch module; using the userspace datapath\n")
        finish_checksums(links_of(switches))
        self._ids = survey.datapath_ids(filter(survey.takes_a_controller, switches))
        self._adopted = {switch: [] for switch in self._adopted if switch in self._ids}
        if self._own_log:
            self.log.unlink(missing_ok=True)
            self.log.touch(exist_ok=False)
        self._process = Process(
            self.apps,
            self.log,
            forwarding=self.forwarding,
            network=self.network,
            equipment=survey.equipment(self._ids),
            port=self.port if self._adopted else self._wanted_port,  # they call where they did
        )
        self.port = self._process.port
        for warning in self._process.warnings:
            warn(f"*** {self.name}: {warning}\n")

    def wait_ready(self, timeout: float | None = None) -> bool:
        """Waits until all its switches are connected and the tree is at rest; False if in vain."""
        self._tell_changes()
        process, seconds = self._process, self.timeout if timeout is None else timeout
        if not process or not seconds:
            return False
        info(f"*** Waiting for the spanning tree; see http://{process.api}/ and {self.log}\n")
        others = [switch for switch in survey.all_switches() if switch not in self._adopted]
        ours = {switch: self._ids[switch] for switch in self._adopted if switch.shell}
        hindrance: str | None = None
        since: float | None = None

        def has_lasted() -> bool:
            nonlocal hindrance, since
            hindrance = readiness.hindrance(process, ours, others)
            since = None if hindrance else since or time.monotonic()
            return since is not None and time.monotonic() - since >= (_CALM if others else 0)

        try:
            wait_until(has_lasted, seconds, "the tree")
        except GaveUp:
            cause = hindrance or "it has only just converged"
            warn(f"*** {self.name}: the tree is not ready after {seconds:g} s: {cause}\n")
            since = None
        if since is not None and self._was_ready:
            readiness.wait_for_cache()
        self._was_ready |= since is not None
        state = process.ask("state") or {}
        faults = state.get("faults", [])
        for sentence in dict.fromkeys([*faults, *state.get("warnings", [])]):
            warn(f"*** {self.name}: {sentence}\n")
        return since is not None and not faults

    def _tell_changes(self) -> None:
        names = defaultdict(list)
        for switch, changes in self._adopted.items():
            while changes:
                names[changes.pop(0)].append(switch.name)
        for change, changed in names.items():
            warn(f"*** Changed for Spantree on {', '.join(changed)}: {change}\n")


def _port_number(port: int | str | None) -> int | None:
    if port is None:
        return None
    if not (str(port).isdecimal() and 0 < int(port) < 65536):
        raise LabError(f"the port must be a number from 1 to 65535, not {port!r}")
    return int(port)
