"""What the lab needs of a machine, and how to mend what is lacking."""

import os
import shlex
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from typing import NamedTuple

from controller.api.address import Address
from controller.text import printable
from topologies.errors import LabError
from topologies.lab import bridges, carrying_over, launcher, ovs
from topologies.lab.system import LOOPBACK, is_free, succeeds

PACKAGES = {
    "ovs-vsctl": "openvswitch-switch",
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "mnexec": "mininet",
    "ifconfig": "net-tools",
    "ip": "iproute2",
    "ping": "iputils-ping",
    "ethtool": "ethtool",
    "setpriv": "util-linux",
}
SILENT_FAULT_PACKAGES = {"nft": "nftables"}


class Finding(NamedTuple):
    text: str
    remedy: str | None = None  # None: all is well
    mark: str = "missing"  # for one that has a remedy


def require_lab(programs: dict[str, str] = PACKAGES) -> None:
    """Raises LabError, saying what to do, if a lab cannot run here."""
    if os.geteuid() != 0:
        raise LabError(f"the lab needs root: run it as `sudo {os.path.abspath(sys.argv[0])} ...`")
    finding = _programs(programs)
    if finding.remedy:
        raise LabError(f"{finding.text}: {finding.remedy}")


def findings() -> Iterator[Finding]:
    if sys.platform != "linux":
        yield Finding("the lab needs Linux", "use the Vagrant machine, or `spantree simulate`")
        return
    yield from _launchers()
    programs = _programs(PACKAGES | SILENT_FAULT_PACKAGES)
    yield programs
    if os.geteuid() != 0:
        yield Finding("not root, so the kernel and the bridges were not examined; use sudo")
    elif not programs.remedy:
        yield _namespaces()
        yield from _switch()
        if ovs.is_running():
            yield from _bridges()
    for port, use in (launcher.OPENFLOW_PORT, "OpenFlow"), (Address().port, "the page"):
        if not is_free(LOOPBACK, port):
            yield Finding(f"port {port} ({use}) is in use; a lab takes the next free one")


def _programs(packages: dict[str, str]) -> Finding:
    # A user's PATH often lacks the system folders, and so does root's after a plain `su`.
    folders = os.environ.get("PATH", "").split(os.pathsep)
    folders += [folder for folder in ("/usr/sbin", "/sbin") if folder not in folders]
    os.environ["PATH"] = os.pathsep.join(folders)
    missing = [program for program in packages if not shutil.which(program)]
    if not missing:
        return Finding("Open vSwitch, Mininet and the network tools are installed")
    needed = " ".join(dict.fromkeys(packages[program] for program in missing))
    return Finding(f"not installed: {', '.join(missing)}", f"run `sudo apt-get install {needed}`")


def _launchers() -> Iterator[Finding]:
    installed = launcher.installed()
    if not installed:
        yield Finding("neither Ryu nor os-ken is installed", launcher.REMEDIES["os-ken"])
    for framework in installed:
        text = f"{framework} {version(framework)}"
        if succeeds(*launcher.command(framework), "--version"):
            yield Finding(f"{text} starts")
        else:
            yield Finding(f"{text} does not start", launcher.REMEDIES[framework])


def _namespaces() -> Finding:
    if succeeds("unshare", "--net", "ip", "link", "add", "type", "veth"):
        return Finding("network namespaces and veth links work")
    remedy = "run `sudo modprobe veth`; a container must be started with --privileged"
    return Finding("cannot make a network namespace with a veth link", remedy)


def _switch() -> Iterator[Finding]:
    whose = "is running" if ovs.is_running() else "is not running; a lab starts its own"
    yield Finding(f"Open vSwitch {ovs.release()} {whose}")
    if ovs.has_kernel_datapath():
        yield Finding("the kernel has the openvswitch datapath")
    elif os.path.exists("/dev/net/tun"):
        yield Finding("the kernel has no openvswitch module; labs use the userspace datapath")
    else:
        text = "neither the openvswitch module nor /dev/net/tun, which the userspace datapath needs"
        yield Finding(text, "run `sudo modprobe openvswitch` or `sudo modprobe tun`")


def _bridges() -> Iterator[Finding]:
    """One with no controller may well be an ordinary switch, and is not judged."""
    found = bridges.read().values()
    controlled = [bridge for bridge in found if bridge.controllers]
    by_fault = defaultdict(list)
    fit = []
    for bridge in controlled:
        faults = dict.fromkeys(need.fault for need in bridge.needs())
        for fault in faults:
            by_fault[fault].append(bridge.name)
        losses = list(_losses(bridge))
        yield from losses
        if not faults and not losses:
            fit.append(bridge.name)
    for fault, names in by_fault.items():
        remedy = printable(f"run `sudo spantree attach {shlex.join(names)}`")
        yield Finding(f"{_listed(names)}: {fault}", remedy, "unfit")
    for names, text in bridges.clashes(controlled):
        fit = [name for name in fit if name not in names]
        yield Finding(text, bridges.CLASH_REMEDY, "unfit")
    if fit:
        yield Finding(f"{_listed(fit)}: fit for Spantree")
    if others := [bridge.name for bridge in found if not bridge.controllers]:
        yield Finding(f"{_listed(others)}: no controller, so not examined; see `spantree attach`")


def _losses(bridge: bridges.Bridge) -> Iterator[Finding]:
    name, setup = printable(bridge.name), bridge.setup
    for text in setup.not_honoured:
        yield Finding(
            f"{name}: {printable(text)}", "remove that setting, or do without it", "ignored"
        )
    confined = carrying_over.confined(setup)
    if confined and carrying_over.is_read(setup, bridge.targets) is False:
        text = f"{name}: has {confined}, but its controller is not known to read the database"
        lines = printable(f"`sudo spantree attach {shlex.quote(bridge.name)}` prints")
        yield Finding(
            text, f"set SPANTREE_OVSDB there, or give it the lines that {lines}", "ignored"
        )


def _listed(names: list[str]) -> str:
    return printable(", ".join(names))
