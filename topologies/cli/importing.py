"""`spantree import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def import_project(
    project: Annotated[
        Path,
        typer.Argument(
            metavar="PROJECT",
            help="A folder of configurations, an eNSP .topo, or a .graphml or .gml file.",
            readable=False,
        ),
    ],
) -> None:
    """Print a folder of configurations, an eNSP project or a graph as a network file."""
    from topologies.importers import read_project

    found = read_project(project)
    for warning in found.network.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    sys.stdout.buffer.write(found.file_text().encode())  # a network file is UTF-8 anywhere
