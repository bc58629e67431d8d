"""Runs the bridges until they have nothing more to tell each other in memory."""

import heapq
from collections.abc import Callable
from itertools import count

from controller.fabric.model import End, Node
from controller.protocol.bpdu import Frame
from controller.protocol.effects import Route
from controller.protocol.state import Tree
from controller.protocol.vectors import MAC_MASK, Vector, priority_of

_Urgency = tuple[int, ...]
_FIRST: _Urgency = (0,)
_IN_TURN: _Urgency = (2,)
_RUNS_PER_BRIDGE = 200  # far beyond any convergence; the rest would wait for the next commit


class LookAhead:
    """Bridges that have news of a root run best news first, as in Dijkstra's algorithm, so that
    each takes its final root at once instead of a chain of better and better ones."""

    def __init__(self, transmit: Callable[[End, Frame, Route], None]) -> None:
        self._transmit = transmit
        self._queue: list[tuple[_Urgency, int, Node]] = []
        self._queued: dict[Node, _Urgency] = {}
        self._turns = count()
        self._inboxes: dict[Node, dict[tuple[int, int | None], Frame]] = {}
        self._orphans: list[tuple[Node, int, int]] = []

    def wake(self, node: Node, urgency: _Urgency = _FIRST) -> None:
        if node not in self._queued or urgency < self._queued[node]:
            self._queued[node] = urgency
            heapq.heappush(self._queue, (urgency, next(self._turns), node))

    def deliver(self, end: End, frame: Frame) -> None:
        """A later BPDU replaces one that was not read yet."""
        self._inboxes.setdefault(end.node, {})[end.number, frame.origin] = frame
        vector = frame.bpdu.cist.vector
        known = end.port.last_received.get(frame.origin or 0) if end.port else None
        repeated = known is not None and known.bpdu.cist.vector == vector
        self.wake(end.node, _IN_TURN if repeated else _urgency(vector))

    def discard(self, end: End) -> None:
        inbox = self._inboxes.get(end.node, {})
        for key in [key for key in inbox if key[0] == end.number]:
            del inbox[key]

    def suspect_roots(self, node: Node, port: int | None = None) -> None:
        """The roots that the bridge reaches through this port, or at all, may be gone."""
        if node.bridge.settings.accelerate:
            for number, tree in node.bridge.trees.items():
                if port is None or (tree.root_port and tree.root_port.number == port):
                    self._orphans.append((node, number, tree.root_id))

    def settle(self, bridges: int) -> dict[Node, None]:
        """Returns the bridges that ran."""
        self._drop_lost_roots()
        ran: dict[Node, None] = {}
        for _ in range(_RUNS_PER_BRIDGE * bridges):
            node = self._next()
            if node is None:
                break
            ran[node] = None
            for (number, _origin), frame in self._inboxes.pop(node, {}).items():
                node.bridge.receive(number, frame, own=True)
            node.bridge.run()
            self._pass_on(node)
        for node in ran:
            node.bridge.send_copies()
            self._pass_on(node)
        return ran

    def _next(self) -> Node | None:
        while self._queue:
            urgency, _, node = heapq.heappop(self._queue)
            if self._queued.get(node) == urgency:
                del self._queued[node]
                return node
        return None

    def _pass_on(self, node: Node) -> None:
        for port, frame, route in node.bridge.take_frames():
            self._transmit(node.ends[port.number], frame, route)

    def _drop_lost_roots(self) -> None:
        """Without this, what is left of a lost root circles the network: counting to infinity."""
        orphans, self._orphans = self._orphans, []
        judged: set[tuple[Node, int, int]] = set()
        for node, number, root in orphans:
            if (node, number, root) in judged:
                continue
            island, reachable = _search(node, number, root)
            judged.update((member, number, root) for member in island)
            if reachable:
                continue
            for member, tree in island.items():
                for port in tree.ports.values():
                    if member.ends[port.number].trusted and tree.root_in(port.vector) == root:
                        port.age()
                self.wake(member)


def _urgency(vector: Vector) -> _Urgency:
    # Without the VLAN in the root's ID, so that PVST trees with one root advance together.
    return (1, priority_of(vector.root), vector.root & MAC_MASK, *vector[1:4])


def _search(start: Node, number: int, root: int) -> tuple[dict[Node, Tree], bool]:
    """The bridges joined to `start` by trusted links, as far as needed to find the root or a port
    that hears of it from elsewhere, and whether there is one."""
    island: dict[Node, Tree] = {}
    seen, pending = {start}, [start]
    for node in pending:
        tree = node.bridge.trees.get(number)
        if tree is None:
            continue
        island[node] = tree
        if tree.bridge_id == root:
            return island, True
        for port in tree.ports.values():
            end = node.ends[port.number]
            peer = end.peer
            if peer and end.trusted and number in peer.node.bridge.trees:
                if peer.node not in seen:
                    seen.add(peer.node)
                    pending.append(peer.node)
            elif (
                port.info_is == "received"
                and tree.root_in(port.vector) == root
                and not port.link.port.unreliable
            ):
                return island, True
    return island, False
