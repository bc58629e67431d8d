"""What the switches' flows must allow for: an app that forwards, and other controllers."""

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch


class Sharing:
    def __init__(self, fabric: Fabric, tracer_source: int) -> None:
        self.tracer_source = tracer_source
        self.app_forwards = False
        self._fabric = fabric
        self._routed: set[tuple[int, int]] = set()  # switches and their ports
        self._outdated: set[int] = set()

    def set_app_forwards(self, *, forwards: bool) -> None:
        if forwards != self.app_forwards:
            self.app_forwards = forwards
            self._outdated.update(self._fabric.switches)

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

    def is_routed(self, end: End) -> bool:
        """Whether the link lets the app's frames through while the tree blocks it.

        That needs both ends to be ours, because floods must then be kept off it at the sending end.
        """
        peer = end.peer
        if peer is None or not self.app_forwards:
            return False
        named = any((each.switch.dpid, each.number) in self._routed for each in (end, peer))
        return named and all(map(self._can_route, (end, peer)))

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
        ends = filter(self.is_routed, switch.ends.values()) if self.app_forwards else ()
        return [far.switch for end in ends for far in end.others]
