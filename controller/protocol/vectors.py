"""Identifiers, priority vectors and times. Lower is better, so tuples compare as vectors do."""

from typing import NamedTuple

MAC_MASK = (1 << 48) - 1
PORT_MASK = 0xFFF
_MAX_COST = 0xFFFFFFFF


class Vector(NamedTuple):
    """A CIST priority vector (13.10). An MSTI's (13.11) leaves the first two components at zero."""

    root: int
    external_cost: int
    regional_root: int
    internal_cost: int
    bridge: int
    port: int

    def through(self, cost: int, bridge: int, *, internal: bool) -> "Vector":
        """The root path vector of `bridge`, which heard this one on a port of that cost."""
        root, external, regional_root, inside, sender, port = self
        if internal:
            return Vector(
                root, external, regional_root, min(inside + cost, _MAX_COST), sender, port
            )
        return Vector(root, min(external + cost, _MAX_COST), bridge, 0, sender, port)

    def same_sender(self, other: "Vector") -> bool:
        """Priorities may differ: a sender is its address and its port number."""
        return not ((self.bridge ^ other.bridge) & MAC_MASK or (self.port ^ other.port) & PORT_MASK)


class Times(NamedTuple):
    message_age: int = 0
    max_age: int = 0
    hello: int = 0
    forward_delay: int = 0
    remaining_hops: int = 0


def bridge_id(priority: int, tree: int, mac: int) -> int:
    return (priority | tree) << 48 | mac


def moved_id(bridge: int, by: int) -> int:
    """The bridge's ID in the tree whose number is that much higher."""
    return bridge + (by << 48)


def port_id(priority: int, number: int) -> int:
    return priority << 8 | number


def priority_of(bridge: int) -> int:
    return bridge >> 48 & 0xF000


def tree_of(bridge: int) -> int:
    """The system ID extension: an MSTI or a VLAN."""
    return bridge >> 48 & 0xFFF


def same_bridge(first: int, second: int) -> bool:
    """Whether two IDs differ at most in their priority."""
    return not (first ^ second) & (0xFFF << 48 | MAC_MASK)


def mac_text(mac: int) -> str:
    return (mac & MAC_MASK).to_bytes(6, "big").hex(":")


def bridge_text(bridge: int) -> str:
    return f"{priority_of(bridge)}.{mac_text(bridge)}"


def port_text(port: int) -> str:
    return f"{port >> 8 & 0xF0}.{port & PORT_MASK}"
