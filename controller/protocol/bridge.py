"""One bridge: its ports, the engines that its mode calls for, and the guards that shut a port."""

from collections.abc import Callable, Collection, Hashable, Iterator

from controller.protocol import ports, vlans
from controller.protocol.bpdu import Frame
from controller.protocol.classic import ClassicEngine
from controller.protocol.effects import Effects, Notice, Route
from controller.protocol.engine import Engine
from controller.protocol.ports import Interface
from controller.protocol.pvst import framing, renumbering
from controller.protocol.pvst.groups import VlanGroups, distinctions
from controller.protocol.rapid import migration
from controller.protocol.rapid.engine import RapidEngine
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import EnginePort, Port, PortGuard, Tree, TreePort
from controller.protocol.tc_protection import PERIOD, TcProtection
from controller.protocol.vectors import MAC_MASK, PORT_MASK


class Bridge:
    """Inputs are cheap, and can be given in a batch; `run` acts on them and fills `effects`.

    `engines` and `trees` hold what runs, which in pvst mode is one for each group of VLANs. To show
    a tree to people, use `tree_numbers` and `tree`, which have every VLAN.
    """

    def __init__(self, settings: BridgeSettings, groups: VlanGroups | None = None) -> None:
        """`groups`: those of the bridges that this one exchanges BPDUs with in memory."""
        self._groups = groups or VlanGroups(lambda: [self])
        self.settings = settings
        self.effects = Effects()
        self.interfaces: dict[int, Interface] = {}
        self.ports: dict[int, Port] = {}
        self._id_owners: dict[int, Port] = {}
        self.engines: dict[int, Engine] = {}
        self._guessed_costs: set[int] = set()
        self.tc_protection = TcProtection(self.effects)
        self.tap: Callable[[EnginePort, Frame], None] | None = None  # sees a BPDU before it acts
        self.configure(settings)

    def configure(self, settings: BridgeSettings) -> None:
        self.distinctions = distinctions(settings)
        self._groups.divide(*self.distinctions)
        old, self.settings = self.settings, settings
        self._aggregates = ports.aggregates(settings)
        detected_edges = {number for number in self.ports if self.is_edge(number)}
        previous = dict(self.engines)
        if old.mode != settings.mode or (settings.mode == "mstp" and old.region != settings.region):
            previous = {}
        kind = ClassicEngine if settings.mode == "stp" else RapidEngine
        numbers = self._groups.leaders(settings.pvst_vlans) if settings.mode == "pvst" else [0]
        self.engines = {n: previous.get(n) or kind(settings, n, self.effects) for n in numbers}
        for engine in self.engines.values():
            engine.configure(settings)
        self._list_trees(*self.engines)
        continued = self.tree_numbers if previous else []
        for number in self.effects.topology_changes.keys() - continued:
            del self.effects.topology_changes[number]
        for number in sorted({*self.ports, *map(self.port_of, self.interfaces)}):
            if old.port(number).members != settings.port(number).members:
                self._remove_port(number)
            self._refresh(number)
        if kind is RapidEngine:
            for number in detected_edges:
                for engine in self.engines.values():
                    if (link := engine.ports.get(number)) and link.admin_edge is None:
                        link.oper_edge |= engine.cist.number not in previous

    def _list_trees(self, *regrouped: int) -> None:
        for leader in filter(None, regrouped):
            self.engines[leader].run_for(self._groups.members(leader))
        self.engines = dict(sorted(self.engines.items()))
        self.trees: dict[int, Tree] = {
            number: tree for each in self.engines.values() for number, tree in each.trees.items()
        }

    def port_of(self, interface: int) -> int:
        return self._aggregates.get(interface, interface)

    def port_named(self, port_id: int) -> int:
        """The number of the port that has this ID."""
        owner = self._id_owners.get(port_id & PORT_MASK)
        return owner.number if owner else port_id & PORT_MASK

    def set_interface(self, number: int, interface: Interface | None) -> None:
        """None: the switch no longer has that port."""
        if interface is None:
            self.interfaces.pop(number, None)
        else:
            self.interfaces[number] = interface
        self._refresh(self.port_of(number))

    def _refresh(self, number: int) -> None:
        port = self.ports.get(number) or Port(number, self.settings.port(number))
        if self.port_of(number) != number or not ports.refresh(
            port, self.settings, self.interfaces
        ):
            self._remove_port(number)
            return
        self.ports[number] = port
        if not port.id_number:
            self._give_id(port)
        self._guessed_costs.discard(number)
        if ports.cost_is_guessed(port, self.interfaces):
            self._guessed_costs.add(number)
        if port.shut_by and not self._guard_is_on(port, port.shut_by):
            self.restore(number)
        for vlan, engine in self.engines.items():
            if not vlan or framing.takes_part(port.settings.membership, vlan):
                engine.update_port(port)
            else:
                engine.remove_port(number)

    def _give_id(self, port: Port) -> None:
        port.id_number = ports.id_number(port.number, self._id_owners)
        borrower = self._id_owners.get(port.id_number)
        self._id_owners[port.id_number] = port
        if borrower and borrower.id_number:
            borrower.id_number = 0
            self._refresh(borrower.number)

    def _remove_port(self, number: int) -> None:
        if port := self.ports.pop(number, None):
            self._id_owners.pop(port.id_number, None)
        self._guessed_costs.discard(number)
        for engine in self.engines.values():
            engine.remove_port(number)

    def tree_ports(self, number: int) -> Iterator[tuple[Engine, TreePort]]:
        for engine in self.engines.values():
            if link := engine.ports.get(number):
                for port in link.trees.values():
                    yield engine, port

    def engine_of(self, tree: int) -> Engine:
        return self.engines[self._groups.leader(tree) if self.settings.mode == "pvst" else 0]

    @property
    def tree_numbers(self) -> list[int]:
        return sorted(number for tree in self.trees.values() for number in tree.numbers)

    def tree(self, number: int) -> Tree | None:
        """Only to be read: a VLAN that shares its engine gets a copy, in its own name."""
        leader = self._groups.leader(number) if self.settings.mode == "pvst" else number
        tree = self.trees.get(leader)
        if tree is None or len(tree.numbers) == 1:
            return tree
        own = renumbering.engine(self.engines[leader], number)
        own.run_for(1 << number)
        return own.cist

    def last_frames(self, port: int, tree: int | None) -> list[Frame | None]:
        """The last that the port has sent in that tree, and the last that it has received."""
        vlan = (tree or framing.COMMON_VLAN) if self.settings.mode == "pvst" else 0
        leader, own = self._groups.leader(vlan), self.ports[port]
        frames = own.last_sent.get(leader), own.last_received.get(leader)
        return [frame and renumbering.frame(frame, vlan - leader) for frame in frames]

    def roots_through(self, port: int | None) -> Iterator[tuple[int, int]]:
        """Each tree that has this root port (None: every tree), and its root."""
        for number, tree in self.trees.items():
            if port is None or (tree.root_port and tree.root_port.number == port):
                yield number, tree.root_id

    def is_edge(self, number: int) -> bool:
        links = [link for each in self.engines.values() if (link := each.ports.get(number))]
        return bool(links) and all(link.oper_edge for link in links)

    def runs_on(self, port: Port) -> bool:
        return self.settings.enabled and port.settings.enabled

    def receive(self, number: int, frame: Frame, *, own: bool) -> None:
        """`own`: one of the same controller's bridges sent it."""
        port = self.ports.get(number)
        if port is None or not port.usable or port.settings.bpdu_filter:
            return
        if not self.runs_on(port):
            self._snoop(frame)
            return
        if self.screen(port, frame):
            return
        engine = self._engine_for(port, frame)
        link = engine.ports.get(number) if engine else None
        if engine and link and link.enabled:
            if frame.bpdu.signals_change:
                port.heard_tc_while = PERIOD
            port.last_received[engine.cist.number] = frame
            if self.tap:
                self.tap(link, frame)
            engine.receive(link, frame.bpdu, own=own)

    def _snoop(self, frame: Frame) -> None:
        if self.settings.tc_snooping and frame.bpdu.signals_change:
            self.effects.requested_flushes.update((t, p) for t in self.trees for p in self.ports)

    def _engine_for(self, port: Port, frame: Frame) -> Engine | None:
        if self.settings.mode != "pvst":
            return self.engines[0] if frame.origin is None else None
        membership = port.settings.membership
        if frame.origin is None:
            self.heard_bridge(port.number)
            return self.engines.get(framing.ieee_vlan(membership))
        arrived_in = frame.tag or membership.pvid
        vlan = frame.origin or arrived_in
        if vlan != arrived_in and not self.settings.ignore_pvid_inconsistency:
            for tree in (self.trees.get(vlan), self.trees.get(arrived_in)):
                if tree and (tree_port := tree.ports.get(port.number)) and tree_port.link.enabled:
                    tree_port.hold("pvid-inconsistency", 3 * max(frame.bpdu.cist.times.hello, 1))
            return None
        # The common tree listens to the IEEE copy, which does not pass through other bridges.
        return None if vlan == framing.COMMON_VLAN else self.engines.get(vlan)

    def heard_bridge(self, number: int) -> None:
        """A bridge is there, so the port is an edge in no tree."""
        for engine in self.engines.values():
            if link := engine.ports.get(number):
                migration.heard_bridge(link, engine.hello)

    def _guard_is_on(self, port: Port, guard: PortGuard) -> bool:
        if guard == "bpdu-protection":
            return self.settings.protects_from_bpdus(port.settings)
        return self.settings.pvst_bpdu_protection and self.settings.mode == "mstp"

    def screen(self, port: Port, frame: Frame) -> bool:
        """Shut the port where a guard forbids this frame, whoever sent it. True if it is shut."""
        if port.usable and self.runs_on(port) and not port.settings.bpdu_filter:
            if frame.origin is not None and self._guard_is_on(port, "pvst-bpdu-protection"):
                self._shut(port, "pvst-bpdu-protection")
            elif self._guard_is_on(port, "bpdu-protection"):
                self._shut(port, "bpdu-protection")
        return not port.usable

    def _shut(self, port: Port, guard: PortGuard) -> None:
        port.shut_by, port.shut_while = guard, self.settings.shutdown_interval
        heard = "a BPDU" if guard == "bpdu-protection" else "a PVST BPDU"
        text = f"{guard} shuts it: it heard {heard}"
        self.effects.notify(Notice("guard", text, None, port.number, guard))
        self._refresh(port.number)

    def restore(self, number: int) -> None:
        """Bring back a port that a guard shut."""
        port = self.ports.get(number)
        if port and port.shut_by:
            guard, port.shut_by, port.shut_while = port.shut_by, None, 0
            self.effects.notify(Notice("guard-cleared", f"{guard} lets it go", None, number, guard))
            self._refresh(number)

    def restart_port(self, number: int) -> None:
        """It forgets what it has heard, and must earn its state again."""
        if port := self.ports.get(number):
            port.working = ()
            for engine in self.engines.values():
                if number in engine.ports:
                    engine.update_port(port)
            self._refresh(number)

    def mcheck(self, number: int) -> None:
        for engine in self.engines.values():
            if link := engine.ports.get(number):
                engine.mcheck(link)

    def announce(self, number: int) -> None:
        for engine in self.engines.values():
            if link := engine.ports.get(number):
                engine.announce(link)

    def has_carrier(self, port: Port) -> bool:
        members = (self.interfaces.get(n) for n in port.settings.members or (port.number,))
        return any(each and each.has_carrier for each in members)

    def set_reliability(self, number: int, *, unreliable: bool, damped: bool) -> None:
        port = self.ports.get(number)
        if port and (port.unreliable, port.damped) != (unreliable, damped):
            port.unreliable, port.damped = unreliable, damped
            self._refresh(number)

    def reset_counters(self, number: int | None) -> None:
        for port in self.ports.values():
            if number in (None, port.number):
                port.counters.clear()
                port.tc_counters.clear()
        if number is None:
            self.effects.topology_changes.clear()

    def tick(self, deaf: Collection[int] = ()) -> None:
        """One second passes. On the ports in `deaf`, the timers that wait for BPDUs skip it."""
        self.tc_protection.tick()
        for port in self.ports.values():
            port.deaf = port.number in deaf
            port.heard_tc_while = max(0, port.heard_tc_while - 1)
            if port.shut_while == 1:
                self.restore(port.number)
            elif port.shut_while:
                port.shut_while -= 1
        for engine in self.engines.values():
            engine.tick()
        self._warn_of_guessed_costs()

    def _warn_of_guessed_costs(self) -> None:
        """An edge port is on no way to the root, so its cost does not matter."""
        if numbers := [number for number in self._guessed_costs if not self.is_edge(number)]:
            listed = ", ".join(f"{self.settings.name}:{number}" for number in sorted(numbers))
            text = f"no speed is reported for {listed}, so the cost is that of 1 Gb/s; set `speed`"
            self.effects.notify(Notice("warning", text))

    def run(self) -> None:
        for engine in self.engines.values():
            engine.run()
        self.tc_protection.limit(self.settings.tc_protection)

    def send_copies(self) -> None:
        for engine in self.engines.values():
            engine.send_copies()

    def take_frames(self) -> Iterator[tuple[Port, Frame, Route]]:
        sends, self.effects.sends = self.effects.sends, []
        for number, tree, bpdu, route in sends:
            if (port := self.ports.get(number)) and port.usable and not port.settings.bpdu_filter:
                frames = (
                    framing.frames(port.settings.membership, tree, bpdu) if tree else [Frame(bpdu)]
                )
                port.last_sent[tree] = frames[0]
                for frame in frames:
                    yield port, frame, route

    @property
    def pvst_listened(self) -> vlans.Vlans:
        """The VLANs whose PVST BPDUs are for this bridge. In the others they pass as data."""
        if self.settings.mode == "pvst":
            return sum(self._groups.members(n) for n, each in self.engines.items() if each.running)
        guarded = self.settings.mode == "mstp" and self.settings.pvst_bpdu_protection
        return vlans.ALL if guarded and self.settings.enabled else vlans.NONE

    @property
    def ageing(self) -> int:
        """How many seconds an unused address is kept, at present."""
        fast = self.engines[0].fast_ageing if self.settings.mode == "stp" else None
        return min(fast or self.settings.mac_ageing, self.settings.mac_ageing)

    # What `VlanGroups` asks of a bridge

    def divide_group(self, leader: int, other: int) -> None:
        if leader not in self.engines:
            return
        self.engines[other] = renumbering.engine(self.engines[leader], other)
        self._list_trees(leader, other)
        for port in self.ports.values():
            if leader in port.waiting:
                port.waiting.add(other)
            for frames in (port.last_sent, port.last_received, port.undelivered):
                renumbering.copy_frame(frames, leader, other)
        renumbering.copy_effects(self.effects, self.tc_protection.deferred, leader, other)

    def trees_that_hear_other_than(self, macs: Collection[int]) -> Iterator[int]:
        for number, engine in self.engines.items():
            heard = (p.vector for p in engine.cist.ports.values() if p.info_is == "received")
            if any(vector.bridge & MAC_MASK not in macs for vector in heard):
                yield number

    def group_state(self, leader: int) -> Hashable:
        """Call it only just after a run whose effects were taken."""
        if leader not in self.engines:
            return None
        frames = (frame for port in self.ports for frame in self.last_frames(port, leader))
        last = tuple(frame and renumbering.frame(frame, -leader) for frame in frames)
        deferred = frozenset(port for tree, port in self.tc_protection.deferred if tree == leader)
        ahead = tuple(port.undelivered.get(leader) is None for port in self.ports.values())
        return renumbering.state(self.trees[leader]), last, ahead, deferred

    def join_groups(self, leader: int, other: int) -> None:
        if self.engines.pop(other, None):
            self._list_trees(leader)
