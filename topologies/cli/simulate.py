"""`spantree simulate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.text import printable
from topologies.cli.lab_options import NetworkArgument
from topologies.cli.places import (
    CutOption,
    KillOption,
    ModeOption,
    bad_names_refused,
    cable_at,
    settle,
    start_simulator,
)

if TYPE_CHECKING:
    from topologies.simulator import Simulator
    from topologies.simulator.script import Action


def simulate(
    network: NetworkArgument,
    cut: CutOption = None,
    silence: Annotated[
        list[str] | None,
        typer.Option(metavar="BRIDGE:PORT", help="Let this port's link lose all, carrier intact."),
    ] = None,
    kill: KillOption = None,
    mode: ModeOption = None,
    accelerate: Annotated[
        bool | None, typer.Option(help="Look ahead, or run the plain protocol.", show_default=False)
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the state as JSON.")] = False,
    timeline: Annotated[bool, typer.Option("--timeline", help="List what happened.")] = False,
    each_failure: Annotated[
        bool, typer.Option("--each-failure", help="Then fail each link and bridge in turn.")
    ] = False,
    pcap: Annotated[Path | None, typer.Option(help="Write every BPDU to this file.")] = None,
    svg: Annotated[Path | None, typer.Option(help="Draw the final tree in this file.")] = None,
    tree: Annotated[int | None, typer.Option(help="The MSTI or VLAN to draw.")] = None,
    web: Annotated[bool, typer.Option("--web", help="Serve the page, to play and step.")] = False,
    paused: Annotated[
        bool, typer.Option("--paused", help="As --web, but wait at power-on.")
    ] = False,
    html: Annotated[
        Path | None, typer.Option(help="Write the run to this file, as a page that replays it.")
    ] = None,
) -> None:
    """Run a network in virtual time: converge, apply each failure in turn, converge again, print.

    Cuts come first, then silences, then kills. --paused and --html show the protocol's own steps,
    so they do not look ahead unless --accelerate is given.
    """
    from controller.insight.snapshot import snapshot
    from topologies.simulator import recording, script

    web = web or paused
    if accelerate is None and (paused or html):
        accelerate = False
    simulator = start_simulator(network, mode=mode, accelerate=accelerate)
    moments = recording.Timeline(simulator) if timeline else None
    capture = recording.Capture(simulator) if pcap else None
    with bad_names_refused():
        failures = _failures(simulator, cut or [], silence or [], kill or [])
        if not web or pcap or svg or html:
            script.run(simulator, failures, settle, moments)
        state = snapshot(simulator.fabric)
        if pcap and capture:
            _write(pcap, capture.pcapng())
        if svg:
            from controller.api.drawing.svg import render_svg

            _write(
                svg, render_svg(state, simulator.wiring, tree, simulator.runtime.network).encode()
            )
        if html or web:
            import topologies.ryu_shim  # noqa: F401 (it hides the notices that eventlet prints)
        if html:
            from topologies.simulator.export import export

            _write(html, export(simulator.network, failures, simulator.now).encode())
    if web:
        from topologies.simulator import Simulator
        from topologies.simulator.playback import serve

        serve(Simulator(simulator.network), failures, paused=paused)
        return
    extras: dict[str, object] = {"timeline": list(moments.entries)} if moments else {}
    lines = [*moments.lines(), ""] if moments else []
    if each_failure:
        from topologies.simulator import each_failure as survey

        extras["failures"] = outcomes = survey.survey(simulator)
    if as_json:
        print(json.dumps({**state, **extras}, indent=2 if len(state["bridges"]) <= 100 else None))
    else:
        from topologies.report import print_state

        print("".join(f"{printable(line)}\n" for line in lines), end="")
        print_state(state)
        if each_failure:
            print("", *survey.lines(outcomes), sep="\n")
    raise typer.Exit(0 if state["converged"] else 1)


def _failures(
    simulator: "Simulator", cuts: list[str], silences: list[str], kills: list[str]
) -> list["Action"]:
    from topologies.simulator import script

    return [
        *(script.cut(text, cable_at(simulator, text)) for text in cuts),
        *(script.silence(text, cable_at(simulator, text)) for text in silences),
        *(script.switch_off(simulator.fabric.switch(name).name) for name in dict.fromkeys(kills)),
    ]


def _write(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise LookupError(f"cannot write {path}: {error.strerror}") from None
