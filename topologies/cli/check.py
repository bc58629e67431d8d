"""`spantree check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def check(
    file: Annotated[
        Path,
        typer.Argument(help="A network file, a folder, or one configuration.", readable=False),
    ],
    dump: Annotated[
        bool,
        typer.Option(
            "--dump", help="Print the file as it was understood, commands turned to keys."
        ),
    ] = False,
) -> None:
    """Validate a network file."""
    from controller.config import ConfigError
    from controller.config.files import dump_document, load_network_or_commands, without_secrets
    from controller.config.vendors import descriptions
    from controller.text import printable
    from topologies.importers import is_project, load_project
    from topologies.importers.other_projects import advice_for

    if not is_project(file) and (advice := advice_for(file)):
        raise ConfigError(f"{printable(str(file))} {advice}.")
    network = load_project(file) if is_project(file) else load_network_or_commands(file)
    for warning in network.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if dump:
        public = without_secrets(network.document)
        print(dump_document(public), end="")
        if public != network.document:
            print("# trap_community is left out, since it is a secret")
        return
    links, hosts = network.wiring()
    counts = {"bridge": len(network.names()), "link": len(links), "host": len(hosts)}
    contents = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    print(f"{printable(str(file))} is valid: {contents}")
    for line in descriptions({name: network.keys(name) for name in network.names()}):
        print(printable(line))
