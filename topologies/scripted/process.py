"""The controller's process, in the project's own Python."""

import http.client
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from topologies.errors import LabError
from topologies.lab.system import Daemon, python_main, run, wait_until

# A daemon ends with the thread that starts it, and a script's own thread may be short-lived.
_lasting_thread = ThreadPoolExecutor(1)


def project_python() -> str:
    """The one beside a `spantree` command."""
    above = Path(__file__).resolve().parents[2]  # the checkout, or a site-packages
    folders = [Path(sys.executable).parent, above / ".venv/bin", above / "../../../bin"]
    if chosen := os.environ.get("SPANTREE_VENV"):
        folders.insert(0, Path(chosen, "bin"))
    if on_path := shutil.which("spantree"):
        folders.append(Path(on_path).resolve().parent)
    for folder in folders:
        if (folder / "spantree").is_file():
            return str(folder / "python") if (folder / "python").exists() else sys.executable
    raise LabError(
        "Spantree is not installed: run `sudo ./run setup` in its checkout, "
        "or name its virtual environment in SPANTREE_VENV"
    )


def prepare(**request: object) -> Any:
    """See prepare.py. Given only `network`, it just checks that."""
    _, *arguments = python_main("topologies.scripted.prepare")
    answer = json.loads(run(project_python(), *arguments, stdin=json.dumps(request)))
    if "error" in answer:
        raise LabError(answer["error"])
    return answer


class Process:
    """Answers on its API once made."""

    def __init__(
        self, apps: Sequence[str], log: Path, forwarding: str | None = None, **request: object
    ) -> None:
        # Removed at the script's end, if not before.
        self._folder = tempfile.TemporaryDirectory(prefix="spantree-mininet-")
        launch = prepare(folder=self._folder.name, **request)
        self.port: int = launch["port"]
        self.api: str = launch["api"]
        self.warnings: list[str] = launch["warnings"]
        launch["environment"] |= {"SPANTREE_FORWARDING": forwarding} if forwarding else {}
        command = [*launch["command"], *apps]
        self._daemon = _lasting_thread.submit(Daemon, command, log, launch["environment"]).result()
        try:
            wait_until(lambda: self.ask("status"), 60, "Spantree to start")
        except BaseException:
            self.stop()
            raise

    def ask(self, route: str) -> Any:
        """None while it does not answer. Raises LabError, with its log, once it has ended."""
        self._daemon.check("Spantree")
        connection = http.client.HTTPConnection(self.api, timeout=30)
        try:
            connection.request("GET", f"/api/{route}")
            response = connection.getresponse()
            return json.load(response) if response.status == http.client.OK else None
        except (OSError, ValueError, http.client.HTTPException):
            return None
        finally:
            connection.close()

    def stop(self) -> None:
        self._daemon.stop()
        self._folder.cleanup()
