"""The private socket through which the controller's page reads the wiring and cuts links.

One JSON line in, one out: {"op": "wiring"}, {"op": "cut" or "restore", "end": "s1:1"}, or
{"op": "off" or "on", "bridge": "s1"}.
"""

import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread

from topologies.errors import LabError
from topologies.lab.cables import Cables
from topologies.lab.plan import End, Plan

MAX_REQUEST = 4096


@contextmanager
def serving(path: Path, plan: Plan, cables: Cables) -> Iterator[None]:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        thread = Thread(target=_serve, args=(listener, plan, cables), daemon=True)
        thread.start()
        try:
            yield
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()


def _serve(listener: socket.socket, plan: Plan, cables: Cables) -> None:
    off: set[str] = set()
    while True:
        try:
            connection, _ = listener.accept()
        except OSError:
            return
        with suppress(OSError), connection, connection.makefile("rb") as reader:
            connection.settimeout(2)
            try:
                answer = _answer(json.loads(reader.readline(MAX_REQUEST)), plan, cables, off)
            except (ValueError, RecursionError):
                answer = {"error": "a request is one line of JSON"}
            except (LookupError, LabError) as error:
                answer = {"error": str(error)}
            connection.sendall(json.dumps(answer).encode() + b"\n")


def _answer(request: object, plan: Plan, cables: Cables, off: set[str]) -> dict[str, object]:
    match request:
        case {"op": "wiring"}:
            return {**_wiring(plan, cables), "off": sorted(off)}
        case {"op": "cut", "end": str(end)}:
            cables.cut([plan.end(end)])
        case {"op": "restore", "end": str(end)}:
            cables.restore([plan.end(end)])
        case {"op": "off", "bridge": str(bridge)}:
            cables.cut(_ends_of(plan, bridge))
            off.add(bridge)
        case {"op": "on", "bridge": str(bridge)}:
            off.discard(bridge)
            cables.restore(e for e in _ends_of(plan, bridge) if plan.peers[e].node not in off)
        case _:
            return {"error": "'op' is wiring, cut or restore with an 'end', or off or on"}
    return {"ok": True}


def _ends_of(plan: Plan, bridge: str) -> list[End]:
    if bridge not in plan.bridges:
        raise LookupError(f"there is no bridge {bridge!r}")
    return [end for end in plan.peers if end.node == bridge]


def _wiring(plan: Plan, cables: Cables) -> dict[str, object]:
    working = cables.working()
    return {
        "links": [
            {"ends": list(map(str, link)), "up": working.issuperset(link)} for link in plan.links
        ],
        "hosts": {name: {"at": str(h.at), "vlan": h.vlan} for name, h in plan.hosts.items()},
        "kinds": {name: plan.network.kind(name) for name in plan.foreign()},
    }
