"""What the classic and the rapid protocol have in common: trees, ports and their settings."""

from abc import ABC, abstractmethod

from controller.protocol import guards, region, vlans
from controller.protocol.bpdu import Bpdu
from controller.protocol.costs import MAX_COST
from controller.protocol.effects import Effects, Route, Send
from controller.protocol.settings import BridgeSettings, PortTreeSettings, TreeSettings
from controller.protocol.state import EnginePort, Port, Tree, TreePort
from controller.protocol.vectors import Times, bridge_id, port_id


class Engine(ABC):
    """One run of a protocol. Inputs only set variables; `run` then moves the machines."""

    def __init__(self, settings: BridgeSettings, number: int, effects: Effects) -> None:
        self.effects = effects
        self.cist = Tree(number, is_msti=False, effects=effects)
        self.trees = {number: self.cist}
        if settings.mode == "mstp":
            for msti in sorted(settings.region.instances):
                self.trees[msti] = Tree(msti, is_msti=True, effects=effects)
        self.ports: dict[int, EnginePort] = {}
        for tree in self.trees.values():
            tree.numbers = (tree.number,)
        self.configure(settings)

    @abstractmethod
    def receive(self, link: EnginePort, bpdu: Bpdu, *, own: bool) -> None:
        """`own`: one of the same controller's bridges sent it."""

    @abstractmethod
    def tick(self) -> None:
        """One second passes."""

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def send_copies(self) -> None:
        """Put on the wire what went ahead in memory."""

    @abstractmethod
    def state_of(self, port: TreePort) -> str: ...

    @abstractmethod
    def in_topology_change(self, tree: Tree) -> bool: ...

    @abstractmethod
    def _restart(self, link: EnginePort) -> None:
        """The port was just enabled or disabled."""

    def configure(self, settings: BridgeSettings) -> None:
        self.settings = settings
        mstp = settings.mode == "mstp"
        self.config_id = region.config_id(settings.region, settings.mac) if mstp else None
        own = self._tree_settings(self.cist)
        self.running = settings.enabled and own.enabled
        timers = own.timers or settings.timers
        for tree in self.trees.values():
            priority = self._tree_settings(tree).priority
            tree.bridge_id = bridge_id(priority, tree.number, settings.mac)
            tree.bridge_times = Times(remaining_hops=settings.max_hops)
            tree.vlans = self._vlans_of(tree)
            tree.reselect = True
        self.hello = timers.hello
        self.cist.bridge_times = Times(
            0, timers.max_age, timers.hello, timers.forward_delay, settings.max_hops
        )
        if not self.ports:
            self.cist.times = self.cist.bridge_times

    def run_for(self, group: vlans.Vlans) -> None:
        """In pvst mode: these VLANs share this engine from now on."""
        self.cist.numbers = tuple(vlans.each(group))
        self.cist.vlans = self._vlans_of(self.cist)

    def snoops_digest(self, link: EnginePort) -> bool:
        return self.settings.digest_snooping and link.port.settings.digest_snooping

    def _tree_settings(self, tree: Tree) -> TreeSettings:
        if tree.is_msti:
            return self.settings.instances.get(tree.number, TreeSettings())
        common = TreeSettings(self.settings.priority)
        return self.settings.instances.get(tree.number, common) if tree.number else common

    def _vlans_of(self, tree: Tree) -> vlans.Vlans:
        settings = self.settings
        if tree.is_msti:
            return settings.region.instances[tree.number]
        if settings.mode == "pvst":
            unnamed = vlans.ALL & ~settings.pvst_vlans if tree.number == 1 else vlans.NONE
            return vlans.of(tree.numbers) | unnamed
        return region.cist_vlans(settings.region) if settings.mode == "mstp" else vlans.ALL

    def update_port(self, port: Port) -> None:
        """Add the port, or take up its new carrier or settings."""
        link = self.ports.get(port.number) or self._add_port(port)
        settings, worst = port.settings, MAX_COST[self.settings.cost_standard]
        for tree_port in link.trees.values():
            tree = tree_port.tree
            own = (
                PortTreeSettings()
                if tree.is_msti
                else PortTreeSettings(settings.cost, settings.priority)
            )
            if tree.number:
                own = settings.instances.get(tree.number, own)
            tree_port.cost = worst if port.damped else own.cost or port.default_cost
            tree_port.port_id = port_id(own.priority, port.id_number)
            tree.reselect = True
            tree_port.wake()
            guards.follow_settings(tree_port)
        if link.admin_edge != settings.edge:
            link.admin_edge, link.oper_edge = settings.edge, bool(settings.edge)
        self._set_enabled(link, self.running and port.usable and settings.enabled)
        self.effects.changed.add(port.number)

    def _add_port(self, port: Port) -> EnginePort:
        link = self.ports[port.number] = EnginePort(port)
        for number, tree in self.trees.items():
            tree.ports[port.number] = link.trees[number] = TreePort(port.number, link, tree)
        link.cist = link.trees[self.cist.number]
        return link

    def _set_enabled(self, link: EnginePort, enabled: bool) -> None:
        if enabled == link.enabled:
            return
        if enabled and link.cist.role != "disabled":
            self.run()  # however briefly the link was down, the port starts afresh
        link.enabled = enabled
        link.oper_edge = bool(link.admin_edge)
        link.new_info = link.new_info_msti = link.owes_copy = link.tc_ack = False
        link.tx_count = 0
        for tree_port in link.trees.values():
            tree_port.release()
            tree_port.info_is = "aged" if enabled else "disabled"
            tree_port.rcvd_info_while, tree_port.heard = 0, None
            tree_port.tree.reselect = True
        self._restart(link)

    def remove_port(self, number: int) -> None:
        if link := self.ports.get(number):
            self._set_enabled(link, enabled=False)
            self.run()
            del self.ports[number]
            for tree in self.trees.values():
                del tree.ports[number]
            self.effects.changed.add(number)

    def announce(self, link: EnginePort) -> None:
        """Speak on this port without waiting for the next hello."""
        link.new_info = link.enabled

    def mcheck(self, link: EnginePort) -> None:  # noqa: B027 - the classic protocol has none
        """Try the rapid protocol again."""

    @property
    def fast_ageing(self) -> int | None:
        """The address ageing time that a topology change imposes now."""
        return None

    def _send(self, link: EnginePort, bpdu: Bpdu, route: Route) -> None:
        self.effects.sends.append(Send(link.port.number, self.cist.number, bpdu, route))
