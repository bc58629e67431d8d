"""Sorts the nodes into rows, root on top, such that a line never skips a row.

Links count whether they are up or down, so that a failure does not rearrange the picture.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean

from controller.api.drawing.shapes import Drawing, Node, Pace

SWEEPS = 3

Neighbours = dict[Node, list[Node]]


def arrange(drawing: Drawing, pace: Pace) -> list[list[Node]]:
    """Hosts are in no row: they hang from their ports."""
    nodes = sorted((node for node in drawing.nodes.values() if node.kind != "host"), key=_natural)
    neighbours: Neighbours = {node: [] for node in nodes}
    with_hosts = set()
    for line in pace(drawing.lines):
        one, other = drawing.owner(line.source), drawing.owner(line.target)
        if other.kind == "host":
            with_hosts.add(one)
        elif one is not other:
            neighbours[one].append(other)
            neighbours[other].append(one)

    top = [drawing.nodes[key] for key in drawing.top if drawing.nodes[key] in neighbours]
    depth = _tiers(top, with_hosts, neighbours, pace) or _distances(top, neighbours, pace)
    for node in pace(sorted(nodes, key=lambda node: not node.root)):
        if node not in depth:  # an island
            depth.update(_distances([node], neighbours, pace))
    rows: list[list[Node]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for node in nodes:
        rows[depth[node]].append(node)
    _untangle(rows, neighbours, pace)
    return rows


def _tiers(
    top: list[Node], with_hosts: set[Node], neighbours: Neighbours, pace: Pace
) -> dict[Node, int]:
    """The usual picture of a campus or fat tree: hosts at the bottom, if the root ends on top."""
    height = _distances(with_hosts, neighbours, pace)
    highest = max(height.values(), default=0)
    if not highest or not top or height.get(top[0]) != highest:
        return {}
    for node, level in pace(height.items()):
        if level and len({other for other in neighbours[node] if height[other] < level}) < 2:
            return {}  # it joins nothing below, so these are no tiers
    return {node: highest - level for node, level in height.items()}


def _distances(start: Iterable[Node], neighbours: Neighbours, pace: Pace) -> dict[Node, int]:
    distance = dict.fromkeys(start, 0)
    queue = deque(distance)
    for node in pace(iter(lambda: queue.popleft() if queue else None, None)):
        for other in neighbours[node]:
            if other not in distance:
                distance[other] = distance[node] + 1
                queue.append(other)
    return distance


def _untangle(rows: list[list[Node]], neighbours: Neighbours, pace: Pace) -> None:
    """Moves each node towards the mean place of its neighbours, row after row and back."""
    downwards = list(pairwise(rows))
    upwards = [(lower, upper) for upper, lower in reversed(downwards)]
    for fixed, row in pace((downwards + upwards) * SWEEPS):
        pulls = defaultdict(list)
        for index, node in pace(enumerate(fixed)):
            for other in neighbours[node]:
                pulls[other].append((index + 0.5) / len(fixed))
        place = {
            node: round(fmean(pulls[node] or [(index + 0.5) / len(row)]), 6)
            for index, node in enumerate(row)
        }
        row.sort(key=place.__getitem__)


def _natural(node: Node) -> str:
    """Puts s2 before s10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), node.id)
