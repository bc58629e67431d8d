"""The part of a bridge's state that a display command asks about."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from controller.config import interfaces
from controller.config.commands.grammar import Match
from controller.config.commands.session import NotAPort, Session
from controller.config.errors import KeyPath
from controller.config.layers import lookup, place_of
from controller.config.values import number_set
from controller.insight.snapshot import snapshot
from controller.insight.views import BridgeView, TreePortView, TreeView
from controller.protocol import vlans
from controller.protocol.bridge import Bridge
from controller.protocol.pvst import framing
from controller.protocol.settings import BridgeSettings
from controller.runtime import Runtime


def port_names(runtime: Runtime, bridge: str) -> dict[int, str]:
    return {number: port.name for number, port in runtime.fabric.bridges[bridge].ports.items()}


@dataclass
class Query:
    runtime: Runtime
    bridge: str
    session: Session
    match: Match

    @cached_property
    def view(self) -> BridgeView:
        return snapshot(self.runtime.fabric, [self.bridge], links=False)["bridges"][self.bridge]

    @property
    def running(self) -> Bridge:
        return self.runtime.fabric.bridges[self.bridge]

    @property
    def settings(self) -> BridgeSettings:
        return self.running.settings

    @property
    def tree_heading(self) -> str:
        return "VLAN" if self.view["mode"] == "pvst" else "MSTID"

    @property
    def names_ports(self) -> bool:
        return "<interfaces>" in self.match

    def name(self, port: int) -> str:
        return self.session.port_names.get(port, str(port))

    def places(self, names: list[str]) -> list[KeyPath]:
        try:
            return [self.session.locate(name, self.match) for name in names]
        except NotAPort as error:
            raise self.match.error(str(error), "<interfaces>") from None

    def present(self, place: KeyPath) -> list[int]:
        """The spanning-tree port at `place`, if the switch has it. A member gives its aggregate."""
        keys = self.session.draft.keys
        if place[0] == "ports":
            place = place_of(keys, int(place[1]))
        numbers = [place[1]] if place[0] == "ports" else lookup(keys, (*place, "members")) or []
        return [int(number) for number in numbers if number in self.session.port_names]

    def absent_ports(self) -> list[str]:
        absent = [
            str(place[1])
            for name in self.match.values["<interfaces>"]
            if self.session.context.skipped is None
            and (place := self.places([name])[0])[0] == "ports"
            and not self.present(place)
        ]
        note = f"Note: the switch has no port {', '.join(absent)} now; settings will wait for it."
        return [note] if absent else []

    def ports_in_view(self) -> list[int]:
        places = self.places(self.session.context.interfaces)
        return [port for place in places for port in self.present(place)]

    @cached_property
    def ports(self) -> list[int]:
        """Those named, or else all."""
        if not self.names_ports:
            return self._in_slot(sorted(map(int, self.view["ports"])))
        places = self.places(self.match.values["<interfaces>"])
        if ports := sorted({port for place in places for port in self.present(place)}):
            return self._in_slot(ports)
        known = ", ".join(sorted(self.view["ports"], key=int)) or "none"
        raise self.match.error(f"the switch has no such port; it has {known}", "<interfaces>")

    def _in_slot(self, ports: list[int]) -> list[int]:
        """A port whose name gives no slot, such as an aggregate, is in every one."""
        if "<slot>" not in self.match:
            return ports
        places = {port: interfaces.position(self.name(port)) for port in ports}
        slots = {port: place.slot[0] for port, place in places.items() if place and place.slot}
        slot = self.match.values["<slot>"]
        if slots and slot not in slots.values():
            known = ", ".join(map(str, sorted(set(slots.values()))))
            raise self.match.error(f"no port is in that slot; there are some in {known}", "<slot>")
        return [port for port in ports if slots.get(port, slot) == slot]

    @cached_property
    def trees(self) -> dict[int, TreeView]:
        """Those named, or else all. Outside pvst mode, a VLAN names the tree that carries it."""
        trees = dict(sorted((int(number), tree) for number, tree in self.view["trees"].items()))
        asked = self.match.values
        if "<instances>" in asked:
            named = asked["<instances>"] | (asked["<instances>"] == vlans.ALL)
            chosen = {n: tree for n, tree in trees.items() if vlans.has(named, n)}
        elif "<vlans>" in asked:
            named = asked["<vlans>"]
            chosen = {n: tree for n, tree in trees.items() if number_set(tree["vlans"]) & named}
        else:
            return trees
        if not chosen:
            cause = f"the bridge has no such tree; it has {vlans.text(vlans.of(trees)) or 'none'}"
            raise self.match.error(cause, "<instances>", "<vlans>")
        return chosen

    def topology_changes(self, port: int, tree: int, direction: str) -> int:
        """How many of the port's BPDUs signalled one for that tree."""
        own = self.running.ports[port]
        plain = self.settings.mode == "pvst" and tree == framing.ieee_vlan(own.settings.membership)
        return own.tc_counters[direction, 0 if plain else tree]

    def tree_ports(self) -> Iterator[tuple[int, int, TreePortView]]:
        for number, tree in self.trees.items():
            for port in self.ports:
                if view := tree["ports"].get(str(port)):
                    yield number, port, view
