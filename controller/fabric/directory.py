"""The switches by datapath ID, by name and by address, each of which is unique."""

from dataclasses import replace

import networkx

from controller.fabric.journal import Journal
from controller.fabric.model import Switch
from controller.protocol.bridge import Bridge
from controller.protocol.settings import BridgeSettings
from controller.protocol.vectors import MAC_MASK, mac_text


class Directory:
    def __init__(self, journal: Journal) -> None:
        self.switches: dict[int, Switch] = {}
        self.bridges: dict[str, Bridge] = {}
        self.dpids: dict[str, int] = {}
        self.macs: dict[int, Switch] = {}
        self._journal = journal
        self._stranded: set[Switch] = set()

    def with_free_mac(self, settings: BridgeSettings) -> BridgeSettings:
        mac = settings.mac
        while mac in self.macs:
            mac = (mac + (2 << 40)) & MAC_MASK
        if mac == settings.mac:
            return settings
        self._journal.warn(
            settings.name,
            f"{settings.name}: {self.macs[settings.mac].name} has the address "
            f"{mac_text(settings.mac)} too, so this bridge uses {mac_text(mac)}; set its mac",
        )
        return replace(settings, mac=mac)

    def enter(self, switch: Switch) -> None:
        self.switches[switch.dpid] = self.macs[switch.bridge.settings.mac] = switch
        self.bridges[switch.name], self.dpids[switch.name] = switch.bridge, switch.dpid

    def release(self, switch: Switch) -> None:
        """Free the switch's name and address."""
        if self.dpids.get(switch.name) == switch.dpid:
            del self.bridges[switch.name], self.dpids[switch.name]
        del self.macs[switch.bridge.settings.mac]

    def long_stranded(self) -> list[Switch]:
        """Those that were stranded at the last call too."""
        now = self.stranded()
        before, self._stranded = self._stranded, set(now)
        return [switch for switch in now if switch in before]

    def stranded(self) -> list[Switch]:
        """Lost switches that no connected one leads to."""
        switches = self.switches.values()
        if all(switch.connected for switch in switches):
            return []
        ends = (end for switch in switches for end in switch.ends.values())
        graph = networkx.Graph((end.switch, far.switch) for end in ends for far in end.others)
        graph.add_nodes_from(switches)
        parts = networkx.connected_components(graph)
        lost = {each for part in parts if not any(s.connected for s in part) for each in part}
        return [switch for switch in switches if switch in lost]
