"""Taking over switches that are already forwarding, after a restart.

The bridges start from nothing, so for a while their opinions are wrong. Ports between switches
stay as they were found until every neighbour that the flows name has connected and the roles
have come to rest. After that, a port that is on its way to forwarding is spared the wait.
"""

from controller.fabric.links import Links
from controller.fabric.model import CLOSED, End, Findings, Gate, Node
from controller.protocol import vlans
from controller.protocol.bridge import Bridge
from controller.protocol.settings import BridgeSettings
from controller.protocol.vlans import Vlans

_FOREIGN_WAIT = 30  # seconds that ports to foreign bridges stay closed for a missing switch


class Adoption:
    def __init__(self, links: Links, nodes: dict[int, Node]) -> None:
        self.active = False
        self._links = links
        self._nodes = nodes
        self._absent: dict[int, Node] = {}
        self._quiet = self._elapsed = 0

    @property
    def awaited(self) -> list[int]:
        """The datapath IDs of switches that have not come back, and may be forwarding."""
        return [
            dpid
            for dpid, node in self._absent.items()
            if any(not end.mute and any(o.usable for o in end.others) for end in node.ends.values())
        ]

    def adopt(self, node: Node, findings: Findings | None) -> None:
        stand_in = self._absent.pop(node.dpid, None)
        for number, placeholder in stand_in.ends.items() if stand_in else ():
            if placeholder.segment and number in node.ends:
                self._links.merge(node.ends[number], placeholder)
                node.ends[number].stale = findings is None
            self._links.leave(placeholder)
        if findings is None:
            return
        self.active, self._quiet, self._elapsed = True, 0, 0
        for number, end in node.ends.items():
            end.foreign = number in findings.foreign
            end.adopted = end.sent.forwarding
            for dpid, port in findings.peers.get(number, ()):
                if other := self._end_of(dpid, port, end):
                    self._links.join(end, other)

    def _end_of(self, dpid: int, number: int, neighbour: End) -> End | None:
        if dpid in self._nodes:
            return self._nodes[dpid].ends.get(number)
        if dpid not in self._absent:
            bridge = Bridge(BridgeSettings(f"dpid {dpid:#x}", 0, accelerate=False))
            self._absent[dpid] = Node(dpid, bridge, connected=False, absent=True)
        node = self._absent[dpid]
        everything = Gate(vlans.ALL, vlans.ALL)
        placeholder = End(node, number, usable=True, shape=neighbour.shape, sent=everything)
        return node.ends.setdefault(number, placeholder)

    def adjust(self, end: End, gate: Gate, rising: Vlans) -> Gate:
        if self.active and end.foreign:
            # Its neighbour would act on agreements that the frozen ports do not keep.
            end.adopted = None
            return CLOSED
        if end.adopted is None or end.port is None or not end.usable:
            end.adopted = None
            return gate
        kept = end.adopted & end.port.settings.membership.carried
        if self.active and end.segment:
            return Gate(kept, kept)
        kept &= rising
        end.adopted = kept or None
        return Gate(gate.learning | kept, gate.forwarding | kept)

    def roles_moved(self) -> None:
        self._quiet = 0

    def is_over(self) -> bool:
        """One second passes."""
        self._quiet += 1
        self._elapsed += 1
        nodes = self._nodes.values()
        if self._elapsed > _FOREIGN_WAIT and any(e.foreign for n in nodes for e in n.ends.values()):
            return True
        hello = max((node.bridge.settings.timers.hello for node in nodes), default=0)
        return not self.awaited and (self._quiet > hello or self._elapsed > _FOREIGN_WAIT)
