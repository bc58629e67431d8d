"""Turns wanted port states into orders, in the safe order: close, confirm, then open and flush."""

from controller.fabric import probes
from controller.fabric.closing import Closing
from controller.fabric.interlock import Interlock
from controller.fabric.model import End, Gate, Node, Outbox
from controller.protocol import vlans
from controller.protocol.vlans import Vlans


class Gates:
    def __init__(self, outbox: Outbox, interlock: Interlock) -> None:
        self.touched: dict[End, None] = {}  # ends whose gate moved, for whoever reports them
        self._outbox = outbox
        self._interlock = interlock
        self._closing: dict[End, Closing] = {}
        self._opening: dict[End, None] = {}
        self._unconfirmed: dict[Node, int] = {}
        self._flushes: dict[End, Vlans] = {}
        self._flush_everywhere = vlans.NONE
        self._ticket = 0
        self._retry = False

    def want(self, end: End, gate: Gate, now: float) -> None:
        end.wanted = gate
        end.refused &= gate.forwarding
        if gate != end.sent:
            self._order(end, gate.forwarding & end.sent.forwarding, now)
            self._retry = True

    def _order(self, end: End, forwarding: Vlans, now: float) -> None:
        wanted = end.wanted
        # What the interlock holds back does not even learn: its addresses lie the other way.
        gate = Gate(wanted.learning & ~wanted.forwarding | forwarding, forwarding)
        if forwarding == wanted.forwarding:
            self._opening.pop(end, None)
        else:
            self._opening[end] = None
        if gate == end.sent or not end.node.connected:
            return
        orders = self._outbox.to(end.node)
        if orders.ticket is None:
            self._ticket += 1
            orders.ticket = self._unconfirmed[end.node] = self._ticket
        orders.gates = True
        if closed := end.sent.forwarding & ~forwarding:
            end.unsure |= closed
            closing = self._closing[end] = Closing.begin(end, orders.ticket, now)
            if closing.had_carrier:
                end.node.stamp = (end.node.stamp + 1) % probes.STAMPS
        end.sent = gate
        self.touched[end] = None

    def confirm(self, node: Node, ticket: int, now: float) -> None:
        if self._unconfirmed.get(node) == ticket:
            del self._unconfirmed[node]
        for end in node.ends.values():
            closing = self._closing.get(end)
            if closing and closing.ticket is not None and closing.ticket <= ticket:
                closing.confirm(now)

    def reflected(self, end: End, stamp: int, now: float) -> None:
        end.reflected_at = now
        for closing in self._closing.values() if stamp == end.node.stamp else ():
            if closing.end.node is end.node:
                closing.stamp_seen(now)

    def found(self, end: End, gate: Gate) -> None:
        """The switch's flows were read: this is what the port really does."""
        end.sent, end.unsure = gate, vlans.NONE
        self.forget(end)
        self._unconfirmed.pop(end.node, None)

    def forget(self, end: End) -> None:
        for table in (self._closing, self._opening, self._flushes):
            table.pop(end, None)
        self.links_changed()

    def disconnected(self, node: Node) -> None:
        self._unconfirmed.pop(node, None)

    def links_changed(self) -> None:
        self._interlock.invalidate()
        self._retry = True

    def flush(self, end: End, which: Vlans) -> None:
        self._flushes[end] = self._flushes.get(end, vlans.NONE) | which

    def flush_everywhere(self, which: Vlans) -> None:
        self._flush_everywhere |= which

    def closing(self, now: float, *, or_down: bool = False) -> Vlans:
        """The VLANs in which a link that carries frames is expected to be closed in a moment."""
        which = vlans.NONE
        for end, closing in self._closing.items():
            counts = closing.carrying and (closing.had_carrier or or_down)
            if counts and closing.due > now and end.node.connected:
                which |= end.unsure
        return which

    def next_due(self, now: float) -> float | None:
        times = (time for each in self._closing.values() for time in (each.due, each.poll_at))
        return min((time for time in times if time is not None and time > now), default=None)

    @property
    def busy(self) -> bool:
        return bool(self._unconfirmed) or any(
            end.node.connected
            and (end.unsure or end.wanted.forwarding & ~end.sent.forwarding & ~end.refused)
            for end in (*self._closing, *self._opening)
        )

    def advance(self, now: float) -> Vlans:
        """Open and flush what may be by now. Returns the VLANs to flush on every bridge."""
        for end, closing in list(self._closing.items()):
            closing.poll(self._outbox, now)
            if closing.is_over(now):
                del self._closing[end]
                end.unsure = vlans.NONE
                self.touched[end] = None
                self.links_changed()
        # Cycles through bridges that are not ours are out of the interlock's sight, so nothing
        # opens ahead of a close that the protocol took to be done.
        waiting = self.closing(now)
        if self._retry:
            self._retry = any(closing.due > now for closing in self._closing.values())
            for end in sorted(self._opening, key=_is_broken):
                self._open(end, waiting, now)
        # A flush sets off a burst of learning, which must not get in the way of the barriers.
        waiting = self.closing(now, or_down=True)
        for end, which in list(self._flushes.items()):
            if not which & waiting:
                del self._flushes[end]
                self._outbox.to(end.node).flushes[end.number] = which
        everywhere = self._flush_everywhere & ~waiting
        self._flush_everywhere &= waiting
        return everywhere

    def _open(self, end: End, waiting: Vlans, now: float) -> None:
        if not end.node.connected:
            return
        missing = end.wanted.forwarding & ~end.may_forward
        if not end.segment and end.node.bridge.is_edge(end.number):
            waiting = vlans.NONE
        for far in end.others:
            if far in self._closing and self._closing[far].due > now:
                waiting |= far.unsure
        for tree in end.node.bridge.trees.values():
            part = missing & tree.vlans
            if not part or part & waiting:
                continue
            if self._interlock.admit(end, part):
                end.refused &= ~part
                self._order(end, end.sent.forwarding | part, now)
                if any(other.may_forward for other in end.others):
                    self._flush_everywhere |= part
            elif part & self.closing(now, or_down=True):
                continue
            elif _is_broken(end) or not self._make_room(end, part, now):
                end.refused |= part
                self.touched[end] = None

    def _make_room(self, end: End, wanted: Vlans, now: float) -> bool:
        """Whether the cycle is about to be cut. A link that loses frames yields to a good one."""
        cycle = [other for other in self._interlock.cycle(end, wanted) if other.node.connected]
        if any(other.unsure & wanted for other in cycle):
            return True
        for other in cycle:
            if _is_broken(other):
                trees = other.node.bridge.trees.values()
                yielded = sum(tree.vlans for tree in trees if tree.vlans & wanted)
                if other.sent.forwarding & yielded:
                    self._order(other, other.sent.forwarding & ~yielded, now)
                    return True
        return False


def _is_broken(end: End) -> bool:
    return end.segment is not None and end.segment.broken
