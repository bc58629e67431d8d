"""The other apps in this process: which of them sent a message, and what that tells of it."""

import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from controller import events
from controller.apps.forwarding import Forwarding
from controller.apps.proxy import translation
from controller.apps.proxy.app_switch import is_link_discovery
from controller.apps.proxy.stp_library import Stp
from controller.framework import hooks
from controller.framework.binding import App, app_manager, ofp, ofp_event, parser


class Roster:
    def __init__(self, own: App, forwarding: Forwarding) -> None:
        self._forwarding = forwarding
        self.apps: dict[str, Any] = {
            name: app
            for name, app in app_manager.SERVICE_BRICKS.items()
            if app is not own and name != ofp_event.NAME and not isinstance(app, Stp)
        }
        self.displaced: set[str] = set()  # those that number their tables as we do
        self._by_module = {
            module: name for name, app in self.apps.items() for module in _modules(app)
        }
        for name, app in self.apps.items():
            if _uses_our_events(app):
                forwarding.knows_us(name)

    def sender(self) -> str:
        """The app that is calling. It may do so from a thread or a REST handler of its own."""
        app, _ = hooks.handling.get()
        if app is not None and app.name in self.apps:
            return str(app.name)
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_globals.get("__name__") not in self._by_module:
            frame = frame.f_back
        return self._by_module[frame.f_globals["__name__"]] if frame else next(iter(self.apps))

    def judge(self, sender: str, message: Any) -> None:
        ports = translation.outputs(message)
        if translation.floods(ports) and not is_link_discovery(message):
            self._forwarding.forwards(sender, "floods")
        if not isinstance(message, parser.OFPFlowMod):
            return
        if translation.is_in_our_tables(message):
            self.displaced.add(sender)
            self._forwarding.knows_nothing(sender)
        elif translation.hands_back(message) and sender not in self.displaced:
            self._forwarding.knows_us(sender)
        catches_all = ofp.OFPP_CONTROLLER in ports and not translation.match_of(message)
        if catches_all and any(map(_takes_packet_ins, self._unaware_or(sender))):
            self._forwarding.forwards(sender, "handles table misses")

    def _unaware_or(self, sender: str) -> list[Any]:
        """One app may install the table-miss flow for another, but not for one that knows us."""
        return [
            app for name, app in self.apps.items() if name == sender or not _uses_our_events(app)
        ]


def _modules(app: Any) -> Iterator[str]:
    return (kind.__module__ for kind in type(app).__mro__ if kind not in App.__mro__)


def _takes_packet_ins(app: Any) -> bool:
    return any(kind.__name__.endswith("PacketIn") for kind in app.event_handlers)


def _uses_our_events(app: Any) -> bool:
    imported = (vars(sys.modules[name]).values() for name in _modules(app) if name in sys.modules)
    return any(
        value is events or (isinstance(value, type) and value.__module__ == events.__name__)
        for values in (app.event_handlers, *imported)
        for value in values
    )
