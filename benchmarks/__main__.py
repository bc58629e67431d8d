"""The benchmarks' command."""

import json
import os
import platform
import re
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import jobs, report
from benchmarks.systems import FAULTS, NETWORKS, SYSTEMS
from topologies.errors import LabError
from topologies.lab import ovs, requirements


def main(
    part: Annotated[list[str] | None, typer.Option(help=f"Of {', '.join(jobs.PARTS)}.")] = None,
    system: Annotated[list[str] | None, typer.Option(help=f"Of {', '.join(SYSTEMS)}.")] = None,
    network: Annotated[list[str] | None, typer.Option(help="A ring, mesh or fat tree.")] = None,
    fault: Annotated[list[str] | None, typer.Option(help=f"Of {', '.join(FAULTS)}.")] = None,
    runs: Annotated[int, typer.Option(min=1)] = 3,
    slow_runs: Annotated[
        int, typer.Option(min=1, help="Runs of linux, of ryu and of the large network.")
    ] = 1,
    interval: Annotated[
        float, typer.Option(min=0, help="Least seconds between frames, for a slow machine.")
    ] = 0,
    out: Annotated[Path, typer.Option(file_okay=False)] = Path("build/benchmarks"),
    append: Annotated[bool, typer.Option("--append", help="Add to the results in OUT.")] = False,
    report_only: Annotated[
        bool, typer.Option("--report-only", help="Measure nothing; redo the table and plot.")
    ] = False,
) -> None:
    """Write results.jsonl, results.md and outage.png to OUT.

    --part, --system, --network and --fault can be repeated; without one, all are run.
    """
    parts, systems = _chosen(part, jobs.PARTS), _chosen(system, SYSTEMS)
    planned = (
        []
        if report_only
        else list(jobs.planned(parts, systems, network or NETWORKS, runs, slow_runs))
    )
    unwanted = FAULTS.keys() - _chosen(fault, FAULTS)
    planned = [job for job in planned if job.get("fault") not in unwanted]
    for job in planned:
        if interval and job["measure"] == "recovery":
            job["interval"] = interval
    if any(map(jobs.is_live, planned)):
        requirements.require_lab()
    out.mkdir(parents=True, exist_ok=True)
    store = out / "results.jsonl"
    if store.exists() and not (append or report_only):
        store.replace(out / "results.previous.jsonl")
    store.touch()

    machine = _machine()
    for number, result in enumerate(jobs.execute_all(planned), 1):
        _record(store, {**result, "machine": machine}, f"{number}/{len(planned)}")

    results = [json.loads(line) for line in store.read_text().splitlines()]
    (out / "results.md").write_text(text := report.markdown(results))
    print(text)
    if find_spec("matplotlib"):
        report.plot(results, out / "outage.png")
    else:
        typer.echo("No plot: `pip install matplotlib`, then run with --report-only.", err=True)
    raise typer.Exit(any("error" in result for result in results))


def _chosen(given: list[str] | None, allowed: Collection[str]) -> list[str]:
    for unknown in set(given or ()).difference(allowed):
        raise typer.BadParameter(f"{unknown!r} is not one of {', '.join(allowed)}")
    return given or list(allowed)


def _record(store: Path, result: report.Result, progress: str) -> None:
    """At once, so that a run that is interrupted loses nothing."""
    with store.open("a") as file:
        print(json.dumps(result), file=file)
    typer.echo(f"{progress} {report.describe(result)}", err=True)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    text = (
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
        f"Linux {platform.release().partition('-')[0]}, Python {platform.python_version()}"
    )
    try:
        datapath = "kernel" if ovs.has_kernel_datapath() else "userspace"
        return f"{text}, Open vSwitch {ovs.release()} ({datapath} datapath)"
    except LabError:
        return text


if __name__ == "__main__":
    try:
        typer.run(main)
    except LabError as error:
        raise SystemExit(f"benchmarks: {error}") from None
