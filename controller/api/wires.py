"""The real cabling, which a lab or the simulator knows and can cut. A bare controller has none."""

import json
import os
from typing import TYPE_CHECKING, Any, Protocol, TypedDict, cast

from controller.api.errors import ApiError

if TYPE_CHECKING:
    from controller.config import Network, Wiring

LAB_TIMEOUT = 5.0
MAX_ANSWER = 8 << 20


class Cable(TypedDict):
    ends: list[str]  # "s1:2"
    up: bool


class HostPlace(TypedDict):
    at: str
    vlan: int | None


class Cabling(TypedDict):
    links: list[Cable]
    hosts: dict[str, HostPlace]
    kinds: dict[str, str]  # of the bridges that are not Spantree's
    off: list[str]  # the bridges that are switched off


class Wires(Protocol):
    """Each method raises ApiError where it cannot do as asked."""

    def describe(self) -> Cabling: ...

    def set_link(self, end: str, up: bool) -> None: ...

    def set_power(self, bridge: str, on: bool) -> None: ...


def cabling_of(wiring: "Wiring", network: "Network | None" = None) -> Cabling:
    """A network file's wiring. Whether a link is up is then left to its ports."""
    kinds = {name: network.kind(name) for name in network.names()} if network else {}
    return {
        "links": [
            {"ends": [f"{bridge}:{port}" for bridge, port in link], "up": True}
            for link in wiring.links
        ],
        "hosts": {
            name: {"at": f"{host.bridge}:{host.port}", "vlan": host.vlan}
            for name, host in wiring.hosts.items()
        },
        "kinds": {name: kind for name, kind in kinds.items() if kind != "spantree"},
        "off": [],
    }


def lab_wires() -> Wires | None:
    path = os.environ.get("SPANTREE_LAB_SOCKET")
    return LabSocket(path) if path else None


class LabSocket:
    """The lab answers one line of JSON on each connection."""

    def __init__(self, path: str) -> None:
        self._path = path

    def describe(self) -> Cabling:
        return cast(Cabling, self._ask({"op": "wiring"}))

    def set_link(self, end: str, up: bool) -> None:
        self._ask({"op": "restore" if up else "cut", "end": end})

    def set_power(self, bridge: str, on: bool) -> None:
        self._ask({"op": "on" if on else "off", "bridge": bridge})

    def _ask(self, question: dict[str, str]) -> Any:
        from eventlet.green import socket  # not above: the SVG picture needs no eventlet

        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(LAB_TIMEOUT)
                connection.connect(self._path)
                connection.sendall(json.dumps(question).encode() + b"\n")
                with connection.makefile("rb") as stream:
                    answer = json.loads(stream.readline(MAX_ANSWER))
        except (OSError, ValueError) as error:
            raise ApiError(f"the lab does not answer ({error})", 502) from None
        if "error" in answer:
            raise ApiError(str(answer["error"]), 404)
        return answer
