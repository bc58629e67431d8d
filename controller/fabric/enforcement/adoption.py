"""Taking over switches that are already forwarding, after a restart.

The bridges start from nothing, so for a while their opinions are wrong. Ports between switches
stay as they were found until every neighbour that the flows name has connected. With look-ahead
the roles are right as soon as the foreign bridges have spoken too; without it they must first come
to rest. After that, a port that is on its way to forwarding is spared the wait.
"""

from controller.fabric.discovery.links import Links
from controller.fabric.enforcement.gates import Gates
from controller.fabric.enforcement.wanted import Wanted
from controller.fabric.model import End, Findings, Gate, Hold, Neighbour, Switch
from controller.protocol import vlans
from controller.protocol.bridge import Bridge
from controller.protocol.settings import BridgeSettings
from controller.protocol.vlans import Vlans

_LONGEST = 30  # seconds; a missing switch is awaited longer only if no foreign bridge is cut off


class Adoption:
    def __init__(self, links: Links, gates: Gates, switches: dict[int, Switch]) -> None:
        self.active = False
        self._links = links
        self._gates = gates
        self._switches = switches
        self._absent: dict[int, Switch] = {}
        self._found_open: dict[End, Vlans] = {}  # and kept so while the protocol catches up
        self._found_in_tree: set[End] = set()
        self._calm = self._elapsed = 0  # seconds without a new role, and in all
        self._is_disturbed = False

    @property
    def awaited(self) -> list[int]:
        """The datapath IDs of switches that have not come back, and may be forwarding."""
        return [
            dpid
            for dpid, switch in self._absent.items()
            if any(
                not self._links.is_silent(end) and any(other.usable for other in end.others)
                for end in switch.ends.values()
            )
        ]

    def adopt(self, switch: Switch, findings: Findings | None) -> None:
        stand_in = self._absent.pop(switch.dpid, None)
        for number, placeholder in stand_in.ends.items() if stand_in else ():
            if placeholder.segment and number in switch.ends:
                self._links.merge(switch.ends[number], placeholder)
                if findings is None:
                    self._links.carrier_changed(switch.ends[number])
            self._links.forget(placeholder)
            self._gates.forget(placeholder)
        if findings is None:
            return
        self.active, self._is_disturbed, self._calm, self._elapsed = True, False, 0, 0
        for number, end in switch.ends.items():
            self._found_open[end] = self._gates.ordered(end).forwarding
            if self._found_open[end] and number in findings.peers:
                self._found_in_tree.add(end)
            for far in findings.peers.get(number, ()):
                if other := self._end_of(far, end):
                    self._links.join(end, other)
            foreign, once_foreign = number in findings.foreign, number in findings.once_foreign
            self._links.inherit_marks(end, foreign=foreign, once_foreign=once_foreign)

    def _end_of(self, far: Neighbour, near: End) -> End | None:
        """A switch that has not connected gets a stand-in, which forwards everything."""
        dpid, number, mac = far
        if dpid in self._switches:
            return self._switches[dpid].ends.get(number)
        if dpid not in self._absent:
            bridge = Bridge(BridgeSettings(f"dpid {dpid:#x}", mac, accelerate=False))
            self._absent[dpid] = Switch(dpid, bridge, connected=False, absent=True)
        switch = self._absent[dpid]
        if number not in switch.ends:
            end = switch.ends[number] = End(switch, number, usable=True)
            self._gates.add_unknown(end, near)
        return switch.ends[number]

    def adjust(self, end: End, wanted: Wanted) -> Gate:
        """The gate to ask for, in place of the protocol's."""
        gate, found_open = wanted.gate, self._found_open.pop(end, None)
        held = kept = vlans.NONE
        if self.active and self._links.is_foreign(end):
            held = vlans.ALL  # its neighbour would act on agreements that frozen ports do not keep
        elif found_open is not None and end.port and end.usable:
            kept = found_open & end.port.settings.membership.carried
            if self.active and end.segment:
                self._found_open[end], held = found_open, vlans.ALL & ~kept
            elif kept := kept & wanted.rising:
                self._found_open[end] = kept
        self._gates.hold(end, Hold.ADOPTION, held)
        return Gate(gate.learning | kept, gate.forwarding | kept)

    def disturb(self) -> None:
        """A link or a setting has changed, so the states that were found may no longer do."""
        self._is_disturbed = True

    def roles_moved(self) -> None:
        self._calm = 0

    def tick(self) -> None:
        self._calm += 1
        self._elapsed += 1

    def end_if_due(self) -> list[End]:
        """Returns the ports that follow the protocol from now on."""
        if not self.active:
            return []
        ends = [end for switch in self._switches.values() for end in switch.ends.values()]
        if not (self._is_disturbed or self._is_over(ends)):
            return []
        self.active = False
        self._found_in_tree.clear()
        return ends

    def _is_over(self, ends: list[End]) -> bool:
        foreign = list(filter(self._links.is_foreign, ends))
        is_too_long = self._elapsed > _LONGEST
        if self.awaited:
            return is_too_long and bool(foreign)
        working = {end for end in ends if end.usable and any(far.usable for far in end.others)}
        working = {end for end in working if not self._links.is_broken(end.segment)}
        has_failed = any(end in self._found_in_tree and end not in working for end in ends)
        has_heard = all(end.port and end.port.last_received for end in foreign)
        is_final = has_heard and all(end.port and end.port.look_ahead for end in working)
        is_calm = all(self._calm > end.switch.bridge.settings.timers.hello for end in ends)
        return has_failed or is_final or is_calm or is_too_long

    def forget_strays(self) -> None:
        """Drops the stand-ins that no switch leads to any more."""
        for dpid, switch in list(self._absent.items()):
            if all(far.switch.absent for end in switch.ends.values() for far in end.others):
                for placeholder in self._absent.pop(dpid).ends.values():
                    self._links.forget(placeholder)
                    self._gates.forget(placeholder)

    def forget(self, end: End) -> None:
        self._found_open.pop(end, None)
