"""One measurement as a job: what a run consists of, and how each gets a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.systems import (
    CONTROLLER_FAULTS,
    FAULTS,
    LARGE_NETWORK,
    PEERS,
    SILENT_FAULTS,
    SMALL_NETWORK,
    SYSTEMS,
)

Job = dict[str, Any]  # "measure" names a function, and the other keys are its arguments

PARTS = ("recovery", "silent", "takeover", "moves", "startup", "large", "simulator")
TIME_LIMIT = 600
SLOW_LABS_AT_ONCE = 8
_LIVE = ("recovery", "moves", "startup", "footprint")
ISOLATED = (
    *("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"),
    *("sh", "-ec", 'mount -t sysfs none /sys; mount -t tmpfs none /run; ip link set lo up; "$@"'),
    "sh",
)


def planned(
    parts: Sequence[str], systems: Sequence[str], networks: Sequence[str], runs: int, slow_runs: int
) -> Iterator[Job]:
    """The systems take turns, so that a change in the machine's load falls on all alike."""
    quick = [system for system in systems if not SYSTEMS[system].slow]
    if "recovery" in parts:
        for run, network, fault, system in product(
            range(max(runs, slow_runs)), networks, FAULTS, systems
        ):
            if run < (runs if system in quick else slow_runs):
                yield {"measure": "recovery", "system": system, "network": network, "fault": fault}
    peers = [name for name in PEERS if name in systems]
    small = {"measure": "recovery", "network": SMALL_NETWORK}
    if "silent" in parts:
        for _, fault, system in product(range(runs), SILENT_FAULTS, peers):
            yield {**small, "system": system, "fault": fault}
    if "takeover" in parts:
        for _, fault in product(range(runs), CONTROLLER_FAULTS):
            yield {**small, "system": "spantree", "fault": fault}
    if "moves" in parts:
        for _, network, system in product(range(runs), networks, peers):
            yield {"measure": "moves", "system": system, "network": network}
    if "startup" in parts:
        for _, network in product(range(runs), networks):
            yield {"measure": "startup", "network": network}
    if "large" in parts:
        for _, fault, system in product(range(slow_runs), FAULTS, peers):
            yield {**small, "network": LARGE_NETWORK, "system": system, "fault": fault}
        if "spantree" in systems:
            yield {"measure": "footprint", "network": LARGE_NETWORK}
    if "simulator" in parts:
        for _ in range(runs):
            yield {"measure": "command", "network": "ring,10"}
        for bridges in 100, 250, 500, 1000:
            yield {"measure": "growth", "bridges": bridges, "mstis": 0}
        for mstis in 1, 4, 16, 64:
            yield {"measure": "growth", "bridges": 100, "mstis": mstis}


def is_live(job: Job) -> bool:
    return job["measure"] in _LIVE


def execute_all(jobs: Sequence[Job]) -> Iterator[dict[str, Any]]:
    slow = [job for job in jobs if "system" in job and SYSTEMS[job["system"]].slow]
    yield from (_execute(job) for job in jobs if job not in slow)
    with ThreadPoolExecutor(SLOW_LABS_AT_ONCE) as pool:
        yield from pool.map(_execute, slow)


def _execute(job: Job) -> dict[str, Any]:
    """The job with its figures, or with "error"."""
    command = [*ISOLATED * is_live(job), sys.executable, "-m", __name__, json.dumps(job)]
    checkout = Path(__file__).parent.parent
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=checkout, timeout=TIME_LIMIT
        )
    except subprocess.TimeoutExpired:
        return {**job, "error": f"no result after {TIME_LIMIT} s"}
    if done.returncode:
        return {**job, "error": done.stderr.strip().rpartition("\n")[2]}
    return {**job, **json.loads(done.stdout)}


def _measure(job: Job) -> dict[str, Any]:
    if is_live(job):
        from benchmarks import live

        function = getattr(live, job.pop("measure"))
    else:
        from benchmarks import simulated

        function = getattr(simulated, job.pop("measure"))
    return dict(function(**job))


if __name__ == "__main__":
    print(json.dumps(_measure(json.loads(sys.argv[1]))))
