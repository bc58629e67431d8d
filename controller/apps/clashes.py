"""Finds where an app's routes cross its floods, which follow the tree. Only reads.

Each method returns the blocked port at which frames are lost or doubled, if there is one.
"""

from collections.abc import Callable, Hashable, Iterator

from controller.apps.flows import AppFlow, Flows, Question
from controller.apps.frames import Header
from controller.apps.hosts import Hosts
from controller.apps.tree import Tree, end_at, is_blocked
from controller.fabric.fabric import Fabric
from controller.fabric.model import End
from controller.openflow.flows.sharing import Sharing


class Clashes:
    def __init__(
        self,
        fabric: Fabric,
        sharing: Sharing,
        hosts: Hosts,
        flows: Flows,
        is_calm: Callable[[], bool],
    ) -> None:
        self._fabric = fabric
        self._sharing = sharing
        self._hosts = hosts
        self._flows = flows
        self._is_calm = is_calm

    def stranded_by(self, question: Question | None) -> End | None:
        """For a frame that the app now floods, or sends back."""
        if question is None or question.journey.spread:
            return None
        entrance = end_at(self._fabric, question.dpid, question.in_port)
        return self._needed_after(entrance, question.header.destination)

    def stranded_beyond(self, dpid: int, key: Hashable, ports: tuple[int, ...]) -> End | None:
        """For a new flow with several ways, where the next switch has a flow that sends it back.

        A flooded frame can have made that one, and then no routed frame is ever asked about.
        """
        flow = self._flows.get(dpid, key)
        if flow is None or len(ports) < 2 or not isinstance(host := flow.destination, int):
            return None
        ends = filter(None, (end_at(self._fabric, dpid, port) for port in ports))
        for far in filter(None, (end.peer for end in ends)):
            blocked = self._needed_after(far, host)
            if blocked and any(each.in_port == far.number for each in self._flows_to(host, far)):
                return blocked
        return None

    def doubled_at(self, header: Header) -> End | None:
        """For a frame that the app floods, while its flows take that host's frames off the tree."""
        for end in self._sharing.chosen() if header.is_unicast else ():
            is_off_the_tree = is_blocked(self._fabric, self._sharing, end)
            if is_off_the_tree and any(self._flows_to(header.destination, end)):
                return end
        return None

    def _flows_to(self, host: int, end: End) -> Iterator[AppFlow]:
        for flow in self._flows.by_switch.get(end.switch.dpid, {}).values():
            if flow.destination == host and end.number in flow.ports and not flow.is_withdrawn:
                yield flow

    def _needed_after(self, entrance: End | None, host: int) -> End | None:
        """If the app routes frames here, while the tree leads to their host the way they came."""
        fabric, home = self._fabric, self._hosts.homes.get(host)
        if not (home and entrance and entrance.peer and self._sharing.is_chosen(entrance.peer)):
            return None
        ends = entrance.switch.ends.values() if self._is_calm() else ()
        blocked = [e for e in ends if e is not entrance and is_blocked(fabric, self._sharing, e)]
        ways = Tree(fabric, home.vlan).ways_to(home.end.switch) if blocked else {}
        return blocked[0] if ways.get(entrance.switch) is entrance else None
