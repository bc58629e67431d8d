"""Look-ahead: bridges of one controller hand each other their BPDUs in memory.

Over the wire, news of a failure takes a round trip to the controller for every hop. In memory the
whole tree settles in one commit, and the switches are told only the result. A link is used in this
way only while it is known to work. Copies still go on the wire, and so do all hellos.

News must not outrun a bridge that hears only the wire. Where what such a bridge says of a root may
be an echo of what we told it, look-ahead pauses, so that the bad news reaches it in time.
"""

import heapq
from collections.abc import Iterator
from itertools import count

from controller.fabric.lookahead import hubs
from controller.fabric.model import End, Switch
from controller.protocol.bpdu import Frame
from controller.protocol.pvst import renumbering
from controller.protocol.selection import is_restricted, own_vector
from controller.protocol.state import Tree, TreePort
from controller.protocol.vectors import MAC_MASK, Vector, moved_id, priority_of

_Urgency = tuple[int, ...]
_FIRST: _Urgency = (0,)
_IN_TURN: _Urgency = (2,)
_RUNS_PER_BRIDGE = 200  # far beyond any convergence; the rest would wait for the next commit
_PAUSE = 1.0  # seconds


class LookAhead:
    """Bridges that have news of a root run best news first, as in Dijkstra's algorithm, so that
    each takes its final root at once instead of a chain of better and better ones."""

    def __init__(self) -> None:
        self._covered: set[End] = set()
        self._rapid: set[End] = set()  # the covered ends whose BPDUs may go ahead
        self._shared: dict[End, None] = {}  # those of them that have no handshake
        self._paused: set[Switch] = set()
        self._resume_at: float | None = None
        self._queue: list[tuple[_Urgency, int, Switch]] = []
        self._queued: dict[Switch, _Urgency] = {}
        self._turns = count()
        self._inboxes: dict[Switch, dict[tuple[int, End, int | None], Frame]] = {}
        self._orphans: list[tuple[Switch, int, int]] = []

    @property
    def is_idle(self) -> bool:
        return not self._queued

    def divide_group(self, leader: int, other: int) -> None:
        by = other - leader
        for inbox in self._inboxes.values():
            renumbering.copy_frames(inbox, leader, other)
        self._orphans += [(s, other, moved_id(r, by)) for s, n, r in self._orphans if n == leader]

    def covers(self, end: End) -> bool:
        """Whether the port's link is good enough for look-ahead."""
        return end in self._covered

    def follow_link(self, end: End, *, sound: bool) -> None:
        ends = [end, *(other for other in end.others if other.usable)]
        covered = sound and all(
            each.port
            and each.switch.bridge.runs_on(each.port)
            and each.switch.bridge.settings.accelerate
            and not each.port.settings.bpdu_filter
            for each in ends
        )
        if self.covers(end) and not covered:
            self.suspect_roots(end.switch, end.number)
        (self._covered.add if covered else self._covered.discard)(end)
        self.wake(end.switch)
        if end.switch.bridge.settings.accelerate and not end.peer:
            for port in hubs.ports_that_heard_the_departed(end):
                self.suspect_roots(end.switch, end.number)
                port.age()
        # Classic STP says some things only once, so no BPDU may replace an earlier one.
        classic = any(each.switch.bridge.settings.mode == "stp" for each in ends)
        (self._rapid.add if covered and not classic else self._rapid.discard)(end)
        self._choose_route(end)

    def _choose_route(self, end: End) -> None:
        self._shared.pop(end, None)
        if end.port:
            paused = any(each.switch in self._paused for each in (end, *end.others))
            end.port.look_ahead = end in self._rapid and not paused
            if end.port.look_ahead and not end.port.point_to_point:
                self._shared[end] = None

    def _set_paused(self, switches: set[Switch]) -> None:
        changed, self._paused, self._resume_at = self._paused ^ switches, switches, None
        for end in (end for switch in changed for end in switch.ends.values()):
            for each in (end, *end.others):
                self._choose_route(each)

    def advance(self, now: float) -> None:
        if self._paused:
            self._resume_at = self._resume_at or now + _PAUSE
            if now >= self._resume_at:
                self._set_paused(set())

    def forget(self, end: End) -> None:
        self._covered.discard(end)
        self._rapid.discard(end)
        self._shared.pop(end, None)

    def discard_sent(self, end: End) -> None:
        if end.port:
            end.port.undelivered.clear()

    def wake(self, switch: Switch, urgency: _Urgency = _FIRST) -> None:
        if switch not in self._queued or urgency < self._queued[switch]:
            self._queued[switch] = urgency
            heapq.heappush(self._queue, (urgency, next(self._turns), switch))

    def deliver(self, sender: End, end: End, frame: Frame) -> None:
        """A sender's later BPDU replaces one that was not read yet."""
        inbox, key = self._inboxes.setdefault(end.switch, {}), (end.number, sender, frame.origin)
        inbox.pop(key, None)  # on a hub, the order among the senders matters
        inbox[key] = frame
        repeated = end.port and end.port.has_heard(frame)
        self.wake(end.switch, _IN_TURN if repeated else _urgency(frame.bpdu.cist.vector))

    def discard_received(self, end: End) -> None:
        inbox = self._inboxes.get(end.switch, {})
        for key in [key for key in inbox if key[0] == end.number]:
            del inbox[key]

    def suspect_roots(self, switch: Switch, port: int | None = None) -> None:
        """The roots that the bridge reaches through this port, or at all, may be gone."""
        if switch.bridge.settings.accelerate:
            self._orphans += ((switch, *root) for root in switch.bridge.roots_through(port))

    def run_bridges(self, count: int) -> Iterator[Switch]:
        """Runs each bridge that has news, and yields it so that its BPDUs can be passed on."""
        self._drop_lost_roots()
        for turn in range(_RUNS_PER_BRIDGE * count):
            switch = self._next()
            if switch is None and turn:
                self._agree_on_shared_links()
                switch = self._next()
            if switch is None:
                break
            for (number, _sender, _origin), frame in self._inboxes.pop(switch, {}).items():
                switch.bridge.receive(number, frame, own=True)
            switch.bridge.run()
            yield switch

    def _next(self) -> Switch | None:
        while self._queue:
            urgency, _, switch = heapq.heappop(self._queue)
            if self._queued.get(switch) == urgency:
                del self._queued[switch]
                return switch
        return None

    def _agree_on_shared_links(self) -> None:
        """Only once every BPDU has been read, so that each agreement is to the newest proposal."""
        for end in self._shared:
            for port in hubs.agreed_ports(end):
                port.take_agreement()
                self.wake(end.switch)

    def _drop_lost_roots(self) -> None:
        """Without this, what is left of a lost root circles the network: counting to infinity."""
        orphans, self._orphans = self._orphans, []
        judged: set[tuple[Switch, int, int]] = set()
        for switch, number, root in orphans:
            if (switch, number, root) in judged:
                continue
            island, outward = _search(switch, number, root, self._covered)
            judged.update((member, number, root) for member in island)
            if any(tree.bridge_id == root for tree in island.values()):
                continue
            if heard := [
                p.vector for p in outward if p.info_is == "received" and not is_restricted(p)
            ]:
                told = (p.vector for p in outward if p.info_is == "mine" and not p.link.oper_edge)
                # Costs only grow on the way, so what beats all that we said cannot be its echo.
                if any(vector < max(heard) for vector in told):
                    self._set_paused(self._paused | set(island))
                continue
            for member, tree in island.items():
                for port in tree.ports.values():
                    if self.covers(member.ends[port.number]) and tree.root_in(port.vector) == root:
                        port.age()
                # Best ID first, so that most hear of the new root before they speak.
                self.wake(member, _urgency(own_vector(tree)))


def _urgency(vector: Vector) -> _Urgency:
    # Without the VLAN in the root's ID, so that PVST trees with one root advance together.
    return (1, priority_of(vector.root), vector.root & MAC_MASK, *vector[1:4])


def _shares(switch: Switch, number: int, tree: Tree) -> bool:
    """An MSTI and a PVST VLAN can have the same number."""
    own = switch.bridge.trees.get(number)
    return own is not None and own.is_msti == tree.is_msti


def _search(
    start: Switch, number: int, root: int, covered: set[End]
) -> tuple[dict[Switch, Tree], list[TreePort]]:
    """The bridges joined to `start` by covered links, as far as needed to find the root, and their
    ports on other links that speak or hear of it. A library's walk would need the whole graph."""
    island: dict[Switch, Tree] = {}
    outward: list[TreePort] = []
    seen, pending = {start}, [start] if number in start.bridge.trees else []
    for switch in pending:
        tree = island[switch] = switch.bridge.trees[number]
        if tree.bridge_id == root:
            break
        for port in tree.ports.values():
            end = switch.ends[port.number]
            beyond = [other.switch for other in end.others if other in covered]
            if end in covered and beyond and all(_shares(each, number, tree) for each in beyond):
                pending += (each for each in dict.fromkeys(beyond) if each not in seen)
                seen.update(beyond)
            elif tree.root_in(port.vector) == root:
                outward.append(port)
    return island, outward
