"""The command line that runs an app under Ryu's launcher or os-ken's."""

from importlib.metadata import entry_points

from topologies.errors import LabError
from topologies.lab.system import python_main

APP = "controller.app"
OPENFLOW_PORT, OLD_OPENFLOW_PORT = 6653, 6633
SCRIPTS = {"ryu": "ryu-manager", "os-ken": "osken-manager"}  # in order of preference
REMEDIES = {
    "ryu": "run `sudo ./run setup` in the project's checkout",
    "os-ken": "run `pip install 'os-ken>=3.1.1,<3.2'`",
}


def installed() -> list[str]:
    scripts = entry_points(group="console_scripts").names
    return [framework for framework, script in SCRIPTS.items() if script in scripts]


def choose(wanted: str | None) -> str:
    available = installed()
    framework = wanted or next(iter(available), "os-ken")
    if framework not in available:
        raise LabError(f"{SCRIPTS[framework]} is not installed: {REMEDIES[framework]}")
    return framework


def command(framework: str) -> list[str]:
    """The launcher in this Python's own environment, which need not be on the PATH."""
    script = SCRIPTS[framework]
    (entry,) = {point.module for point in entry_points(group="console_scripts", name=script)}
    return python_main(entry, name=script, after="topologies.ryu_shim")
