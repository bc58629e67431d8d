"""`spantree failtest`."""

import json
import secrets
from typing import TYPE_CHECKING, Annotated, Literal, NoReturn

import typer

from controller.text import printable
from topologies.cli import lab_options as flags

if TYPE_CHECKING:
    from topologies.lab.failures import Manner, Outcome, Phase
    from topologies.lab.lab import Lab

HEADINGS = ("Fault", "Outage", "Looped", "On repair", "Looped", "Result")


def failtest(
    network: flags.NetworkArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    silent: Annotated[
        bool, typer.Option("--silent", help="Lose all frames, but keep the carrier.")
    ] = False,
    one_way: Annotated[
        bool, typer.Option("--one-way", help="Silence each link in each direction in turn.")
    ] = False,
    only: Annotated[
        Literal["links", "switches", "controllers"] | None, typer.Option(help="Fail only these.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(
            "--random",
            metavar="N",
            min=1,
            help="In place of each fault in turn, take N steps of an operator's at random.",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Take the same random steps as an earlier run.")
    ] = None,
    mode: flags.Mode = None,
    accelerate: flags.Accelerate = None,
    kind: flags.Kind = None,
    framework: flags.Framework = None,
    datapath: flags.Datapath = None,
    log: flags.Log = None,
    app: flags.Apps = None,
    observe_links: flags.ObserveLinks = False,
    standby: flags.Standby = False,
    forwarding: flags.Forwarding = None,
) -> None:
    """Fail and repair each link and switch in a live lab, under traffic. Needs root.

    The exit status is 1 if a frame looped, or if traffic that had a way did not return. With
    --random it is also 1 if VLANs met, or if the controller reported what was not so.
    """
    from topologies.lab import failures

    if steps and (silent or one_way or only):
        raise typer.BadParameter(
            "--random chooses its own faults: no --silent, --one-way or --only"
        )
    if seed is not None and not steps:
        raise typer.BadParameter("--seed needs --random")
    if one_way and only == "switches":
        raise typer.BadParameter("--one-way applies to links only")
    if only == "controllers" and not standby:
        raise typer.BadParameter("--only controllers needs --standby")
    manner: Manner = "one-way" if one_way else "silent" if silent else "down"
    loaded = flags.load(network, mode=mode, accelerate=accelerate, kind=kind)
    lab = flags.make_lab(
        network, loaded, framework, datapath, log, app, observe_links, standby, forwarding
    )
    flags.require_traffic(lab)
    if steps:
        _soak(lab, steps, secrets.randbelow(10**6) if seed is None else seed, as_json=as_json)
    faults = [f for f in failures.faults(lab.plan, manner) if not only or only.startswith(f.kind)]

    def print_row(first: str, *cells: str) -> None:
        figures = "".join(f"{cell:>11}" for cell in cells[:-1])
        typer.echo(f"{first:<{width}}{figures}  {cells[-1]}", err=as_json)

    outcomes = []
    with lab:
        flags.say("Waiting for the spanning tree")
        lab.wait_converged()
        if standby and only in (None, "controllers"):
            faults += failures.controller_faults(lab)
        width = max((len(f"{fault.kind} {fault.name}") for fault in faults), default=0)
        print_row(*HEADINGS)
        for fault in faults:
            outcomes.append(failures.try_fault(lab, fault, manner))
            print_row(*_cells(outcomes[-1]))

    failed = sum(outcome["result"] not in ("ok", "partition") for outcome in outcomes)
    if as_json:
        print(json.dumps({"passed": not failed, "manner": manner, "faults": outcomes}, indent=2))
    else:
        print(f"{failed} of {len(outcomes)} faults led to a loop or were not recovered from.")
    raise typer.Exit(1 if failed else 0)


def _soak(lab: "Lab", steps: int, seed: int, *, as_json: bool) -> NoReturn:
    from topologies.lab.soak.run import soak

    with lab:
        flags.say("Waiting for the spanning tree")
        lab.wait_converged()
        if lab.vswitchd is None:
            flags.say("Open vSwitch is the system's, so it is neither stalled nor restarted")
        flags.say(f"Taking {steps} steps with seed {seed}")
        result = soak(lab, steps, seed, lambda line: typer.echo(line, err=as_json))
    if as_json:
        print(json.dumps(result, indent=2))
    elif result["passed"]:
        print(
            f"All {steps} steps passed, with seed {seed}. None of {result['frames']} frames looped."
        )
        print(
            f"Second copies of frames that were on their way in a change: {result['on_their_way']}"
        )
    else:
        print(
            printable(f"Wrong after step {result['taken']}, {result['wrong']}: {result['detail']}")
        )
        print(f"To take the same steps again: --random {steps} --seed {seed}")
        print(
            printable(f"The steps, the flows, the cache and the logs are in {result['evidence']}")
        )
    raise typer.Exit(0 if result["passed"] else 1)


def _cells(outcome: "Outcome") -> list[str]:
    def figures(phase: "Phase") -> list[str]:
        outage = "-" if phase["outage_ms"] is None else f"{phase['outage_ms']:.0f} ms"
        return [outage if phase["recovered"] else f">{outage}", str(phase["looped"])]

    result = outcome["result"]
    if outcome["cut_off"]:
        result += f" (no way to {', '.join(outcome['cut_off'])})"
    name = f"{outcome['kind']} {outcome['fault']}"
    return [name, *figures(outcome["failure"]), *figures(outcome["repair"]), result]
