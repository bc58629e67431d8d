"""The built-in shapes, each as the mapping that a network file would hold.

Switch 1 has the lowest address, so it is the root. Ports are numbered in the order of the links,
and hosts come last. Only the standard library is used: stock Mininet loads this in its own Python.
"""

from collections.abc import Callable, Iterable
from itertools import combinations, product
from typing import Any, NamedTuple

Document = dict[str, Any]


def _document(links: Iterable[tuple[int, int]], hosts_at: Iterable[int]) -> Document:
    pairs = list(links)
    return {
        "bridges": {f"s{number}": {} for number in range(1, max(map(max, pairs)) + 1)},
        "links": [[f"s{a}", f"s{b}"] for a, b in pairs],
        "hosts": {f"h{index}": {"at": f"s{at}"} for index, at in enumerate(hosts_at, 1)},
    }


def ring(switches: int) -> Document:
    numbers = range(1, switches + 1)
    return _document(((n, n % switches + 1) for n in numbers), numbers)


def mesh(switches: int) -> Document:
    numbers = range(1, switches + 1)
    return _document(combinations(numbers, 2), numbers)


def torus(rows: int, columns: int) -> Document:
    def at(row: int, column: int) -> int:
        return row % rows * columns + column % columns + 1

    links = []
    for row, column in product(range(rows), range(columns)):
        links += [(at(row, column), at(row, column + 1)), (at(row, column), at(row + 1, column))]
    return _document(links, range(1, rows * columns + 1))


def leafspine(spines: int, leaves: int) -> Document:
    leaf_numbers = range(spines + 1, spines + leaves + 1)
    return _document(product(range(1, spines + 1), leaf_numbers), leaf_numbers)


def fattree(k: int) -> Document:
    """The core first, then each pod's aggregation and edge switches; a host on each edge switch."""
    half = k // 2
    links: list[tuple[int, int]] = []
    edges: list[int] = []
    for pod in range(k):
        first = half * half + pod * k + 1
        aggregation, edge = range(first, first + half), range(first + half, first + k)
        links += [(core + 1, aggregation[core // half]) for core in range(half * half)]
        links += product(aggregation, edge)
        edges += edge
    return _document(links, edges)


def campus() -> Document:
    """Two core and two access switches. VLAN 10 takes the uplinks to s1, VLAN 20 those to s2."""
    primary, secondary = {"priority": 0}, {"priority": 4096}
    document = _document([(1, 2), (1, 3), (2, 3), (1, 4), (2, 4)], hosts_at=[3, 3, 4, 4])
    region = {"name": "campus", "revision": 1, "instances": {1: "10-19", 2: "20-29"}}
    document["defaults"] = {"region": region}
    document["bridges"]["s1"] = {**primary, "instances": {1: primary, 2: secondary}}
    document["bridges"]["s2"] = {**secondary, "instances": {1: secondary, 2: primary}}
    for host, vlan in zip(document["hosts"].values(), (10, 20, 10, 20), strict=True):
        host["vlan"] = vlan
    return document


class Shape(NamedTuple):
    build: Callable[..., Document]
    example: str
    sizes: dict[str, range]


SHAPES = {
    "triangle": Shape(lambda: mesh(3), "triangle", {}),
    "ring": Shape(ring, "ring,8", {"switches": range(2, 10_001)}),
    "mesh": Shape(mesh, "mesh,5", {"switches": range(2, 201)}),
    "fattree": Shape(fattree, "fattree,4", {"pods": range(2, 49, 2)}),
    "torus": Shape(torus, "torus,3,3", {"rows": range(2, 101), "columns": range(2, 101)}),
    "leafspine": Shape(
        leafspine, "leafspine,2,4", {"spines": range(1, 65), "leaves": range(1, 1001)}
    ),
    "campus": Shape(campus, "campus", {}),
}


def build(name: str, *sizes: object) -> Document:
    """A shape given no sizes takes those of its example. Raises ValueError, worded for the user."""
    shape = SHAPES[name]
    words = [str(size).strip() for size in sizes] or shape.example.split(",")[1:]
    if len(words) != len(shape.sizes):
        if not shape.sizes:
            raise ValueError(f"{name} takes no size")
        form = ",".join([name, *map(str.upper, shape.sizes)])
        raise ValueError(f"write it as {form}, such as {shape.example}")
    for word, (meaning, allowed) in zip(words, shape.sizes.items(), strict=True):
        if not (word.isdecimal() and len(word) < 10 and int(word) in allowed):
            kind = "an even number" if allowed.step == 2 else "a number"
            raise ValueError(f"{meaning} must be {kind} from {allowed[0]} to {allowed[-1]}")
    return shape.build(*map(int, words))
