"""`spantree show`."""

import json
from typing import Annotated

import typer


def show(
    bridge: Annotated[str | None, typer.Argument(help="Only this bridge.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the state as JSON.")] = False,
    page: Annotated[
        bool, typer.Option("--page", help="Print the page's address, with your token, instead.")
    ] = False,
) -> None:
    """Show the running controller's trees, roles and states."""
    from controller.api import client
    from topologies.report import print_state

    if page:
        print(client.page_url())
    elif as_json:
        print(json.dumps(client.state(bridge), indent=2))
    else:
        print_state(client.state(bridge))
