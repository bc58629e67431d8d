"""The flags that `lab`, `failtest` and `controller` share."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from controller.api.address import Address
    from controller.config import Network
    from topologies.lab.lab import Lab

NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A network file, a folder of configurations, an eNSP .topo, a .graphml or .gml, "
        "or a shape such as ring,4.",
    ),
]
Mode = Annotated[
    Literal["stp", "rstp", "mstp", "pvst"] | None,
    typer.Option(case_sensitive=False, help="The protocol of bridges that name none."),
]
Kind = Annotated[
    Literal["spantree", "linux", "ovs-stp", "ovs-rstp"] | None,
    typer.Option(case_sensitive=False, help="The kind of bridges that name none."),
]
Accelerate = Annotated[
    bool | None,
    typer.Option(
        "--accelerate/--no-accelerate", help="Look ahead on failures, or run the plain protocol."
    ),
]
Framework = Annotated[
    Literal["ryu", "os-ken"] | None,
    typer.Option(envvar="SPANTREE_FRAMEWORK", help="By default, Ryu if it is installed."),
]
Datapath = Annotated[
    Literal["kernel", "user"] | None,
    typer.Option(help="Open vSwitch's datapath. By default, the kernel's if there is one."),
]
Apps = Annotated[
    list[str] | None,
    typer.Option(
        "--app", metavar="APP", help="Run this Ryu app too: a module or a file. Can be repeated."
    ),
]
ObserveLinks = Annotated[
    bool, typer.Option("--observe-links", help="Turn on Ryu's link discovery, for routing apps.")
]
Forwarding = Annotated[
    Literal["auto", "app", "spantree"] | None,
    typer.Option(help="Who forwards, beside an app. By default, as SPANTREE_FORWARDING says."),
]
Standby = Annotated[
    bool, typer.Option("--standby", help="Start etcd and a second controller, ready to take over.")
]
Log = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Append the controller's log to this file.")
]


def say(text: str) -> None:
    print(f"*** {text}", file=sys.stderr, flush=True)


def load(text: str, **flags: object) -> "Network":
    """The network, with each flag that was given as a default."""
    from topologies.networks import resolve

    network = resolve(text)
    for warning in network.warnings:
        print(warning, file=sys.stderr)
    defaults = {key: value for key, value in flags.items() if value is not None}
    return network.with_defaults(**defaults) if defaults else network


def api_address() -> "Address | None":
    from controller.api.address import configured
    from controller.config import ConfigError

    try:
        return configured()
    except ValueError as error:
        raise ConfigError(str(error)) from None


def make_lab(
    text: str,
    network: "Network",
    framework: str | None,
    datapath: str | None,
    log: Path | None,
    apps: list[str] | None,
    observe_links: bool,
    standby: bool,
    forwarding: str | None = None,
) -> "Lab":
    from controller.config import ConfigError
    from topologies.lab import launcher
    from topologies.lab.lab import Lab, Options
    from topologies.lab.system import exit_on_termination
    from topologies.networks import source_of

    if log:
        try:
            log.open("a").close()
        except OSError as error:
            raise ConfigError(f"--log {log}: {error.strerror}") from None
    exit_on_termination()
    # A lab cannot do without the API, so "off" leaves it at its usual address.
    named = [launcher.APP, *map(launcher.find_app, apps or ())]
    passed = ["--observe-links"] * observe_links
    options = Options(
        source_of(text), framework, datapath, named, passed, api_address(), log, standby
    )
    return Lab(network, replace(options, forwarding=forwarding), say)


def require_traffic(lab: "Lab") -> None:
    from controller.config import ConfigError

    vlans = [host.vlan for host in lab.plan.hosts.values()]
    if len(set(vlans)) == len(vlans):
        raise ConfigError("a test needs two hosts in one VLAN; add them under `hosts`")
