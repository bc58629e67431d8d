"""`spantree attach`."""

from typing import Annotated

import typer


def attach(
    bridges: Annotated[
        list[str], typer.Argument(metavar="BRIDGE...", help="Bridges of this machine.")
    ],
    controller: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TARGET",
            help="Where Spantree listens; may be repeated. By default a bridge keeps its "
            "controllers, and one with none gets tcp:127.0.0.1:6653.",
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Even if a bridge would lose its VLANs or bonds, or this machine be cut off.",
        ),
    ] = False,
) -> None:
    """Make existing Open vSwitch bridges fit for Spantree, and point them at it."""
    from topologies.lab import attaching

    try:
        print(*attaching.attach(bridges, controller or (), force=force), sep="\n")
    except attaching.Refusal as refusal:
        for line in refusal.lines:
            print(line, flush=True)
        raise
