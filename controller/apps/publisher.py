"""Logs the fabric's events and passes them to other apps, late enough not to delay a recovery."""

import logging
from collections import deque
from collections.abc import Callable
from typing import Any

from controller import events
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.framework.binding import EventBase, hub
from controller.text import printable

_MAX_EVENTS = 100_000
_LOG_DELAY = 0.02  # lets the flow-mods that an event calls for leave first
_LOG_BURST = 20


class Publisher:
    def __init__(
        self, fabric: Fabric, logger: logging.Logger, publish: Callable[[EventBase], None]
    ) -> None:
        self._fabric = fabric
        self._logger = logger
        self._lines = _Queue(self._log)
        self._events = _Queue(publish)
        fabric.subscribe(self._on_event)

    def _on_event(self, event: Event) -> None:
        self._lines.put(event)
        if public := _public(event, self._fabric.dpids.get(event.bridge, 0)):
            self._events.put(public)

    def _log(self, event: Event) -> None:
        bridge = self._fabric.bridges.get(event.bridge)
        logged = bridge.settings.port_log if bridge else None
        level = logging.INFO
        if event.kind in ("warning", "guard", "fault", "loop"):
            level = logging.WARNING
        elif event.detail == "received" or (
            event.kind == "port" and logged is not None and event.tree not in logged
        ):
            level = logging.DEBUG
        self._logger.log(level, "%9.3f %s", event.time, printable(event.text))


class _Queue:
    def __init__(self, consume: Callable[[Any], None]) -> None:
        self._consume = consume
        self._items: deque[object] = deque(maxlen=_MAX_EVENTS)
        self._draining = False

    def put(self, item: object) -> None:
        self._items.append(item)
        if not self._draining:
            self._draining = True
            hub.spawn_after(_LOG_DELAY, self._drain)

    def _drain(self) -> None:
        try:
            while self._items:
                for _ in range(min(_LOG_BURST, len(self._items))):
                    self._consume(self._items.popleft())
                hub.sleep(0.001)
        finally:
            self._draining = False


def _public(event: Event, dpid: int) -> EventBase | None:
    _, kind, bridge, _, tree, port, role, state, detail = event
    if kind == "port" and port and role and state:
        return events.EventPortChange(dpid, bridge, tree or 0, port, role, state)
    if kind == "root" and detail:
        return events.EventRootChange(dpid, bridge, tree or 0, detail)
    if kind == "topology-change":
        return events.EventTopologyChange(dpid, bridge, tree or 0, port, detail == "detected")
    if kind in ("guard", "guard-cleared") and detail:
        return events.EventGuard(dpid, bridge, tree, port, detail, kind == "guard")
    if kind in ("loop", "loop-cleared") and detail:
        return events.EventLoop(tuple(detail.split()), kind == "loop")
    if kind == "converged" and detail:
        return events.EventConverged(float(detail))
    return None
