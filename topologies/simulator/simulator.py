"""The fabric in virtual time, with wires and switches that are only tables."""

import random
from collections.abc import Callable
from dataclasses import replace

from controller.config import Network
from controller.fabric.discovery import probes
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.fabric.model import Switch
from controller.protocol import codec, vlans
from controller.protocol.ports import Interface
from controller.protocol.settings import BridgeSettings, Mode
from controller.runtime import Runtime

PortRef = tuple[str, int]  # a bridge's name, and a port's number
# Given the sender, the receiver or None for a host, the BPDU, and whether the link lost it.
CrossingObserver = Callable[[PortRef, PortRef | None, bytes, bool], None]

_LATENCY = 0.001
_SPEED = 10_000_000  # what the lab's links report, so that both get the same costs
_GIVE_UP = 600
_FOREIGN_MODES: dict[str, Mode] = {"linux": "stp", "ovs-stp": "stp", "ovs-rstp": "rstp"}


class _SimulatedRuntime(Runtime):
    def _settings(self, network: Network, dpid: int, own_name: str) -> BridgeSettings:
        """A foreign bridge is played by ours, with nothing that a central controller adds."""
        settings = super()._settings(network, dpid, own_name)
        mode = _FOREIGN_MODES.get(network.kind(settings.name))
        return replace(settings, mode=mode, accelerate=False, interlock=False) if mode else settings


class Simulator:
    def __init__(self, network: Network) -> None:
        self.network = network  # as it was given
        network = network.for_lab()
        self.wiring = network.wiring()
        self.fabric = Fabric(random.Random(0).randbytes)
        self.runtime = _SimulatedRuntime(self.fabric, network, None, self._commit)
        self.last_change = 0.0
        self.silenced_at: float | None = None  # if that was the last failure, which no bridge sees
        self.switched_off: set[str] = set()
        self._wires = {place: link for link in self.wiring.links for place in link}
        self._ports: dict[str, list[int]] = {name: [] for name in network.names()}
        for name, port in [*self._wires, *(host[:2] for host in self.wiring.hosts.values())]:
            self._ports[name].append(port)
        self._cut: set[PortRef] = set()
        self._silent: set[PortRef] = set()  # what these send is lost
        self._deaf: set[PortRef] = set()
        self._shut: set[PortRef] = set()  # members of aggregates that their switch takes down
        self._in_flight: list[tuple[PortRef, bytes, int]] = []  # sender, frame, hops so far
        self._arrival = 0.0
        self._observers: list[Callable[[float, str, int, bytes], None]] = []
        self._watchers: list[CrossingObserver] = []
        self._commits = 0
        self.fabric.subscribe(self._note)
        for name in self._ports:
            self._connect(name)

    @property
    def now(self) -> float:
        return self.fabric.now

    @property
    def revision(self) -> int:
        """Grows with whatever is done to the network."""
        return self._commits + self.fabric.version

    @property
    def next_moment(self) -> float:
        if not self._commits:
            return self.now
        due = self.fabric.next_due
        return min(due, self._arrival) if self._in_flight else due

    def on_crossing(self, observer: CrossingObserver) -> None:
        """Called as each BPDU reaches the end of its link, or would have."""
        self._watchers.append(observer)

    def on_frame(self, observer: Callable[[float, str, int, bytes], None]) -> None:
        """Called with each BPDU that a port sends."""
        self._observers.append(observer)

    def cut(self, bridge: str, port: int) -> None:
        self._cut.add(self.place(bridge, port))
        self._update_carrier([(bridge, port)])

    def silence(self, bridge: str, port: int, one_way: bool = False) -> None:
        """The link keeps its carrier, and loses what this port sends and, unless one way, hears."""
        self._silent.add(self.place(bridge, port))
        if not one_way:
            self._deaf.add((bridge, port))
        self.last_change = self.silenced_at = self.now

    def restore(self, bridge: str, port: int) -> None:
        link = self._wires.get(self.place(bridge, port), ())
        places = link if len(link) == 2 else ((bridge, port),)
        for faults in (self._cut, self._silent, self._deaf):
            faults.difference_update(places)
        self._update_carrier([(bridge, port)])

    def kill(self, bridge: str) -> None:
        switch = self.fabric.switch(bridge)
        if bridge in self.switched_off:
            return
        self.switched_off.add(bridge)
        self._update_carrier([(bridge, port) for port in self._ports[bridge]])
        self.fabric.disconnect(switch)

    def revive(self, bridge: str) -> None:
        if bridge not in self.switched_off:
            return
        self.switched_off.remove(bridge)
        self._connect(bridge)
        self._update_carrier([(bridge, port) for port in self._ports[bridge]])

    def carries(self, place: PortRef) -> bool:
        return self._has_carrier(place) and place not in self._silent

    def run_for(self, seconds: float) -> None:
        self.run_until(self.now + seconds)

    def run_until(self, end: float) -> None:
        while self.next_moment <= end:
            self._advance()
        self.fabric.advance(end)

    def converge(self) -> bool:
        """Run until nothing will change any more. False if that does not come about."""
        end = self.now + _GIVE_UP
        self._advance()
        while self._in_flight or not self.fabric.converged or self._may_yet_change():
            if self.now > end:
                return False
            self._advance()
        return True

    def _may_yet_change(self) -> bool:
        """Stale information shows only when it ages out, and look-ahead leaves none."""
        quiet = 0
        for switch in self.fabric.switches.values():
            for engine in switch.bridge.engines.values():
                times = engine.cist.times
                if switch.bridge.settings.mode == "stp":
                    if engine.in_topology_change(engine.cist):
                        return True
                    quiet = max(quiet, times.max_age + 2 * times.hello)
                elif not self._is_looked_ahead(switch):
                    quiet = max(
                        quiet, (3 * switch.bridge.settings.timer_factor + 1) * times.hello + 3
                    )
        return self.now - self.last_change < quiet + self._longest_hold()

    def _longest_hold(self) -> int:
        """Root protection holds a port for two forward delays after the last better BPDU."""
        trees = (tree for bridge in self.fabric.bridges.values() for tree in bridge.trees.values())
        held = (p for tree in trees for p in tree.ports.values() if p.guard == "root-protection")
        return max((2 * port.link.cist.tree.times.forward_delay + 1 for port in held), default=0)

    def _is_looked_ahead(self, switch: Switch) -> bool:
        for number, end in switch.ends.items():
            place = (switch.name, number)
            if (
                end.usable
                and place in self._wires
                and not (self.fabric.look_ahead.covers(end) and self.carries(place))
            ):
                return False
        return not any(
            p.too_far_for for t in switch.bridge.trees.values() for p in t.ports.values()
        )

    def _note(self, event: Event) -> None:
        if event.kind in ("port", "root"):
            self.last_change = event.time

    def place(self, bridge: str, port: int) -> PortRef:
        if bridge not in self._ports:
            raise LookupError(f"there is no bridge {bridge}")
        if port not in self._ports[bridge]:
            known = ", ".join(map(str, sorted(self._ports[bridge]))) or "none"
            raise LookupError(f"{bridge} has no port {port}; its ports are {known}")
        return bridge, port

    def _has_carrier(self, place: PortRef) -> bool:
        link = self._wires.get(place, ())
        needed = link if len(link) == 2 else (place,)  # a hub keeps the other ends up
        return not any(
            each in self._cut or each in self._shut or each[0] in self.switched_off
            for each in needed
        )

    def _interface(self, place: PortRef) -> Interface:
        return Interface(f"{place[0]}-eth{place[1]}", self._has_carrier(place), _SPEED)

    def _connect(self, name: str) -> None:
        dpid = self.runtime.network.dpid(name)
        interfaces = {port: self._interface((name, port)) for port in self._ports[name]}
        self.fabric.connect(dpid, self.runtime.settings_for(dpid), interfaces)

    def _report_carrier(self, places: list[PortRef]) -> None:
        for place in places:
            for each in self._wires.get(place, (place,)):
                self.fabric.set_interface(
                    self.fabric.switch(each[0]), each[1], self._interface(each)
                )

    def _update_carrier(self, places: list[PortRef]) -> None:
        self._report_carrier(places)
        self.last_change, self.silenced_at = self.now, None
        self._commit()

    def _advance(self) -> None:
        self.fabric.advance(self.next_moment)
        if self._in_flight and self._arrival <= self.now:
            arrivals, self._in_flight = self._in_flight, []
            for sender, data, hops in arrivals:
                self._cross(sender, data, hops)
        self._commit()

    def _cross(self, sender: PortRef, data: bytes, hops: int) -> None:
        watchers = self._watchers if _is_bpdu(data) else ()
        for place in self._wires.get(sender, (None,)):
            if place == sender:
                continue
            lost = sender in self._silent or place in self._deaf
            lost = lost or not self._has_carrier(place or sender)
            for watcher in watchers:
                watcher(sender, place, data, lost)
            if place and not lost:
                self._arrive(place, data, hops)

    def _commit(self) -> None:
        self._commits += 1
        again = True
        while again:
            again = False
            for switch, orders in self.fabric.commit().orders.items():
                if orders.rebuild and self._follow_shut_members(switch):
                    again = True
                for port, data in orders.frames:
                    if data.startswith(probes.REPLY_ADDRESS):
                        # A challenge is no step of the protocol, and must not delay the first.
                        self._cross((switch.name, port), data, 0)
                        again = True
                    else:
                        self._launch((switch.name, port), data, 0)
                if orders.ticket is not None:
                    self.fabric.confirm(switch, orders.ticket)
                    again = True

    def _follow_shut_members(self, switch: Switch) -> bool:
        ports = switch.bridge.ports.values()
        shut = {(switch.name, number) for port in ports for number in port.settings.shut_members}
        changed = [
            p
            for p in self._ports[switch.name]
            if ((switch.name, p) in shut) != ((switch.name, p) in self._shut)
        ]
        self._shut ^= {(switch.name, port) for port in changed}
        self._report_carrier([(switch.name, port) for port in changed])
        return bool(changed)

    def _launch(self, place: PortRef, data: bytes, hops: int) -> None:
        if self._observers and not hops and _is_bpdu(data):
            for observer in self._observers:
                observer(self.now, *place, data)
        if (place in self._wires and place not in self._silent) or self._watchers:
            if not self._in_flight:
                self._arrival = self.now + _LATENCY
            self._in_flight.append((place, data, hops))

    def _arrive(self, place: PortRef, data: bytes, hops: int) -> None:
        """What a switch's flows do with the frames that bridges send."""
        switch = self.fabric.switch(place[0])
        if data.startswith(probes.ECHO_ADDRESS):
            reply = (
                probes.REPLY_ADDRESS
                + probes.reflector_address(switch.dpid, self.fabric.gates.stamp(switch))
                + data[12:]
            )
            self._launch(place, reply, hops + 1)
        elif not data.startswith(codec.PVST_ADDRESS) or not self._floods(switch, place, data, hops):
            self.fabric.receive(switch, place[1], data)

    def _floods(self, switch: Switch, place: PortRef, data: bytes, hops: int) -> bool:
        """Pass a PVST BPDU on as data, unless the bridge listens to it."""
        try:
            frame, entry = codec.decode(data), switch.ends.get(switch.bridge.port_of(place[1]))
        except codec.InvalidBpduError:  # one at its Max Age, which no bridge would take
            return False
        if entry is None:  # a routed port
            return False
        ordered = self.fabric.gates.ordered
        vlan = frame.tag or self.fabric.gates.framing(entry).native_vlan
        if switch.bridge.pvst_listened & (1 << frame.tag if frame.tag else vlans.ALL):
            return False
        if vlans.has(ordered(entry).forwarding, vlan) and hops <= len(self._ports):
            for end in switch.ends.values():
                if end is not entry and end.port and vlans.has(ordered(end).forwarding, vlan):
                    tag = None if vlans.has(end.port.settings.membership.untagged, vlan) else vlan
                    onward = codec.encode(frame._replace(tag=tag), data[6:12])
                    self._launch((switch.name, end.port.working[0]), onward, hops + 1)
        return True


def _is_bpdu(data: bytes) -> bool:
    return data[:6] in (codec.IEEE_ADDRESS, codec.PVST_ADDRESS)
