"""What a drawing consists of. Coordinates are of centres, in pixels, with y growing downwards."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Point = tuple[float, float]
# Wraps each long loop, so that a server can do other work in between.
Pace = Callable[[Iterable[Any]], Iterable[Any]]

# "opening" is listening or learning; "absent" is not in this VLAN; "unknown" is not ours to see.
Look = Literal["forwarding", "opening", "blocked", "down", "absent", "unknown"]


@dataclass(eq=False, kw_only=True)
class Shape:
    id: str
    label: str
    x: float = 0
    y: float = 0
    width: float = 0
    height: float = 0


@dataclass(eq=False, kw_only=True)
class Node(Shape):
    kind: Literal["bridge", "foreign", "hub", "host"]
    name: str
    caption: str = ""
    root: bool = False
    lost: bool = False  # its control channel is down
    off: bool = False
    bridge_id: str | None = None
    tree: int | None = None  # which of a bridge's trees is shown


@dataclass(eq=False, kw_only=True)
class Port(Shape):
    node: str
    number: int
    look: Look
    role: str | None = None
    state: str | None = None
    cost: int | None = None
    held_by: str | None = None


@dataclass(eq=False, kw_only=True)
class Line:
    source: str  # a port
    target: str  # a port, or a node that has none
    look: Look
    end: str  # what to name in order to cut or restore it
    points: list[Point] = field(default_factory=list)


@dataclass
class Drawing:
    title: str = ""
    nodes: dict[str, Node] = field(default_factory=dict)
    ports: dict[str, Port] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    top: list[str] = field(default_factory=list)  # the root, or the nodes nearest to it
    width: float = 0
    height: float = 0

    def owner(self, end: str) -> Node:
        """The node at one end of a line."""
        return self.nodes[self.ports[end].node if end in self.ports else end]
