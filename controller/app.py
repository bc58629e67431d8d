"""The Ryu app: `ryu-manager controller.app`. SPANTREE_CONFIG names a network file."""

import gc
import math
import os
import socket
import time
from pathlib import Path
from typing import Any, ClassVar

from controller import events
from controller.api import address
from controller.api.server import start_api
from controller.apps import forwarding
from controller.apps.proxy import launch, stp_library
from controller.apps.proxy.other_apps import OtherApps
from controller.apps.publisher import Publisher
from controller.cluster.election import Election
from controller.cluster.membership import Membership
from controller.config import ConfigError, Network, load_network
from controller.fabric.fabric import Fabric
from controller.framework import hooks
from controller.framework.binding import PACKAGE, App, hub, ofp, ofp_event
from controller.framework.channels import Channels
from controller.framework.listening import Listeners
from controller.framework.redundancy import Redundancy
from controller.openflow.driver import Driver
from controller.ovsdb import connection
from controller.ovsdb.follower import Follower
from controller.runtime import Runtime

__all__ = ["Spantree"]

_REQUIRED_APP = [f"{PACKAGE}.controller.ofp_handler"]
_MAX_BATCH = 256  # messages taken in before the bridges act on them
_YOUNG_OBJECTS = 20_000  # between garbage collections; Python's own 700 makes full ones frequent
_FAULT = "a fault in Spantree; please report it"

hooks.before_apps_start(launch.prepare)


class Spantree(App):
    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]
    _EVENTS: ClassVar = [getattr(events, name) for name in events.__all__]

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self._started = time.monotonic()
        path = Path(name).absolute() if (name := os.environ.get("SPANTREE_CONFIG")) else None
        try:
            network = load_network(path) if path else Network()
            self._forwarding = forwarding.Forwarding(forwarding.configured())
            membership = Membership.configured(_own_name(), time.monotonic)
            listeners = Listeners()
        except ConfigError as error:
            launch.refuse(str(error))
        self._databases = launch.databases()
        for warning in (*network.warnings, *listeners.notices):
            self.logger.warning("%s", warning)
        hooks.listen_with(listeners.server)
        hooks.greet_in_plain_text()
        self._fabric = Fabric(has_counters=True)
        Publisher(self._fabric, self.logger, self.send_event_to_observers)
        follower = Follower(self._fabric, self._databases)
        runtime = Runtime(self._fabric, network, path, self._commit, databases=follower)
        self._runtime = runtime
        election = Election(listeners.seat, os.urandom(1)[0])
        self._driver = Driver(self._fabric, runtime.settings_for, election)
        self._channels = Channels(self._driver, self._heard)
        runtime.addresses, runtime.standby = self._channels.addresses, self._driver.standby
        self._redundancy = Redundancy(runtime, self._driver, membership)
        self._batch = 0
        self._alarm = hub.Event()
        self._alarm_at = 0.0

    def start(self) -> object:
        self._others = OtherApps(self, self._driver, self._channels, self._forwarding, self._commit)
        for context in stp_library.contexts():
            context.attach(self._runtime)
        hooks.read_first(self._receive)
        hooks.dispatch_with(self._dispatch)
        thread = super().start()
        self.threads.append(hub.spawn(self._keep_time))
        hub.spawn(self._follow_databases)
        self._redundancy.start()
        start_api(self._runtime)
        # A full collection stops a large network's controller for 0.1 s, perhaps in a recovery.
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        return thread

    def stop(self) -> None:
        self._redundancy.hand_over()
        self.is_active = False
        self._alarm.set()
        super().stop()

    # From the switches

    def _receive(self, datapath: Any, kind: int, xid: int, data: bytes) -> list[bytes]:
        try:
            rest = self._channels.receive(datapath, kind, xid, data)
            if self._batch >= _MAX_BATCH:
                self._commit()
            return self._others.incoming(datapath, rest) if rest else []
        except Exception:
            self.logger.exception(_FAULT)
            return []

    def _dispatch(self, event: Any, state: Any = None) -> None:
        if isinstance(event, ofp_event.EventOFPStateChange):
            self._channels.state_changed(event.datapath, state)
        self._others.dispatch(event, state)

    def _heard(self) -> None:
        """The commit follows once every message that is waiting has been taken in."""
        self._fabric.set_time(self._clock())
        self._batch += 1
        if self._batch == 1:
            self._alarm.set()

    def _follow_databases(self) -> None:
        while self.is_active and self._databases:
            try:
                connection.wait_for_news(self._databases)
                self._fabric.set_time(self._clock())
                self._runtime.databases.step()
            except Exception:
                self.logger.exception(_FAULT)
                hub.sleep(1)

    # Time

    def _clock(self) -> float:
        return time.monotonic() - self._started

    def _commit(self) -> None:
        self._batch = 0
        self._fabric.advance(self._clock())
        self._others.before_commit()
        self._driver.commit()
        self._others.after_commit()
        if self._next_due() < self._alarm_at:
            self._alarm.set()

    def _next_due(self) -> float:
        return min(self._driver.next_due, self._others.next_due or math.inf)

    def _keep_time(self) -> None:
        while self.is_active:
            self._alarm_at = self._next_due()
            self._alarm.wait(max(self._alarm_at - self._clock(), 0.0005))
            self._alarm.clear()
            self._alarm_at = 0.0
            try:
                if self._driver.close_dead_ports():
                    hub.sleep(0)  # for the threads that send
                self._commit()
            except Exception:
                self.logger.exception(_FAULT)
                hub.sleep(0.1)


def _own_name() -> str:
    """What the other controllers of a group say when asked who is active."""
    try:
        api = address.configured()
    except ValueError:
        api = None
    return socket.gethostname() + (f" ({address.VARIABLE}={api})" if api else "")
