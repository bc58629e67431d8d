"""Finds where an app's FLOOD only means "the other port", and so may cross a blocked link.

An app for a looped network often routes at its edges, and has the *transit* switches between them
pass frames on with FLOOD. A transit switch has two links and no other port, so it copies nothing.
Its FLOOD is served like a named port, unless the frame may have been flooded before it got there.

Each packet-out is judged by its own frame's journey. A flow takes whatever comes, so flows are
served like that only while the app floods nowhere else.
"""

from collections.abc import Iterable

from controller.apps.actions import Targets
from controller.apps.floods import Floods
from controller.apps.frames import Journey
from controller.apps.tree import end_at, spreads
from controller.fabric.fabric import Fabric
from controller.fabric.model import End
from controller.openflow.flows.sharing import Sharing
from controller.protocol.settings import OWN_PORT


class Transit:
    def __init__(self, fabric: Fabric, sharing: Sharing, floods: Floods) -> None:
        self._fabric = fabric
        self._sharing = sharing
        self._floods = floods
        self._flooding_by_flows: set[int] = set()  # switches

    def writes(self, dpid: int, targets: Targets) -> None:
        """The app has written a flow or a group."""
        if targets.floods:
            self._flooding_by_flows.add(dpid)

    def other_port(self, dpid: int, in_port: int, journey: Journey) -> int | None:
        """What FLOOD stands for in a packet-out, if the app has routed the frame to here."""
        entrance = end_at(self._fabric, dpid, in_port)
        if journey.spread or journey.flooded or not (entrance and entrance.peer):
            return None
        if not self._sharing.is_chosen(entrance.peer) or not self._is_transit(dpid):
            return None
        if self._floods.by_flows or self._may_copy(self._flooding_by_flows):
            return None
        return next(end.number for end in self._ends(dpid) if end is not entrance)

    def review(self) -> None:
        """Call when the app has sent something, and when ports or links may have changed."""
        floods, passing = self._floods, []
        is_mixed = floods.flooding and floods.names_ports_only_somewhere
        if is_mixed and not self._may_copy(floods.flooding):
            passing = [self._ends(dpid) for dpid in floods.flooding if self._is_transit(dpid)]
        for ends in passing:
            floods.lists(ends[0].switch.dpid, [end.number for end in ends], in_flow=False)
        is_safe = not (floods.by_flows or floods.has_listed)
        self._sharing.set_transit(passing if is_safe else [])

    def _ends(self, dpid: int) -> list[End]:
        """A bridge's own port counts only while it is up."""
        switch = self._fabric.switches.get(dpid)
        ends = switch.ends.values() if switch else ()
        return [end for end in ends if end.port and (end.usable or end.number != OWN_PORT)]

    def _is_transit(self, dpid: int) -> bool:
        ends = self._ends(dpid)
        ports = [end.port.settings for end in ends if end.port and end.peer]
        if len(ends) != 2 or len(ports) != 2 or self._copies(dpid):
            return False
        return ports[0].membership == ports[1].membership and not any(p.members for p in ports)

    def _copies(self, dpid: int) -> bool:
        ends = self._ends(dpid)
        return len(ends) > 2 or any(spreads(self._fabric, end) for end in ends)

    def _may_copy(self, flooding: Iterable[int]) -> bool:
        """A switch that has not come back after a restart may have any flows."""
        switches = self._fabric.switches.values()
        return any(map(self._copies, flooding)) or any(switch.absent for switch in switches)
