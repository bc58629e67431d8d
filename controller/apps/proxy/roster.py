"""The other apps in this process: which of them sent a message, and what that tells of it."""

import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from controller import events
from controller.apps import actions, numbering, wire
from controller.apps.cautions import Cautions
from controller.apps.forwarding import Forwarding
from controller.apps.proxy.stp_library import Stp
from controller.apps.rewriter import is_link_discovery
from controller.apps.wire import FlowMod, GroupMod, PacketOut, Type
from controller.framework import hooks
from controller.framework.binding import PACKAGE, App, app_manager, ofp, ofp_event
from controller.openflow.flows.sharing import Sharing

_DEAF = "waits for packet-ins that no flow sends (OpenFlow 1.3 needs a table-miss flow for that)"
_ONCE_OURS = range(numbering.HAND_BACK, numbering.HAND_BACK + 9)  # as released


class Roster:
    def __init__(
        self, own: App, forwarding: Forwarding, sharing: Sharing, cautions: Cautions
    ) -> None:
        self._forwarding = forwarding
        self._sharing = sharing
        self._cautions = cautions
        self.apps: dict[str, Any] = {
            name: app
            for name, app in app_manager.SERVICE_BRICKS.items()
            if app is not own and name != ofp_event.NAME and not isinstance(app, Stp)
        }
        self._with_high_tables: set[str] = set()  # those that number their tables as we do
        self._handing_back: set[str] = set()
        self._owner_of_100: str | None = None
        self._with_events = {name for name, app in self.apps.items() if _uses_our_events(app)}
        self._listeners = {name for name, app in self.apps.items() if _takes_packet_ins(app)}
        self._by_module = {
            module: name for name, app in self.apps.items() for module in modules(type(app))
        }
        for name, app in self.apps.items():
            if name in self._with_events:
                forwarding.knows_us(name)
            elif name in self._listeners and not type(app).__module__.startswith(f"{PACKAGE}."):
                forwarding.doubts(name, "deaf", _DEAF)

    def sender(self) -> str:
        """The app that is calling. It may do so from a thread or a REST handler of its own."""
        app, _ = hooks.handling.get()
        if app is not None and app.name in self.apps:
            return str(app.name)
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_globals.get("__name__") not in self._by_module:
            frame = frame.f_back
        return self._by_module[frame.f_globals["__name__"]] if frame else next(iter(self.apps))

    def failed(self, app: Any, error: BaseException) -> None:
        """One of its handlers has raised this, and so may have left rules unwritten."""
        if app is not None and app.name in self.apps:
            self._forwarding.doubts(app.name, "failed", f"has failed with {type(error).__name__}")

    def judge(self, sender: str, data: bytes) -> None:
        if data[1] == Type.FLOW_MOD and not (flow := FlowMod.read(data)).deletes:
            targets = actions.of_flow(flow)
            self._judge_tables(sender, flow.table, targets.tables)
            self._judge_misses(sender, flow, targets)
        elif data[1] == Type.GROUP_MOD:
            targets = actions.of_group(GroupMod.read(data))
        elif data[1] == Type.PACKET_OUT and not is_link_discovery(sent := PacketOut.read(data)):
            targets = actions.targets(sent.actions)
        else:
            return
        if targets.floods:
            self._forwarding.forwards(sender, "floods")
        elif set(targets.ports) - {ofp.OFPP_CONTROLLER, ofp.OFPP_TABLE}:
            self._forwarding.doubts(sender, "sends", "sends frames out itself")

    def _judge_tables(self, sender: str, table: int, goals: tuple[int, ...]) -> None:
        """Going to table 100 hands a frame back, unless the app has tables of its own there."""
        used = [table, *(goal for goal in goals if goal != numbering.HAND_BACK)]
        has_events = sender in self._with_events
        if any(n in _ONCE_OURS if has_events else n >= numbering.HAND_BACK for n in used):
            self._with_high_tables.add(sender)
            self._forwarding.knows_nothing(sender)
        goes_there = numbering.HAND_BACK in (table, *goals)
        if goes_there and sender not in self._with_high_tables:
            self._handing_back.add(sender)
            self._forwarding.knows_us(sender)
        owners = self._with_high_tables & self._handing_back
        if owners or (goes_there and sender in self._with_high_tables):
            self._sharing.end_hand_back()
            self._handing_back -= owners
            self._owner_of_100 = min(owners, default=sender)
        if self._owner_of_100 and self._handing_back:
            self._cautions.add(
                f"{min(self._handing_back)} hands frames back to table 100, but "
                f"{self._owner_of_100} uses that table as its own, and gets them. Have it use "
                "another number"
            )

    def _judge_misses(self, sender: str, flow: FlowMod, targets: actions.Targets) -> None:
        catches_all = not wire.fields_of(flow.match)
        if ofp.OFPP_CONTROLLER in targets.ports:
            for name in self._listeners:
                self._forwarding.doubts(name, "deaf", None)
            # One app may install the table-miss flow for another, but not for one that knows us.
            if catches_all and self._listeners - (self._with_events - {sender}):
                self._forwarding.forwards(sender, "handles table misses")
        if catches_all and (flow.table, flow.priority) == (0, 0):
            self._forwarding.doubts(sender, "miss", "has a table-miss flow that never matches")


def modules(app: type) -> Iterator[str]:
    return (kind.__module__ for kind in app.__mro__ if kind not in App.__mro__)


def _takes_packet_ins(app: Any) -> bool:
    return any(kind.__name__.endswith("PacketIn") for kind in app.event_handlers)


def _uses_our_events(app: Any) -> bool:
    imported = (
        vars(sys.modules[name]).values() for name in modules(type(app)) if name in sys.modules
    )
    return any(
        value is events or (isinstance(value, type) and value.__module__ == events.__name__)
        for values in (app.event_handlers, *imported)
        for value in values
    )
