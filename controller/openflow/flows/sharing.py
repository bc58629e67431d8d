"""What the switches' flows must allow for: an app that forwards, and other controllers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.openflow.flows import pipeline
from controller.openflow.flows.layout import PortLayout
from controller.openflow.flows.marks import AppTable
from controller.openflow.flows.readback import Listed
from controller.openflow.messages import Flow
from controller.protocol.vlans import Vlans


class Sharing:
    def __init__(self, fabric: Fabric, tracer_source: int) -> None:
        self.tracer_source = tracer_source
        self.app_forwards = False
        self.has_apps = False
        self.awaiting_apps: set[int] = set()  # new switches, until they have the apps' first rules
        self.shared: set[int] = set()  # the switches that have tables for the apps
        self.taken_over: set[int] = set()  # those that had flows of ours when they connected
        self._fabric = fabric
        self._hands_back = True
        self._has_exits = False
        self._routed: set[tuple[int, int]] = set()  # switches and their ports
        self._transit: dict[int, tuple[int, int]] = {}  # by switch, the ports that FLOOD joins
        self._outdated: set[int] = set()

    def set_app_forwards(self, *, forwards: bool) -> None:
        if forwards != self.app_forwards:
            self.app_forwards = forwards
            self._outdated.update(self._fabric.switches)

    def note_found(self, dpid: int, found: Listed) -> None:
        """An app's flows stay in force after a restart, even if the app is not loaded again."""
        if found:
            self.taken_over.add(dpid)
        elif self.has_apps:
            self.awaiting_apps.add(dpid)
        if any(key.table == AppTable.FIRST for key in found):
            self.shared.add(dpid)

    def share(self, dpid: int) -> None:
        self.shared.add(dpid)
        self._outdated.add(dpid)

    def apps_written(self, dpid: int) -> None:
        """Any sooner, Spantree would forward what the apps are about to forbid."""
        if dpid in self.awaiting_apps:
            self.awaiting_apps.remove(dpid)
            self._outdated.add(dpid)

    def end_hand_back(self) -> None:
        """An app uses table 100 as its own, so a frame that misses there is dropped."""
        if self._hands_back:
            self._hands_back = False
            self._outdated.update(self._fabric.switches)

    def need_exits(self) -> None:
        if not self._has_exits:
            self._has_exits = True
            self._outdated.update(self._fabric.switches)

    def set_transit(self, pairs: Iterable[Sequence[End]]) -> None:
        """Between each switch's two ports, the app's FLOOD is to pass like a routed frame."""
        transit = {}
        for one, other in pairs:
            for end in one, other:
                self.route_over(end.switch.dpid, end.number)
            if self.is_routed(one) and self.is_routed(other):
                transit[one.switch.dpid] = one.number, other.number
        self._outdated.update(dpid for dpid, _ in transit.items() ^ self._transit.items())
        self._transit = transit

    def is_transit(self, switch: Switch) -> bool:
        return switch.dpid in self._transit

    def entry_flows(self, switch: Switch) -> Iterator[Flow]:
        yield from pipeline.entry_flows(
            shared=switch.dpid in self.shared,
            app_forwards=self.app_forwards or switch.dpid in self.awaiting_apps,
            hand_back=self._hands_back,
        )
        if ports := self._transit.get(switch.dpid):
            yield from pipeline.transit_flows(*ports)

    def exit_flows(
        self, switch: Switch, ports: Mapping[int, PortLayout], lease: int
    ) -> Iterator[Flow]:
        for number, port in ports.items() if self._has_exits else ():
            yield from pipeline.exit_flows(port, self.on_tree(switch.ends[number]), lease)

    def on_tree(self, end: End) -> Vlans:
        """The VLANs in which this port forwards, and its peer too."""
        ordered = self._fabric.gates.ordered
        return ordered(end).forwarding & ordered(end.peer or end).forwarding

    def route_over(self, dpid: int, interface: int) -> None:
        """The app has chosen this port by itself, so its link must work even while blocked."""
        switch = self._fabric.switches.get(dpid)
        port = switch.bridge.port_of(interface) if switch else interface
        if (dpid, port) in self._routed:
            return
        end = switch.ends.get(port) if switch else None
        passed = end is None or self.passes(end)
        self._routed.add((dpid, port))
        if end and not passed and self.is_routed(end):
            self._outdated.update(each.switch.dpid for each in (end, *end.others))

    def forget(self, dpid: int) -> None:
        self._routed = {place for place in self._routed if place[0] != dpid}
        for switches in self.shared, self.taken_over, self.awaiting_apps:
            switches.discard(dpid)

    def is_routed(self, end: End) -> bool:
        """Whether the link lets the app's frames through while the tree blocks it.

        That needs both ends to be ours, because floods must then be kept off it at the sending end.
        """
        peer = end.peer
        if peer is None or not self.app_forwards:
            return False
        return any(map(self.is_chosen, (end, peer))) and all(map(self._can_route, (end, peer)))

    def is_chosen(self, end: End) -> bool:
        return (end.switch.dpid, end.number) in self._routed

    def chosen(self) -> Iterator[End]:
        for dpid, port in self._routed:
            if (switch := self._fabric.switches.get(dpid)) and (end := switch.ends.get(port)):
                yield end

    def _can_route(self, end: End) -> bool:
        port = end.port
        if port is None or port.shut_by or port.settings.shutdown:
            return False
        return port.point_to_point and not self._fabric.links.is_foreign(end)

    def passes(self, end: End) -> bool:
        """Whether what the app sends out of this port is taken in at the other end."""
        ordered = self._fabric.gates.ordered
        heard = not end.segment or any(ordered(far).forwarding for far in end.others)
        return self.is_routed(end) or bool(ordered(end).forwarding and heard)

    @property
    def is_outdated(self) -> bool:
        return bool(self._outdated)

    def take_outdated(self) -> list[Switch]:
        """The switches whose flows must be worked out afresh."""
        outdated, self._outdated = sorted(self._outdated), set()
        return [self._fabric.switches[dpid] for dpid in outdated if dpid in self._fabric.switches]

    def routed_neighbours(self, switch: Switch) -> list[Switch]:
        """Their floods depend on this switch's gates."""
        if not (self.app_forwards or self._has_exits):
            return []
        ends = (end for end in switch.ends.values() if self._has_exits or self.is_routed(end))
        return [far.switch for end in ends for far in end.others]
