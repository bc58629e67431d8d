"""The measurements that need a lab. Each runs in a process, and namespaces, of its own."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.simulated import peak_megabytes
from benchmarks.systems import CONTROLLER_FAULTS, PEERS, SILENT_FAULTS, SYSTEMS
from topologies.errors import LabError
from topologies.lab import launcher
from topologies.lab.failures import observe
from topologies.lab.lab import Lab, Options
from topologies.lab.ovs import vsctl
from topologies.lab.ping import pingall
from topologies.lab.plan import End, Plan
from topologies.lab.soak.frames import Frames, Kind, Way
from topologies.lab.system import wait_until
from topologies.lab.traffic import Traffic, both_ways
from topologies.networks import resolve

ROOT = "s1"
REST = 3.0  # seconds of calm before a fault, in which topology changes and transmit limits pass
IDLE = 10.0
LOADED = 30.0
WATCH = 1.5  # seconds of unbroken traffic that end a measurement
GUESTS = range(1, 2001)
SETTLED = 11.0  # seconds after which a switch's cache has dropped the flows of a quiet host


class LabWithoutApi(Lab):
    """Under an app that cannot be asked, only the traffic tells that the tree stands."""

    def is_converged(self) -> bool:
        for controller in self.controllers.values():
            controller.daemon.check("the controller")
        return True

    is_ready = is_converged


def recovery(system: str, network: str, fault: str, interval: float = 0) -> dict[str, Any]:
    """One fault in a new lab: the longest silence between hosts that talk through the root."""
    interval = max(interval, SYSTEMS[system].interval)
    with _lab(system, network, standby=fault in CONTROLLER_FAULTS) as lab:
        if fault == "bfd":
            _enable_bfd(lab)
        lab.wait_converged()
        with Traffic(lab, both_ways([_talkers(network, lab.plan)]), interval) as traffic:
            before = observe(lab, traffic, steady=REST)
            if not before["recovered"]:
                raise LabError("traffic did not flow even before the fault")
            on_path = wait_until(
                lambda: _busy_port_of_root(lab, traffic, 30 * interval),
                lab.patience(),
                "traffic to cross the root",
            )
            traffic.reset()
            idle = observe(lab, traffic, steady=WATCH)
            # Faults come at any moment of the protocols' timers, not at one that set-up fixes.
            time.sleep(random.random())
            traffic.reset()
            _fail(lab, fault, on_path)
            after = observe(lab, traffic, steady=WATCH)
            result = {**after, "idle_ms": idle["outage_ms"], "interval_ms": interval * 1000}
            if fault == "link" and system in PEERS:
                observe(lab, traffic, steady=REST)
                time.sleep(random.random())
                traffic.reset()
                lab.cables.restore([on_path])
                result["return"] = observe(lab, traffic, steady=WATCH)
        return result


def _fail(lab: Lab, fault: str, on_path: End) -> None:
    if fault.startswith("kill"):
        lab.controllers[1].kill()
    elif fault.startswith("stop"):
        lab.controllers[1].daemon.process.terminate()
    if fault in SILENT_FAULTS:
        lab.cables.silence([on_path])
    elif fault != "kill":
        lab.cables.cut(lab.ends_of(ROOT) if fault == "root" else [on_path])
    if fault.startswith("stop"):
        lab.controllers[1].daemon.process.wait()
        lab.controllers[1].stop()


def _enable_bfd(lab: Lab) -> None:
    names = [lab.plan.interface(end) for link in lab.plan.links for end in link]
    options = "bfd:enable=true", "bfd:min_tx=20", "bfd:min_rx=20"
    vsctl(*(word for name in names for word in ("--", "set", "Interface", name, *options)))

    def all_up() -> bool:
        return all(
            vsctl("get", "Interface", name, "bfd_status").count("state=up") == 2 for name in names
        )

    wait_until(all_up, 30, "BFD")


def startup(network: str) -> dict[str, Any]:
    """Counted from the switches' creation, upon which they connect."""
    with _lab("spantree", network) as lab:
        began = time.monotonic()
        lab.wait_converged()
        converged = time.monotonic()
        wait_until(lambda: pingall(lab), 60, "pingall")
        return {"converged_s": converged - began, "pingall_s": time.monotonic() - began}


def moves(system: str, network: str) -> dict[str, Any]:
    """Many addresses move from the first host to the last, and each says so once."""
    with _lab(system, network) as lab:
        lab.wait_converged()
        old, client, *_, new = lab.plan.hosts
        with Frames(lab) as frames, frames.paused():

            def delivered(kind: Kind, sender: str, receiver: str, seconds: float) -> int:
                """Of one frame for each address, which are spread over that time."""
                ways, since = [Way(kind, sender, receiver, n) for n in GUESTS], time.monotonic()
                frames.send_each(ways, seconds / len(ways))
                time.sleep(1)
                return len(ways) - len(frames.missing(ways, since))

            time.sleep(REST)
            delivered("announcement", old, client, 3 * REST)
            time.sleep(SETTLED)
            heard = delivered("announcement", new, client, 1)
            reached = delivered("quiet", client, new, 2)
        return {"moved": len(GUESTS), "heard": heard, "reached": reached}


def footprint(network: str) -> dict[str, Any]:
    with _lab("spantree", network) as lab:
        lab.wait_converged()
        pings = pingall(lab)
        pid = lab.controllers[1].daemon.process.pid
        time.sleep(REST)
        before = cpu_seconds(pid)
        time.sleep(IDLE)
        idle = cpu_seconds(pid) - before
        return {
            "idle_cpu_percent": 100 * idle / IDLE,
            "changes_under_load": _changes_under_load(lab),
            "memory_mb": peak_megabytes(pid),
            "pings": len(pings.expected),
            "lost": len(pings.lost),
        }


def _changes_under_load(lab: Lab) -> int:
    """Of ports' roles and states, while a busy process competes for each core."""
    log = lab.controllers[1].log
    before = log.read_text().count("(was ")
    spin = f"import time\nend = time.time() + {LOADED}\nwhile time.time() < end: pass"
    for hog in [subprocess.Popen([sys.executable, "-c", spin]) for _ in os.sched_getaffinity(0)]:
        hog.wait()
    return log.read_text().count("(was ") - before


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _lab(system: str, network: str, *, standby: bool = False) -> Lab:
    chosen = SYSTEMS[system]
    built = resolve(network).with_defaults(kind=chosen.kind)
    kind = Lab if launcher.APP in chosen.apps else LabWithoutApi
    return kind(built, Options(apps=chosen.apps, standby=standby))


def _talkers(network: str, plan: Plan) -> tuple[str, str]:
    """On the root's neighbours in a ring, the last two switches in a mesh, else first and last."""
    hosts = list(plan.hosts)
    first = {"ring": 1, "mesh": -2}.get(network.partition(",")[0], 0)
    return hosts[first], hosts[-1]


def _busy_port_of_root(lab: Lab, traffic: Traffic, seconds: float) -> End | None:
    """Found from the counters, which also proves that the traffic does cross the root."""

    def received() -> dict[End, int]:
        counter = "/sys/class/net/{}/statistics/rx_packets"
        return {
            end: int(Path(counter.format(lab.plan.interface(end))).read_text())
            for end in lab.ends_of(ROOT)
        }

    before = received()
    traffic.reset()
    time.sleep(max(0.3, seconds))
    each_way, after = traffic.read().sent / 2, received()
    busy = [end for end in before if after[end] - before[end] > each_way / 2]
    return busy[0] if len(busy) == 2 else None
