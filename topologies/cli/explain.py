"""`spantree explain` and `spantree path`."""

from typing import Annotated

import typer

from controller.text import printable
from topologies.cli.places import (
    CutOption,
    KillOption,
    ModeOption,
    NetworkOption,
    bad_names_refused,
    port_of,
    settled_simulator,
)


def explain(
    place: Annotated[str, typer.Argument(help="A port, such as s3:2 or s3:g0/0/2, or a bridge.")],
    network: NetworkOption = None,
    tree: Annotated[int | None, typer.Option(help="An MSTI or, in pvst mode, a VLAN.")] = None,
    cut: CutOption = None,
    kill: KillOption = None,
    mode: ModeOption = None,
) -> None:
    """Say why a port has its role and state, or why a bridge is or is not the root."""
    with bad_names_refused():
        bridge, colon, port = place.partition(":")
        if network is None:
            named = "interface" if port.strip("0123456789") else "port"
            if colon and not port:
                raise LookupError(f"'{place}' is no port; write BRIDGE:PORT, such as s1:2")
            query = {"bridge": bridge, named: port or None, "tree": tree}
            _ask("/api/explain", bool(cut or kill or mode), query)
            return
        from controller.insight.explain import explain_port, explain_root

        simulator = settled_simulator(network, cut, kill, mode)
        if colon:
            _say(explain_port(simulator.fabric, *port_of(simulator, place), tree))
        else:
            _say(explain_root(simulator.fabric, bridge, tree))


def path(
    start: Annotated[str, typer.Argument(help="A host, a bridge or a port.")],
    end: Annotated[str, typer.Argument(help="Likewise.")],
    network: NetworkOption = None,
    vlan: Annotated[int | None, typer.Option(help="Default: the first host's.")] = None,
    cut: CutOption = None,
    kill: KillOption = None,
    mode: ModeOption = None,
) -> None:
    """Show the way that frames take between two places."""
    with bad_names_refused():
        if network is None:
            _ask("/api/path", bool(cut or kill or mode), {"from": start, "to": end, "vlan": vlan})
            return
        from controller.insight.paths import explain_path

        simulator = settled_simulator(network, cut, kill, mode)
        places = (simulator.runtime.locate(start), simulator.runtime.locate(end))
        _say(explain_path(simulator.fabric, *places, vlan))


def _ask(route: str, simulated: bool, query: dict[str, str | int | None]) -> None:
    from controller.api import client

    if simulated:
        raise LookupError("--mode, --cut and --kill are for a simulation; name one with --network")
    _say(client.get(route, address=None, **query)["sentences"])


def _say(sentences: list[str]) -> None:
    for sentence in sentences:
        print(printable(sentence))
