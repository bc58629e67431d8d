"""What the API, the console and the fabric's driver share: the running network."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from controller.cluster.membership import RefusedError
from controller.config import Network
from controller.config.layers import Keys
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.protocol.settings import BridgeSettings

Address = tuple[int, str, int]  # VLAN, MAC address, port
_EVENTS_KEPT = 5000


class Runtime:
    def __init__(
        self,
        fabric: Fabric,
        network: Network,
        path: Path | None,
        commit: Callable[[], None],
        addresses: Callable[[str], list[Address]] = lambda _name: [],
    ) -> None:
        self.fabric = fabric
        self.network = network
        self.path = path
        self.commit = commit
        self.addresses = addresses
        self.standby: Callable[[], str | None] = lambda: None  # who is active, if we are not
        self.before_change: Callable[[Network], None] = lambda _network: None  # may refuse it
        # What other apps ask for, given the datapath ID and what the user has set.
        self.adjustments: list[Callable[[int, BridgeSettings, Keys], BridgeSettings]] = []
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self.last_topology_changes: dict[tuple[str, int | None], Event] = {}  # by bridge and tree
        fabric.subscribe(self._keep)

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
        for adjust in self.adjustments:
            settings = adjust(dpid, settings, network.keys(name))
        return settings

    def _free_name(self, network: Network, dpid: int, own_name: str) -> str:
        listed = set(network.names())
        for name in (own_name, f"s{dpid}"):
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
        live = {number: each.name for number, each in self.fabric.bridges[name].interfaces.items()}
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
        switches = self.fabric.switches
        changes = {
            dpid: self._settings(network, dpid, switch.name) for dpid, switch in switches.items()
        }
        self.network = network
        self.fabric.reconfigure(changes)
        self.commit()
