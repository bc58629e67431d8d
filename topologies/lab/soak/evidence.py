"""What is kept of a soak that has failed."""

import json
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from controller.api.errors import ApiError
from topologies.errors import LabError
from topologies.lab.lab import Lab
from topologies.lab.system import run


def keep(lab: Lab, seed: int, steps: Iterable[str]) -> Path:
    """In a new folder: under the current one if that can be written to."""
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"soak-{seed}-", dir=Path.cwd()))
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix=f"soak-{seed}-"))
    folder.chmod(0o755)
    (folder / "steps.txt").write_text("".join(f"{line}\n" for line in steps))

    def write(name: str, *command: str) -> None:
        try:
            text = run(command[0], "--timeout=10", *command[1:])
        except LabError as error:
            text = f"{error}\n"
        with (folder / name).open("a") as file:
            file.write(text)

    datapath = "system@ovs-system" if lab.kernel else "netdev@ovs-netdev"
    write("cache.txt", "ovs-appctl", "dpctl/dump-flows", "--names", datapath)
    for name in (name for each in lab.plan.managed().values() for name in each):
        device = lab.plan.devices[name]
        for listing in ("dump-ports-desc", "dump-flows", "dump-meters", "dump-groups"):
            write(f"flows-{device}.txt", "ovs-ofctl", "-O", "OpenFlow13", listing, device)
    for number, controller in lab.controllers.items():
        with suppress(ApiError):
            (folder / f"state-{number}.json").write_text(json.dumps(controller.state(), indent=1))
    daemons = (*lab.controllers.values(), *lab.standbys.values(), lab.vswitchd)
    for path in (lab.network_file, *(each.log for each in daemons if each)):
        with suppress(OSError):
            shutil.copy(path, folder)
    return folder
