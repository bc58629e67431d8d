"""A lab's own etcd, on loopback, for its controllers' election."""

from collections.abc import Mapping
from pathlib import Path

from topologies.lab.controllers import listens
from topologies.lab.requirements import require_lab
from topologies.lab.system import LOOPBACK, Daemon, free_port, wait_until


class Etcd:
    def __init__(self, folder: Path, flags: Mapping[str, object] | None = None) -> None:
        require_lab({"etcd": "etcd-server"})
        self._folder = folder
        self._flags = flags or {}
        # Away from 2379 and 2380, which installing the package gives to a service.
        self.port = free_port(LOOPBACK, 12379)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self._peer = f"http://{LOOPBACK}:{free_port(LOOPBACK, 12380, [self.port])}"
        self.start()

    def start(self) -> None:
        flags = {
            "data-dir": self._folder / "etcd",
            "listen-client-urls": self.url,
            "advertise-client-urls": self.url,
            "listen-peer-urls": self._peer,
            "initial-advertise-peer-urls": self._peer,
            "initial-cluster": f"default={self._peer}",
            "auto-compaction-retention": "1h",  # nobody else uses this one's history
            **self._flags,
        }
        command = ["etcd", *(f"--{name}={value}" for name, value in flags.items())]
        self.daemon = Daemon(command, self._folder / "etcd.log")

        def listening() -> bool:
            self.daemon.check("etcd")
            return listens(self.port)

        wait_until(listening, 60, "etcd to listen")

    def stop(self) -> None:
        self.daemon.stop()
