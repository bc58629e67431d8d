"""`spantree lab`."""

import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from topologies.cli import lab_options as flags
from topologies.cli.lab_options import say
from topologies.errors import GaveUp

if TYPE_CHECKING:
    from topologies.lab.lab import Lab


def lab(
    network: flags.NetworkArgument,
    test: Annotated[
        Literal["pingall", "failover"] | None,
        typer.Option(
            case_sensitive=False,
            help="Run this in place of the prompt. failover pings, cuts a link and pings again.",
        ),
    ] = None,
    wait: Annotated[
        bool, typer.Option(help="Wait for the tree to converge, or go on at once and watch it.")
    ] = True,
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
    """Start Open vSwitch, the controller and Mininet together. Needs root."""
    from topologies.lab import checks
    from topologies.lab.prompt import Prompt

    loaded = flags.load(network, mode=mode, accelerate=accelerate, kind=kind)
    running = flags.make_lab(
        network, loaded, framework, datapath, log, app, observe_links, standby, forwarding
    )
    if test:
        flags.require_traffic(running)
    with running:
        _announce_pages(running)
        if wait:
            _converge(running, must=test is not None)
        if test is None:
            say("Try pingall, show, cut s1:1, explain s2:1, shell s1 or help; exit ends the lab")
            Prompt(running)
        elif not {"pingall": checks.pingall, "failover": checks.failover}[test](running):
            raise typer.Exit(1)


def _announce_pages(running: "Lab") -> None:
    from controller.api import client
    from controller.api.address import VARIABLE, Address

    for controller in running.controllers.values():
        controller.wait_answering()
        say(f"The page is at {client.page_url(controller.api)}")
        if controller.api.reachable() != Address():
            say(f"For `spantree show` from another terminal, set {VARIABLE}={controller.api}")


def _converge(running: "Lab", *, must: bool) -> None:
    slow = any(map(running.plan.is_classic, running.plan.bridges))
    say("Waiting for the spanning tree" + (" (classic STP takes 2 x Forward Delay)" * slow))
    began = time.monotonic()
    try:
        running.wait_converged()
    except GaveUp as error:
        if must:
            raise
        say(f"Not converged: {error}; `show` tells how far it got")
    else:
        say(f"Converged after {time.monotonic() - began:.1f} s")
