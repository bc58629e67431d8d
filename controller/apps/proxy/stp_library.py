"""Serves programs that were written for Ryu's `stplib`, in place of that library."""

import sys
from collections.abc import Iterator
from types import ModuleType, SimpleNamespace
from typing import Any, ClassVar

from controller.apps.stp_config import StpConfig
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event, enforced_state
from controller.fabric.model import End
from controller.framework.binding import PACKAGE, App, EventBase, app_manager, ofp
from controller.protocol.settings import OWN_PORT
from controller.runtime import Runtime

PORT_STATE_DISABLE, PORT_STATE_BLOCK, PORT_STATE_LISTEN, PORT_STATE_LEARN, PORT_STATE_FORWARD = (
    range(5)
)
DESIGNATED_PORT, ROOT_PORT, NON_DESIGNATED_PORT = range(3)

_STATES = {
    "listening": PORT_STATE_LISTEN,
    "learning": PORT_STATE_LEARN,
    "forwarding": PORT_STATE_FORWARD,
}
_ROLES = {"root": ROOT_PORT, "alternate": NON_DESIGNATED_PORT, "backup": NON_DESIGNATED_PORT}
_EVENT_NAMES = ("EventTopologyChange", "EventPortStateChange", "EventPacketIn")
_REQUIRED_APP = ["controller.app"]  # the launcher loads it for any app that has `Stp` as a context


class EventTopologyChange(EventBase):
    """The tree has changed, so what was learned at this switch may be wrong."""

    dp: Any


class EventPortStateChange(EventBase):
    dp: Any
    port_no: int
    port_state: int


class EventPacketIn(EventBase):
    """A packet-in that is no BPDU, from a port that forwards."""

    msg: Any


class Stp(App):
    """The context. Only `set_config` and `bridge_list` are for the program."""

    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__()
        self.name = "stplib"
        self._EVENTS = [getattr(library, name) for library in _libraries() for name in _EVENT_NAMES]
        self._config = StpConfig()
        self._fabric: Fabric | None = None
        self._datapaths: dict[int, Any] = {}
        self._told: dict[tuple[int, int], int] = {}

    def set_config(self, config: dict[int, Any]) -> None:
        self._config.set(config)

    @property
    def bridge_list(self) -> dict[int, Any]:
        """To read only: by datapath ID, each bridge's `dp`, `is_root_bridge` and `ports`."""
        return {dpid: self._bridge(dp) for dpid, dp in self._datapaths.items() if dp.is_active}

    def attach(self, runtime: Runtime) -> None:
        self._fabric = runtime.fabric
        runtime.adjustments.append(self._config.applied)
        self._config.on_change = lambda: runtime.take(runtime.network)

    # Each of these returns the events that the program is to get.

    def connected(self, datapath: Any) -> list[EventBase]:
        self._datapaths[datapath.id] = datapath
        self._told = {place: s for place, s in self._told.items() if place[0] != datapath.id}
        return self._port_events(datapath)

    def port_changed(self, datapath: Any, event: Event) -> list[EventBase]:
        known = self._datapaths.get(datapath.id) is datapath
        return self._port_events(datapath, event.port) if known else []

    def topology_changed(self, datapath: Any) -> list[EventBase]:
        return _events("EventTopologyChange", dp=datapath)

    def packet_in(self, message: Any) -> list[EventBase]:
        return _events("EventPacketIn", msg=message)

    def _port_events(self, datapath: Any, only: int | None = None) -> list[EventBase]:
        events = []
        for number, _, state in self._ports(datapath.id, only):
            if self._told.get((datapath.id, number)) != state:
                self._told[datapath.id, number] = state
                fields = {"dp": datapath, "port_no": number, "port_state": state}
                events += _events("EventPortStateChange", **fields)
        return events

    def _bridge(self, datapath: Any) -> SimpleNamespace:
        ports = {
            number: SimpleNamespace(role=role, state=state, ofport=datapath.ports.get(number))
            for number, role, state in self._ports(datapath.id)
        }
        is_root = all(port.role != ROOT_PORT for port in ports.values())
        return SimpleNamespace(dp=datapath, ports=ports, is_root_bridge=is_root)

    def _ports(self, dpid: int, only: int | None = None) -> Iterator[tuple[int, int, int]]:
        """Each interface with its role and state in its first tree, in the library's terms."""
        switch = self._fabric.switches.get(dpid) if self._fabric else None
        ends: list[End] = list(switch.ends.values()) if switch else []
        for end in (end for end in ends if end.number != OWN_PORT):
            first = next(end.switch.bridge.tree_ports(end.number), None)
            if self._fabric and first and end.port and only in (None, end.number):
                state = enforced_state(self._fabric.gates.ordered(end), *first)
                code = _STATES.get(state, PORT_STATE_BLOCK) if end.usable else PORT_STATE_DISABLE
                for number in end.port.settings.members or (end.number,):
                    yield number, _ROLES.get(first[1].role, DESIGNATED_PORT), code


def contexts() -> list[Stp]:
    return [app for app in app_manager.SERVICE_BRICKS.values() if isinstance(app, Stp)]


def _framework_library() -> ModuleType | None:
    return sys.modules.get(f"{PACKAGE}.lib.stplib")


def _libraries() -> list[ModuleType]:
    """A program subscribes to the event classes of whichever module it imported."""
    theirs = _framework_library()
    return [sys.modules[__name__], *([theirs] if theirs else [])]


def _events(name: str, **fields: object) -> list[EventBase]:
    events = [object.__new__(getattr(library, name)) for library in _libraries()]
    for event in events:
        vars(event).update(fields)
    return events


def take_over(apps: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Has the launcher start our `Stp` wherever it would have started the framework's."""
    if (library := _framework_library()) is None:
        return
    for name in [name for name, app in apps.items() if app is library.Stp]:
        del apps[name]
    for name, context in wanted.items():
        if context is library.Stp:
            wanted[name] = Stp
        elif library.Stp in context.__bases__:
            context.__bases__ = tuple(Stp if b is library.Stp else b for b in context.__bases__)
