"""PVST at campus size: `sudo .venv/bin/python -m benchmarks.pvst`.

A ring of four has 24 ports a switch and 200 VLANs. With trunks to the hosts, the controller sends
the most BPDUs. With access ports, each in a VLAN of its own, the fewest VLANs are alike.
"""

import json
import random
import statistics
import subprocess
import sys
import time
from itertools import product
from typing import Annotated

import typer

from benchmarks.jobs import ISOLATED, TIME_LIMIT
from benchmarks.live import IDLE, REST, WATCH, cpu_seconds
from controller.config import Network, parse_network
from topologies.errors import LabError
from topologies.lab import requirements
from topologies.lab.failures import observe
from topologies.lab.lab import Lab
from topologies.lab.plan import End
from topologies.lab.traffic import Traffic, both_ways

VLANS = 200
SWITCHES = range(1, 5)
HOST_PORTS = range(3, 25)
TALKERS = "h2x3", "h4x3"  # on the root's neighbours, in the last VLAN
CASES = ("trunks", "access")


def campus(case: str) -> Network:
    bridges: dict[str, dict[str, dict[int, object]]] = {f"s{n}": {"ports": {}} for n in SWITCHES}
    hosts = {}
    for vlan, (n, port) in enumerate(product(SWITCHES, HOST_PORTS), 2):
        name = f"h{n}x{port}"
        keys: dict[str, object] = {"trunk": "all"} if case == "trunks" else {"access": vlan}
        keys = {"access": VLANS} if name in TALKERS else keys
        bridges[f"s{n}"]["ports"][port] = {"edge": True, **keys}
        hosts[name] = f"s{n}:{port}"
    links = [[f"s{n}:1", f"s{n % len(SWITCHES) + 1}:2"] for n in SWITCHES]
    defaults = {"mode": "pvst", "vlans": f"1-{VLANS}"}
    return parse_network({"defaults": defaults, "bridges": bridges, "links": links, "hosts": hosts})


def measure(case: str) -> dict[str, float]:
    with Lab(campus(case)) as lab:
        began = time.monotonic()
        lab.wait_converged()
        start = time.monotonic() - began
        pid = lab.controllers[1].daemon.process.pid
        time.sleep(2 * REST)
        before = cpu_seconds(pid)
        time.sleep(IDLE)
        idle = (cpu_seconds(pid) - before) / IDLE
        with Traffic(lab, both_ways([TALKERS]), 0.001) as traffic:
            if not observe(lab, traffic, steady=REST)["recovered"]:
                raise LabError("traffic did not flow even before the cut")
            time.sleep(2 * random.random())  # at any moment between two hellos
            traffic.reset()
            lab.cables.cut([End("s1", 1)])
            after = observe(lab, traffic, steady=WATCH)
            if not after["recovered"]:
                raise LabError("traffic did not return after the cut")
    return {
        "start, s": start,
        "idle, % of a core": 100 * idle,
        "cut, ms": after["outage_ms"] or 0,
        "looped frames": after["looped"],
    }


def main(
    runs: Annotated[int, typer.Option(min=1)] = 5,
    one: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Print each figure's median and range. Each run has a lab, and namespaces, of its own."""
    if one:
        print(json.dumps(measure(one)))
        return
    requirements.require_lab()
    for case in CASES:
        command = [*ISOLATED, sys.executable, "-m", "benchmarks.pvst", "--one", case]
        results = []
        for _ in range(runs):
            done = subprocess.run(command, stdout=subprocess.PIPE, timeout=TIME_LIMIT)
            if done.returncode:
                raise typer.Exit(1)
            results.append(json.loads(done.stdout))
        for figure in results[0]:
            values = [result[figure] for result in results]
            middle, least, most = statistics.median(values), min(values), max(values)
            print(f"{case}: {figure}: {middle:.1f} ({least:.1f} to {most:.1f})", flush=True)


if __name__ == "__main__":
    try:
        typer.run(main)
    except LabError as error:
        raise SystemExit(f"benchmarks: {error}") from None
