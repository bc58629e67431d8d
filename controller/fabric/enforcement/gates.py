"""Turns wanted port states into orders, in the safe order: close, confirm, then open."""

from controller.fabric.discovery.links import Links
from controller.fabric.enforcement.closing import Closes, Phase
from controller.fabric.enforcement.interlock import Interlock
from controller.fabric.enforcement.repair import Repair
from controller.fabric.enforcement.state import Framing, GateState, GateStates
from controller.fabric.model import CLOSED, End, Findings, Gate, Hold, Outbox, Switch
from controller.protocol import vlans
from controller.protocol.state import Port
from controller.protocol.vlans import Vlans

_IMPOSED = Hold.LOOP_DETECTION, Hold.ADOPTION, Hold.NEW_FRAMING  # the others are found on opening


class Gates:
    def __init__(self, outbox: Outbox, links: Links) -> None:
        self._outbox = outbox
        self._links = links
        self._states: GateStates = {}
        self._interlock = Interlock(links.segments, self._states)
        self._closes = Closes(outbox, links, self._states)
        self._repair = Repair()
        self._opening: dict[End, None] = {}
        self._moved: dict[End, None] = {}
        self._unconfirmed: dict[Switch, int] = {}
        self._rerouted = vlans.NONE
        self._sees_every_cycle: bool | None = None  # None: to be worked out again
        self._ticket = 0
        self._retry = False  # something has changed that may let a waiting port open

    # Questions

    def ordered(self, end: End) -> Gate:
        """What the port's switch was last told."""
        return self._states[end].ordered

    def may_forward(self, end: End) -> Vlans:
        """Where it is ordered to forward, or has not yet been seen to stop."""
        return self._states[end].may_forward

    def faces_closed_port(self, end: End) -> bool:
        """Whether the port forwards, but into a bare cable whose far end drops everything."""
        peer = end.peer
        if peer is None or self.ordered(peer) != CLOSED or not self.ordered(end).forwarding:
            return False
        near, far = ({each.cable for each in side.interfaces} for side in (end, peer))
        is_bare = near == far and None not in near and peer.switch.connected
        return is_bare and end.switch.bridge.settings.accelerate

    def refused(self, end: End) -> Vlans:
        """Where the protocol wants it to forward, and the interlock does not let it."""
        return self._states[end].held(Hold.INTERLOCK)

    def holds(self, end: End, which: Vlans) -> list[Hold]:
        """Why it is closed in any of these VLANs."""
        return [reason for reason in Hold if self._states[end].held(reason) & which]

    def cycle(self, end: End, which: Vlans) -> list[End]:
        return self._interlock.cycle(end, which)

    def framing(self, end: End) -> Framing:
        return self._states[end].framing

    def is_reframed(self, end: End) -> bool:
        """Whether its frames now go elsewhere, so that the interlock must judge it afresh."""
        return end.port is not None and self._states[end].framing != Framing.of(end.port)

    def stamp(self, switch: Switch) -> int:
        return self._closes.stamp(switch)

    def awaits_cache(self, switch: Switch) -> bool:
        return self._closes.is_watched(switch)

    def closing(self, now: float) -> Vlans:
        """The VLANs in which a link that carries frames is expected to be closed in a moment."""
        which = vlans.NONE
        for end, close in self._closes.awaited(now):
            if close.carrying and close.phase is not Phase.LINK_DOWN:
                which |= self._states[end].closing
        return which

    @property
    def busy(self) -> bool:
        """Whether an order is unconfirmed, or a port that is free to open has not."""
        return bool(self._unconfirmed or self._repair.postponed) or any(
            state.closing
            or state.wanted.forwarding & ~state.ordered.forwarding & ~self.refused(end)
            for end in (*self._closes.pending, *self._opening)
            if end.switch.connected and (state := self._states[end])
        )

    def next_due(self, now: float) -> float | None:
        return min(filter(None, (self._closes.next_due(now), self._repair.due)), default=None)

    # What the switches say

    def add(self, end: End, port: Port) -> None:
        self._states[end] = GateState(Framing.of(port))

    def add_unknown(self, end: End, neighbour: End) -> None:
        """A port of a switch that cannot be read counts as forwarding everything."""
        self._states[end] = GateState(self.framing(neighbour), ordered=Gate(vlans.ALL, vlans.ALL))

    def found(self, switch: Switch, findings: Findings | None, now: float) -> None:
        """The switch's flows were read: this is what its ports really do."""
        self._closes.resume(switch, findings.stamp if findings else 0)
        self._unconfirmed.pop(switch, None)
        for number, end in switch.ends.items():
            self._closes.came_up(end, now)  # it may have flapped while nobody was listening
            state = self._states[end]
            state.ordered = findings.gates.get(number, CLOSED) if findings else CLOSED
            state.closing = vlans.NONE
            self._cancel(end)

    def doubt_closed_ports(self, switch: Switch, now: float) -> None:
        """The switch was read in the middle of a close, and nothing says of which port."""
        for end in switch.ends.values():
            self._states[end].unproven = vlans.ALL
            self._prove_closed(end, now)

    def forget(self, gone: End | Switch) -> None:
        self._closes.forget(gone)
        if isinstance(gone, End):
            self._cancel(gone)
            del self._states[gone]
        else:
            self._unconfirmed.pop(gone, None)

    def _cancel(self, end: End) -> None:
        self._closes.cancel(end)
        self._opening.pop(end, None)
        self._repair.postponed.pop(end, None)
        self.links_changed()

    def confirm(self, switch: Switch, ticket: int, now: float) -> None:
        if self._unconfirmed.get(switch) == ticket:
            del self._unconfirmed[switch]
        self._closes.confirm(switch, ticket, now)

    def came_up(self, end: End, now: float) -> None:
        self._closes.came_up(end, now)

    def echo_returned(self, reflector: End, asker: Switch, reply: bytes, now: float) -> None:
        self._closes.echo_returned(reflector, asker, reply, now)

    def disconnected(self, switch: Switch) -> None:
        self._unconfirmed.pop(switch, None)

    def links_changed(self) -> None:
        self._interlock.invalidate()
        self._retry, self._sees_every_cycle = True, None

    # What the protocol wants

    def hold(self, end: End, reason: Hold, which: Vlans) -> None:
        """It takes effect with the next `want`. No VLANs: that hold is lifted."""
        self._states[end].holds[reason] = which

    def want(self, end: End, gate: Gate, now: float) -> None:
        """A link that has failed is ordered closed at once. The rest waits for `advance`."""
        self._repair.postponed.pop(end, None)
        if end.port and end.port.look_ahead:
            kept = self.ordered(end).forwarding & end.port.settings.membership.carried
            if kept & ~gate.forwarding:
                self._repair.postponed[end] = gate
                gate = Gate(gate.learning | kept, gate.forwarding | kept)
        self._want(end, gate, now)

    def _want(self, end: End, gate: Gate, now: float) -> None:
        state = self._states[end]
        self._moved[end] = None
        self._prove_closed(end, now)
        if end.port and self.is_reframed(end) and not state.may_forward:
            self._reframe(end, Framing.of(end.port))
        self.hold(end, Hold.NEW_FRAMING, vlans.ALL if self.is_reframed(end) else vlans.NONE)
        for reason in Hold:
            if reason not in _IMPOSED:
                self.hold(end, reason, state.held(reason) & gate.forwarding)
            elif held := state.held(reason):
                gate = Gate(gate.learning & ~held, gate.forwarding & ~held)
        state.wanted = gate
        if gate != state.ordered:
            self._order(end, gate.forwarding & state.ordered.forwarding, now)
            self._retry = True

    def _reframe(self, end: End, framing: Framing) -> None:
        state = self._states[end]
        before, state.framing = state.framing.native_vlan, framing
        self.links_changed()
        if end.segment and before != framing.native_vlan:
            self._rerouted |= 1 << before | 1 << framing.native_vlan

    # Orders

    def advance(self, now: float) -> Vlans:
        """Opens what may be opened by now. Returns the VLANs in which hosts may lie another way."""
        for end in self._closes.take_finished(now):
            self._states[end].closing = vlans.NONE
            self._moved[end] = None
            self._interlock.invalidate()
            self._retry = True
        may_wait = bool(self._repair.postponed) and self.sees_every_cycle
        for end, gate in self._repair.take_due(now, may_wait=may_wait).items():
            self._want(end, gate, now)
        if self._retry and self._opening:
            awaited = {end for end, _ in self._closes.awaited(now)}
            self._retry, closing = bool(awaited), vlans.NONE
            for end in awaited:
                closing |= self._states[end].closing
            for end, gate in self._repair.postponed.items():
                closing |= self.ordered(end).forwarding & ~gate.forwarding
            unsafe = vlans.NONE if self.sees_every_cycle else self.closing(now)
            for end in sorted(self._opening, key=self._links.is_silent):
                self._open(end, self._held_back(end, unsafe, awaited), closing, now)
        if not self._unconfirmed:
            self._repair.finish(now)
        rerouted, self._rerouted = self._rerouted, vlans.NONE
        return rerouted

    @property
    def sees_every_cycle(self) -> bool:
        """Whether the interlock alone keeps loops out. It is blind to bridges that are not ours."""
        if self._sees_every_cycle is None:
            is_on = all(end.switch.bridge.settings.interlock for end in self._states)
            self._sees_every_cycle = is_on and not self._links.any_foreign
        return self._sees_every_cycle

    def take_moved(self) -> list[End]:
        """The ends whose gate was judged since the last call, and is not put off."""
        moved, self._moved = self._moved, {}
        return [end for end in moved if end not in self._repair.postponed]

    def _held_back(self, end: End, unsafe: Vlans, awaited: set[End]) -> Vlans:
        """A port waits for closes that could be on a cycle with it unseen, and on its own link.

        A port that leads only to hosts is on no cycle.
        """
        if end.leads_only_to_hosts:
            return vlans.NONE
        for far in awaited.intersection(end.others):
            unsafe |= self._states[far].closing
        return unsafe

    def _open(self, end: End, held_back: Vlans, closing: Vlans, now: float) -> None:
        state = self._states[end]
        missing, refused = state.wanted.forwarding & ~state.may_forward, self.refused(end)
        for tree in end.switch.bridge.trees.values() if end.switch.connected else ():
            part = missing & tree.vlans
            if not part or part & held_back:
                continue
            if self._interlock.admit(end, part):
                refused &= ~part
                self._order(end, state.ordered.forwarding | part, now)
                if end.segment:
                    self._rerouted |= part
            elif not (part & closing or self._cycle_is_ending(end, part, now)):
                refused |= part
                self._moved[end] = None
        waiting = state.wanted.forwarding & ~state.ordered.forwarding & ~refused
        self.hold(end, Hold.INTERLOCK, refused)
        self.hold(end, Hold.CLOSE, waiting if end.switch.connected else vlans.NONE)
        self.hold(end, Hold.NO_CONTROLLER, vlans.NONE if end.switch.connected else waiting)

    def _cycle_is_ending(self, end: End, wanted: Vlans, now: float) -> bool:
        """Whether the cycle that keeps this port closed is about to be cut elsewhere.

        Where it runs over a port that loses frames, that one is closed in favour of this.
        """
        if self._links.is_silent(end):
            return False
        cycle = [other for other in self.cycle(end, wanted) if other.switch.connected]
        if any(self._states[other].closing & wanted for other in cycle):
            return True
        for other in cycle:
            if self._links.is_silent(other):
                trees = other.switch.bridge.trees.values()
                yielded = sum(tree.vlans for tree in trees if tree.vlans & wanted)
                if (forwarding := self.ordered(other).forwarding) & yielded:
                    self._order(other, forwarding & ~yielded, now)
                    return True
        return False

    def _order(self, end: End, forwarding: Vlans, now: float) -> None:
        state = self._states[end]
        wanted = state.wanted
        # What the interlock holds back does not even learn: its addresses lie the other way.
        gate = Gate(wanted.learning & ~wanted.forwarding | forwarding, forwarding)
        if forwarding == wanted.forwarding:
            self._opening.pop(end, None)
        else:
            self._opening[end] = None
        if gate == state.ordered or not end.switch.connected:
            return
        self._ticket_for(end.switch)
        self._outbox.to(end.switch).gates = True
        if closed := state.ordered.forwarding & ~forwarding:
            self._begin_close(end, closed, now)
        state.ordered = gate
        self._moved[end] = None

    def _ticket_for(self, switch: Switch) -> int:
        orders = self._outbox.to(switch)
        if orders.ticket is None:
            self._ticket += 1
            orders.ticket = self._unconfirmed[switch] = self._ticket
        return orders.ticket

    def _prove_closed(self, end: End, now: float) -> None:
        """A port on no known link is on no cycle. Once it has one, its cache matters after all."""
        state = self._states[end]
        if state.unproven and end.segment and end.switch.connected:
            closed, state.unproven = state.unproven & ~state.ordered.forwarding, vlans.NONE
            if closed:
                self._begin_close(end, closed, now)
                self.links_changed()

    def _begin_close(self, end: End, which: Vlans, now: float) -> None:
        self._states[end].closing |= which
        self._states[end].unproven |= vlans.NONE if end.segment else which
        unknown = self._links.is_foreign(end) or not end.segment
        carrying = unknown or any(map(self.may_forward, end.others))
        if carrying and end.segment and not self._links.is_sound(end):
            self._repair.begin(now)
        self._closes.begin(end, self._ticket_for(end.switch), now, carrying=carrying)
