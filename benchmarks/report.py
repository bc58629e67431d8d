"""Results as Markdown tables, and the outages as a plot."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.systems import CONTROLLER_FAULTS, FAULTS, NETWORKS, SILENT_FAULTS, SYSTEMS

Result = dict[str, Any]

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#999999", "#cc79a7", "#56b4e9")


def markdown(results: Sequence[Result]) -> str:
    sections = {
        "Machine": [f"- {text}" for text in dict.fromkeys(r["machine"] for r in results)],
        "Outage": _recovery(results),
        "Many addresses move within a second": _moves(results),
        "From the creation of the switches to full connectivity": _startup(results),
        "The controller of a large network": _footprint(results),
        "`spantree simulate`, start-up included": _command(results),
        "The simulator's growth": _growth(results),
        "Runs without a result": [f"- {describe(r)}" for r in results if "error" in r],
    }
    bodies = {title: "\n".join(lines) for title, lines in sections.items()}
    return "\n".join(f"## {title}\n\n{body}\n" for title, body in bodies.items() if body)


def describe(result: Result) -> str:
    shown = {key: value for key, value in result.items() if key != "machine"}
    return " ".join(
        f"{key}={round(value, 2) if isinstance(value, float) else value}"
        for key, value in shown.items()
    )


def plot(results: Sequence[Result], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    groups = _groups(results, "recovery", "fault", "network", "system")
    if not groups:
        return
    measured = dict.fromkeys(network for _, network, _ in groups)
    networks = list({name: None for name in NETWORKS if name in measured} | measured)
    figure = Figure(figsize=(10, 1.4 + 1.1 * len(networks)), layout="constrained")
    panels = figure.subplots(1, len(FAULTS), sharex=True, sharey=True)
    for axes, (fault, title) in zip(panels, FAULTS.items(), strict=True):
        for row, network in enumerate(networks):
            bars = [
                (runs, colour)
                for system, colour in zip(SYSTEMS, COLOURS, strict=True)
                if (runs := groups.get((fault, network, system)))
            ]
            for place, (runs, colour) in enumerate(bars):
                outages = [run["outage_ms"] for run in runs]
                y = row + (place - (len(bars) - 1) / 2) * 0.14
                axes.barh(y, median(outages), height=0.12, color=colour)
                axes.hlines(y, median(outages), max(outages), color="black", linewidth=0.8)
                label = _median_outage(runs) + ", loops" * any(run["looped"] for run in runs)
                axes.text(max(outages) * 1.15, y, label, va="center", fontsize=8)
        axes.set(title=title.capitalize(), xscale="log", xlim=(1, 2e6))
        axes.set_xlabel("Outage (bar: median; line: to the worst)")
        axes.set_xticks([10**n for n in range(6)], [_time(10**n) for n in range(6)])
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(networks)), networks)
    panels[0].invert_yaxis()
    keys = [Line2D([], [], color=colour, linewidth=8) for colour in COLOURS]
    titles = [system.title for system in SYSTEMS.values()]
    figure.legend(keys, titles, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=120)


def _recovery(results: Sequence[Result]) -> Iterator[str]:
    returns = [{**r, **r["return"], "fault": "return"} for r in results if "return" in r]
    groups = _groups([*results, *returns], "recovery", "network", "fault", "system")
    rows = []
    for network, fault in dict.fromkeys(key[:2] for key in groups):
        ours = groups.get((network, fault, "spantree"))
        for system in SYSTEMS:
            if runs := groups.get((network, fault, system)):
                worst = max(runs, key=lambda run: run["outage_ms"])
                loops = [run["looped"] for run in runs if run["looped"]]
                ratio = (
                    f"{_middle(runs, 'outage_ms') / _middle(ours, 'outage_ms'):,.1f}"
                    if ours
                    else ""
                )
                looped = f"{len(loops)}, up to {max(loops):,} frames" if loops else "0"
                figures = _median_outage(runs), _median_outage([worst]), ratio, looped
                idle = _time(_middle(runs, "idle_ms"))
                title = (FAULTS | SILENT_FAULTS | CONTROLLER_FAULTS).get(fault, "link returns")
                rows.append((network, title, SYSTEMS[system].title, len(runs), *figures, idle))
    headings = (
        "network, fault, system, runs, median, worst, times Spantree's, runs that looped, idle"
    )
    return _table(headings, rows)


def _moves(results: Sequence[Result]) -> Iterator[str]:
    rows = [
        (network, SYSTEMS[system].title, len(runs), runs[0]["moved"], *figures)
        for (network, system), runs in _groups(results, "moves", "network", "system").items()
        for figures in [(f"{_middle(runs, 'reached'):.0f}", min(run["reached"] for run in runs))]
    ]
    return _table("network, system, runs, moved, reached a second later (median), worst", rows)


def _startup(results: Sequence[Result]) -> Iterator[str]:
    rows = [
        (*key, len(runs), *_spread(runs, "converged_s"), *_spread(runs, "pingall_s"))
        for key, runs in _groups(results, "startup", "network").items()
    ]
    return _table("network, runs, converged (median), worst, pingall done (median), worst", rows)


def _footprint(results: Sequence[Result]) -> Iterator[str]:
    rows = [
        (
            *key,
            f"{r['pings'] - r['lost']}/{r['pings']}",
            f"{r['memory_mb']:.0f} MB",
            f"{r['idle_cpu_percent']:.1f}%",
            r["changes_under_load"],
        )
        for key, runs in _groups(results, "footprint", "network").items()
        for r in runs
    ]
    return _table(
        "network, pings answered, peak memory, idle load of one core, port changes on busy cores",
        rows,
    )


def _command(results: Sequence[Result]) -> Iterator[str]:
    groups = _groups(results, "command", "network")
    rows = [(*key, len(runs), *_spread(runs, "seconds")) for key, runs in groups.items()]
    return _table("network, runs, median, worst", rows)


def _growth(results: Sequence[Result]) -> Iterator[str]:
    rows = [
        (*key, _spread(runs, "seconds")[0], f"{_middle(runs, 'memory_mb'):.0f} MB")
        for key, runs in _groups(results, "growth", "bridges", "mstis").items()
    ]
    return _table("bridges, MSTIs, time to load and converge, peak memory", rows)


def _groups(results: Iterable[Result], measure: str, *keys: str) -> dict[Any, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        if result["measure"] == measure and "error" not in result:
            groups[tuple(result[key] for key in keys)].append(result)
    return dict(groups)


def _table(headings: str, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    if rows:
        names = headings.split(", ")
        for row in names, ["---"] * len(names), *rows:
            yield f"| {' | '.join(map(str, row))} |"


def _middle(runs: Sequence[Result], key: str) -> float:
    return float(median(run[key] for run in runs))


def _spread(runs: Sequence[Result], key: str) -> tuple[str, str]:
    return _time(1000 * _middle(runs, key)), _time(1000 * max(run[key] for run in runs))


def _median_outage(runs: Sequence[Result]) -> str:
    """A run that never recovered gives only a lower bound, and so may the median."""
    unfinished = sum(not run["recovered"] for run in runs)
    return "over " * (2 * unfinished >= len(runs)) + _time(_middle(runs, "outage_ms"))


def _time(milliseconds: float) -> str:
    return f"{milliseconds:.0f} ms" if milliseconds < 1000 else f"{milliseconds / 1000:.3g} s"
