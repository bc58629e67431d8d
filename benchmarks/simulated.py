"""The measurements of the simulator. Each runs in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from controller.config import Network, parse_network

FAN_OUT = 4


def command(network: str) -> dict[str, Any]:
    """`spantree simulate` from start to end, as a user waits for it."""
    began = time.perf_counter()
    program = Path(sys.executable).with_name("spantree")
    subprocess.run([program, "simulate", network], check=True, stdout=subprocess.DEVNULL)
    return {"seconds": time.perf_counter() - began}


def growth(bridges: int, mstis: int) -> dict[str, Any]:
    from topologies.simulator import Simulator

    began = time.perf_counter()
    if not Simulator(tiers(bridges, mstis)).converge():
        raise RuntimeError("the simulator did not converge")
    return {"seconds": time.perf_counter() - began, "memory_mb": peak_megabytes()}


def peak_megabytes(pid: int | str = "self") -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def tiers(bridges: int, mstis: int) -> Network:
    """Pairs of bridges, each with an uplink to both bridges of a pair in the tier above.

    That makes two links for each bridge at any size; 1,000 bridges are ten hops across. The MSTIs
    have their roots on the first eight bridges in turn.
    """
    links = [["s1", "s2"]]
    for index in range(2, bridges):
        parent_pair = (index // 2 - 1) // FAN_OUT
        links += [[f"s{2 * parent_pair + side}", f"s{index + 1}"] for side in (1, 2)]
    numbers = range(1, mstis + 1)
    roots = {
        f"s{root + 1}": {"instances": {n: {"priority": 0} for n in numbers if n % 8 == root}}
        for root in range(8)
    }
    region = {"name": "tiers", "instances": {n: n + 1 for n in numbers}}
    return parse_network({"defaults": {"region": region}, "bridges": roots, "links": links})
