"""What the API, the console and the fabric's driver share: the running network."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from controller.cluster.membership import RefusedError
from controller.config import Network
from controller.config.layers import Keys
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.insight.width import Width
from controller.ovsdb.follower import Follower
from controller.protocol.settings import BridgeSettings

Address = tuple[int, str, int]  # VLAN, MAC address, port
_EVENTS_KEPT = 5000
_NAME = re.compile(r"\w[\w.-]{0,31}")  # that a network file can hold


class Runtime:
    def __init__(
        self,
        fabric: Fabric,
        network: Network,
        path: Path | None,
        commit: Callable[[], None],
        addresses: Callable[[str], list[Address]] = lambda _name: [],
        databases: Follower | None = None,
    ) -> None:
        self.fabric = fabric
        self.network = network
        self.path = path
        self.commit = commit
        self.addresses = addresses
        self.databases = databases or Follower(fabric)
        self.databases.on_change = self._follow
        self.standby: Callable[[], str | None] = lambda: None  # who is active, if we are not
        self.before_change: Callable[[Network], None] = lambda _network: None  # may refuse it
        # What other apps ask for, given the datapath ID and what the user has set.
        self.adjustments: list[Callable[[int, BridgeSettings, Keys], BridgeSettings]] = []
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self.last_topology_changes: dict[tuple[str, int | None], Event] = {}  # by bridge and tree
        fabric.subscribe(self._keep)
        fabric.adviser = lambda: Width(fabric.links).advised

    def _keep(self, event: Event) -> None:
        self.events.append(event)
        if event.kind == "topology-change":
            self.last_topology_changes[event.bridge, event.tree] = event

    def settings_for(self, dpid: int, own_name: str = "") -> BridgeSettings:
        """A switch that the network does not list goes by its own name, where that is free."""
        return self._settings(self.network, dpid, own_name)

    def _settings(self, network: Network, dpid: int, own_name: str) -> BridgeSettings:
        name = network.name_of(dpid) or self._free_name(network, dpid, own_name)
        settings = network.settings(name, dpid)
        for adjust in (self.databases.applied, *self.adjustments):
            settings = adjust(dpid, settings, network.keys(name))
        return settings

    def _free_name(self, network: Network, dpid: int, own_name: str) -> str:
        listed = set(network.names())
        # Each machine may well have its br0.
        suffixes = self.databases.machine_of(dpid), f"{dpid & 0xFFFF:x}", f"{dpid:x}"
        longer = (f"{own_name}-{suffix}" for suffix in suffixes if own_name and suffix)
        numbered = [f"s{dpid}"] if re.fullmatch("(s[0-9]+)?", own_name) else []
        for name in (own_name, *numbered, *filter(_NAME.fullmatch, longer)):
            if name and name not in listed and self.fabric.dpids.get(name, dpid) == dpid:
                return name
        return f"dpid-{dpid:016x}"

    def locate(self, text: str) -> tuple[str, int | None]:
        """The bridge and port that a host's name, a bridge's or `bridge:port` stands for."""
        if host := self.network.wiring().hosts.get(text):
            return host.bridge, host.port
        name, colon, port = text.partition(":")
        if name not in self.fabric.bridges:
            raise LookupError(f"{text!r} is neither a host in the network file nor a bridge")
        bridge = self.fabric.bridges[name]
        if bonds := [
            n for n, each in bridge.ports.items() if each.settings.members and each.name == port
        ]:
            return name, bonds[0]
        live = {number: each.name for number, each in bridge.interfaces.items()}
        return name, self.network.port_number(name, port, live) if colon else None

    def is_active(self) -> bool:
        return self.standby() is None

    def require_active(self) -> None:
        if sentence := self.standby():
            raise RefusedError(f"nothing was changed. {sentence}")

    def apply(self, network: Network) -> None:
        """A user's change. Raises RefusedError."""
        self.before_change(network)
        self.take(network)

    def take(self, network: Network) -> None:
        """A network is valid as a whole, so nothing here can fail half way."""
        changes = self._changes(network, self.fabric.switches)
        self.network = network
        self.fabric.reconfigure(changes)
        self.commit()

    def _follow(self, dpids: list[int]) -> None:
        """These switches' databases have changed, though seldom in anything that we use."""
        changes, switches = self._changes(self.network, dpids), self.fabric.switches
        if changes := {d: new for d, new in changes.items() if new != switches[d].bridge.settings}:
            self.fabric.reconfigure(changes)
            self.commit()

    def _changes(self, network: Network, dpids: Iterable[int]) -> dict[int, BridgeSettings]:
        return {d: self._settings(network, d, self.fabric.switches[d].name) for d in dpids}
