"""The switches by datapath ID, by name and by address, each of which is unique."""

from dataclasses import replace

from controller.fabric.journal import Journal
from controller.fabric.model import Node
from controller.protocol.bridge import Bridge
from controller.protocol.settings import BridgeSettings
from controller.protocol.vectors import MAC_MASK, mac_text


class Directory:
    def __init__(self, journal: Journal) -> None:
        self.nodes: dict[int, Node] = {}
        self.bridges: dict[str, Bridge] = {}
        self.dpids: dict[str, int] = {}
        self.macs: dict[int, Node] = {}
        self._journal = journal
        self._stranded: set[Node] = set()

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

    def enter(self, node: Node) -> None:
        self.nodes[node.dpid] = self.macs[node.bridge.settings.mac] = node
        self.bridges[node.name], self.dpids[node.name] = node.bridge, node.dpid

    def release(self, node: Node) -> None:
        """Free the node's name and address."""
        if self.dpids.get(node.name) == node.dpid:
            del self.bridges[node.name], self.dpids[node.name]
        del self.macs[node.bridge.settings.mac]

    def stranded(self) -> list[Node]:
        """Lost switches that no connected one leads to, now or at the last call."""
        reached = [node for node in self.nodes.values() if node.connected]
        seen = set(reached)
        for node in reached:
            beyond = {other.node for end in node.ends.values() for other in end.others} - seen
            seen |= beyond
            reached += beyond
        now = [node for node in self.nodes.values() if node not in seen]
        before, self._stranded = self._stranded, set(now)
        return [node for node in now if node in before]
