"""Keeps the running network in step with the switches' databases, and says what is amiss."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

from controller.config.layers import Keys
from controller.fabric.fabric import Fabric
from controller.fabric.journal import Event
from controller.fabric.model import Switch
from controller.ovsdb import targets
from controller.ovsdb.layer import Layer
from controller.ovsdb.setups import Setup, setups
from controller.protocol.settings import BridgeSettings

if TYPE_CHECKING:  # the simulator is spared the library
    from controller.ovsdb.connection import Connection

_LISTED = 5


class Follower:
    """With no databases, it changes nothing."""

    def __init__(self, fabric: Fabric, connections: Sequence[Connection] = ()) -> None:
        self.on_change: Callable[[list[int]], None] = lambda _dpids: None
        self._fabric = fabric
        self._connections = connections
        # By the bridge's UUID. They outlast a lost connection.
        self._bridges: dict[Connection, dict[Hashable, Setup]] = {}
        self._setups: dict[int, Setup] = {}
        self._layers: dict[int, Layer] = {}
        self._deleted: set[int] = set()
        self._outdated: set[int] = set()
        fabric.subscribe(self._heard)
        self._read()

    # What the databases say

    @property
    def dpids(self) -> list[int]:
        """Of all the bridges whose settings are known."""
        return sorted(self._setups)

    def machine_of(self, dpid: int) -> str:
        return self._setups[dpid].machine if dpid in self._setups else ""

    def applied(self, dpid: int, settings: BridgeSettings, keys: Keys) -> BridgeSettings:
        """`keys`: what the user has set for this bridge."""
        setup, switch = self._setups.get(dpid), self._fabric.switches.get(dpid)
        # With no controller, it is another bridge that has the same datapath ID.
        if not (setup and setup.has_controller):
            self._layers.pop(dpid, None)
            return settings
        layer = Layer(setup, settings, keys, switch.bridge.interfaces if switch else {})
        self._layers[dpid] = layer
        return layer.settings

    def origins(self, switch: Switch, port: int | None) -> list[str]:
        layer = self._layers.get(switch.dpid)
        return layer.origins(port and switch.bridge.port_of(port)) if layer else []

    # Following them

    def step(self) -> None:
        """Acts on any news. Call it several times a second."""
        self._read()
        switches, outdated, self._outdated = self._fabric.switches, self._outdated, set()
        if changed := sorted(outdated & switches.keys()):
            self.on_change(changed)
        self._deleted = self._deleted & switches.keys() - self._setups.keys()
        for switch in [switches[dpid] for dpid in self._deleted]:
            if not (switch.connected or _is_wired(switch)):
                self._fabric.forget(switch)
        self._layers = {dpid: layer for dpid, layer in self._layers.items() if dpid in switches}
        self._report()

    def _read(self) -> None:
        for connection in self._connections:
            if (tables := connection.take_news()) is None:
                continue
            before, found = self._bridges.get(connection, {}), setups(tables)
            # A database that has just restarted has lost all that the switch itself wrote.
            self._bridges[connection] = {
                uuid: before.get(uuid, setup) if setup.dpid is None else setup
                for uuid, setup in found.items()
            }
            self._deleted.update(
                setup.dpid for uuid, setup in before.items() if uuid not in found and setup.dpid
            )
            everyone = (setup for bridges in self._bridges.values() for setup in bridges.values())
            known, self._setups = (
                self._setups,
                {
                    setup.dpid: setup
                    for setup in sorted(everyone, key=lambda setup: setup.has_controller)
                    if setup.dpid is not None
                },
            )
            self._outdated.update(
                dpid for dpid, setup in self._setups.items() if setup != known.get(dpid)
            )

    def _heard(self, event: Event) -> None:
        if event.kind == "switch" and event.detail == "connected":
            switch = self._fabric.switch(event.bridge)
            self._outdated.add(switch.dpid)  # its ports' speeds can be compared only now
            self._report_switch(switch)

    # What is amiss

    def _report(self) -> None:
        journal, switches = self._fabric.journal, self._fabric.switches
        for dpid in switches:
            self._report_switch(switches[dpid])
        unknown = [s.name for d, s in switches.items() if s.connected and d not in self._layers]
        causes = []
        for connection in self._connections:
            topic, trouble = ("ovsdb", connection.target), ""
            if not connection.is_current:
                cause = f"the database {connection.target} cannot be read, as {connection.trouble}"
                dpids = (setup.dpid for setup in self._bridges.get(connection, {}).values())
                if served := [
                    switches[d].name for d in dpids if d in switches and switches[d].connected
                ]:
                    trouble = f"{cause}. Its last known settings stay on {_listed(served)}"
                elif connection.is_named:
                    trouble = f"{cause}, so VLANs and bonds that are set there are not followed"
                else:
                    causes.append(cause)
            if trouble:
                journal.set_fault(topic, trouble)
            else:
                journal.clear_fault(topic)
        notes = []
        if confined := [switches[d].name for d, layer in self._layers.items() if layer.confines]:
            notes.append(
                f"VLANs or bonds come from the switch's database on {_listed(confined)}; "
                "`spantree explain` says which."
            )
        if unknown and self._connections:
            cause = causes[0] if causes else f"name its database in {targets.VARIABLE}"
            notes.append(f"What ovs-vsctl has set on {_listed(unknown)} is not followed: {cause}.")
        journal.set_note("ovsdb", " ".join(notes))

    def _report_switch(self, switch: Switch) -> None:
        layer, topic = self._layers.get(switch.dpid), ("ovsdb", switch.dpid)
        texts = list(layer.not_honoured) if layer else []
        for number in layer.protected if layer else ():
            if (end := switch.ends.get(number)) and end.segment:
                cause = "it returns no probes, so its link may count as broken"
                texts.append(f"protected=true on port {number} is not honoured: {cause}")
        if texts:
            text = f"{switch.name}: {_listed(texts, '; ')}"
            self._fabric.journal.set_fault(topic, text, switch.name)
        else:
            self._fabric.journal.clear_fault(topic)


def _is_wired(switch: Switch) -> bool:
    return any(
        far.usable and far.switch.connected for end in switch.ends.values() for far in end.others
    )


def _listed(texts: list[str], separator: str = ", ") -> str:
    more = f" and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    return separator.join(sorted(texts)[:_LISTED]) + more
