"""`spantree check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def check(
    file: Annotated[Path, typer.Argument(help="A network file, in YAML or JSON.", readable=False)],
    dump: Annotated[
        bool,
        typer.Option(
            "--dump", help="Print the file as it was understood, commands turned to keys."
        ),
    ] = False,
) -> None:
    """Validate a network file."""
    from controller.config import dump_network, load_network
    from controller.text import printable

    network = load_network(file)
    for warning in network.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if dump:
        print(dump_network(network), end="")
        return
    links, hosts = network.wiring()
    counts = {"bridge": len(network.names()), "link": len(links), "host": len(hosts)}
    contents = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    print(f"{printable(str(file))} is valid: {contents}")
