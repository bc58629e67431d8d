"""What `simulate`, `explain` and `path` share: naming ports, and a simulated network."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from controller.text import printable

if TYPE_CHECKING:
    from controller.config import Network
    from topologies.simulator import Simulator

NetworkOption = Annotated[
    str | None,
    typer.Option(help="Simulate this file or shape, instead of asking the running controller."),
]
ModeOption = Annotated[
    str | None, typer.Option(help="stp, rstp, mstp or pvst, for bridges that set none.")
]
CutOption = Annotated[
    list[str] | None, typer.Option(metavar="BRIDGE:PORT", help="Take this port's link down.")
]
KillOption = Annotated[
    list[str] | None, typer.Option(metavar="BRIDGE", help="Switch this bridge off.")
]


@contextmanager
def bad_names_refused() -> Iterator[None]:
    try:
        yield
    except LookupError as error:
        if type(error) is not LookupError:
            raise
        typer.echo(f"spantree: {printable(str(error))}", err=True)
        raise typer.Exit(2) from None


def port_of(simulator: "Simulator", text: str) -> tuple[str, int]:
    bridge, _, port = text.partition(":")
    return bridge, simulator.runtime.network.port_number(bridge, port)


def cable_at(simulator: "Simulator", text: str) -> tuple[str, int]:
    from controller.config.interfaces import aggregate_number

    if aggregate_number(text.partition(":")[2]) is not None:
        raise LookupError(f"'{text}' is an aggregate; name each of its members")
    return simulator.place(*port_of(simulator, text))


def start_simulator(network: "str | Network", **defaults: object) -> "Simulator":
    from topologies.networks import resolve
    from topologies.simulator import Simulator

    # A simulation only grows, so frequent collections would make its time quadratic.
    gc.set_threshold(100_000, 50, 100)
    resolved = resolve(network) if isinstance(network, str) else network
    for warning in resolved.warnings:
        typer.echo(warning, err=True)
    given = {key: value for key, value in defaults.items() if value is not None}
    return Simulator(resolved.with_defaults(**given) if given else resolved)


def settle(simulator: "Simulator") -> None:
    if not simulator.converge():
        typer.echo(f"spantree: the network has not converged after {simulator.now:.0f} s", err=True)


def settled_simulator(
    network: str, cuts: list[str] | None, kills: list[str] | None, mode: str | None = None
) -> "Simulator":
    simulator = start_simulator(network, mode=mode)
    settle(simulator)
    for cut in cuts or ():
        simulator.cut(*cable_at(simulator, cut))
        settle(simulator)
    for kill in kills or ():
        simulator.kill(kill)
        settle(simulator)
    return simulator
