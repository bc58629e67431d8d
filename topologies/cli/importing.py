"""`spantree import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def import_project(
    project: Annotated[
        Path,
        typer.Argument(
            metavar="PROJECT", help="An eNSP .topo, or a .graphml or .gml file.", readable=False
        ),
    ],
) -> None:
    """Print an eNSP project, or a graph, as a network file."""
    from controller.config.files import dump_document, without_secrets
    from topologies.importers import load_project

    network = load_project(project)
    for warning in network.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    text = dump_document(without_secrets(network.document))
    sys.stdout.buffer.write(text.encode())  # a network file is UTF-8 anywhere
