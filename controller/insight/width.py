"""How wide a network is, and so what to tell a user whose network has split at the horizon."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from controller.fabric.discovery.links import Links
from controller.fabric.model import Switch
from controller.protocol import selection
from controller.protocol.effects import Notice
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import Tree, TreePort
from controller.protocol.vectors import Vector

_MOST = {"max_age": 40, "max_hops": 255}  # that a configuration accepts
_COMMON_TREES = (0, 1)  # in pvst mode it is VLAN 1's


class _Place(NamedTuple):
    """Where a bridge would be in the tree, were there no horizon."""

    path: selection.Path
    max_age: int  # its root's
    max_hops: int  # its regional root's
    age: int = 0  # its Message Age
    depth: int = 0  # hops from its regional root


class Width:
    """Good for one commit, as it remembers what it has measured."""

    def __init__(self, links: Links) -> None:
        self._links = links
        # For each setting that is too low, the least value that would do.
        self._needs: dict[Tree, Counter[str]] = {}

    def advised(self, switch: Switch, notice: Notice) -> Notice | None:
        """Adds the remedy to a bridge's warning that the root is too far.

        Where the network fits, the bridge has only heard stale news, and the warning is dropped.
        """
        if notice.detail is None or notice.detail not in _MOST:
            return notice
        tree = switch.bridge.trees.get(notice.tree or 0)
        if tree and tree not in self._needs:
            self._measure(_joined(switch, tree))
        if not (tree and (need := self._needs[tree][notice.detail])):
            return None
        remedy = f"{_raise(notice.detail, need, tree)}, or {_lift(switch.bridge.settings)}"
        return Notice("warning", f"{notice.text}: {remedy}", notice.tree)

    def _measure(self, trees: dict[Switch, Tree]) -> None:
        """Dijkstra's algorithm over the protocol's own vectors."""
        turns = count()
        frontier = sorted(
            (place, next(turns), switch)
            for switch, tree in trees.items()
            for place in self._first_places(switch, tree)
        )
        placed: set[Switch] = set()
        needs: Counter[str] = Counter()
        while frontier:
            place, _, switch = heapq.heappop(frontier)
            if switch in placed:
                continue
            placed.add(switch)
            tree = trees[switch]
            needs |= _shortfall(place, switch)
            for port in tree.ports.values():
                offer = Vector(*place.path[0][:4], tree.bridge_id, port.port_id)
                for other, far in _neighbours(switch, port):
                    if other not in placed:
                        beyond = _beyond(place, offer, far)
                        needs |= _shortfall(beyond, other)
                        heapq.heappush(frontier, (beyond, next(turns), other))
                if port.role == "designated" and self._links.is_foreign(switch.ends[port.number]):
                    needs |= _shortfall(_beyond(place, offer, port), switch)
        self._needs.update(dict.fromkeys(trees.values(), needs))

    def _first_places(self, switch: Switch, tree: Tree) -> Iterator[_Place]:
        """As the root, or behind a foreign bridge."""
        _, max_age, _, _, max_hops = tree.bridge_times
        own = _Place((selection.own_vector(tree), 0), max_age, max_hops)
        yield own
        for port in tree.ports.values():
            if port.heard and self._links.is_foreign(switch.ends[port.number]):
                _, vector, times = port.heard
                depth = max_hops - times.remaining_hops
                sender = own._replace(max_age=times.max_age, age=times.message_age, depth=depth)
                yield _beyond(sender, vector, port)


def _beyond(sender: _Place, offer: Vector, port: TreePort) -> _Place:
    """The place that a port gives its bridge, where it hears this offer."""
    inside = port.link.rcvd_internal
    path = offer.through(port.cost, port.tree.bridge_id, internal=inside), port.port_id
    if inside:
        return sender._replace(path=path, depth=sender.depth + 1)
    return _Place(path, sender.max_age, port.tree.bridge_times.remaining_hops, sender.age + 1)


def _shortfall(place: _Place, switch: Switch) -> Counter[str]:
    """The values that a bridge in this place needs, and does not have."""
    settings = switch.bridge.settings
    # Classic STP must keep a message until the next one comes. It should have as long again to
    # spare, since the answer to a TCN carries a message that has aged on the way.
    hello = settings.timers.hello if settings.mode == "stp" else 0
    needs: Counter[str] = Counter()
    if place.age + hello > place.max_age:
        needs["max_age"] = place.age + 2 * hello
    if place.depth >= place.max_hops:
        needs["max_hops"] = place.depth + 1
    return needs


def _neighbours(switch: Switch, port: TreePort) -> Iterator[tuple[Switch, TreePort]]:
    """The same tree's ports at the other ends of its link."""
    own = port.tree
    numbers = _COMMON_TREES if own.number in _COMMON_TREES and not own.is_msti else (own.number,)
    for other in switch.ends[port.number].others if port.link.enabled else ():
        trees = other.switch.bridge.trees
        tree = next((trees[number] for number in numbers if number in trees), None)
        far = tree.ports.get(other.number) if tree and tree.is_msti == own.is_msti else None
        if far and far.link.enabled and (far.link.rcvd_internal or not own.is_msti):
            yield other.switch, far


def _joined(start: Switch, tree: Tree) -> dict[Switch, Tree]:
    """The bridges that share this tree with `start`. Each step finds the tree's number there,
    so there is no graph to hand to a library."""
    trees, pending = {start: tree}, [start]
    for switch in pending:
        for port in trees[switch].ports.values():
            for other, far in _neighbours(switch, port):
                if other not in trees:
                    trees[other] = far.tree
                    pending.append(other)
    return trees


def _raise(setting: str, need: int, tree: Tree) -> str:
    if need > _MOST[setting]:
        instead = (
            "join bridges into MST regions, inside which max_hops counts"
            if setting == "max_age"
            else "divide the region"
        )
        return (
            f"no {setting} is enough (it would take {need}, and {_MOST[setting]} is the most), "
            f"so {instead}"
        )
    if setting == "max_hops":
        return f"raise max_hops to {need} on the regional root"
    delay = max(tree.times.forward_delay, (need + 1) // 2 + 1)
    return f"raise max_age to {need} on the root bridge, with forward_delay {delay}"


def _lift(settings: BridgeSettings) -> str:
    """The other remedy: to have no horizon at all."""
    unset = "leave max_age, max_hops and diameter unset"
    if not settings.accelerate:
        return "turn accelerate on" + f" and {unset}" * settings.fixed_horizon
    return unset if settings.fixed_horizon else "make a more central bridge the root"
