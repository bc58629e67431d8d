"""One VLAN's BPDUs and state, as another VLAN that is alike would have them.

The VLAN is in each bridge ID. All IDs move by the same amount, so they compare as they did.
"""

from collections.abc import Hashable
from copy import copy
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

from controller.protocol.bpdu import Bpdu, Frame, Message
from controller.protocol.effects import Effects
from controller.protocol.engine import Engine
from controller.protocol.state import NO_VECTOR, EnginePort, Tree, TreePort
from controller.protocol.vectors import Vector, moved_id


def frame(old: Frame, by: int) -> Frame:
    return Frame(bpdu(old.bpdu, by), old.origin and old.origin + by, old.tag and old.tag + by)


def bpdu(old: Bpdu, by: int) -> Bpdu:
    return old._replace(cist=_message(old.cist, by))


def copy_frame(frames: dict[int, Any], leader: int, other: int) -> None:
    """In a table by VLAN."""
    frames.pop(other, None)
    if leader in frames:
        frames[other] = frames[leader] and frame(frames[leader], other - leader)


def copy_frames(frames: dict[Any, Frame], leader: int, other: int) -> None:
    """In a table whose keys are tuples that end in a VLAN."""
    for key, old in list(frames.items()):
        if key[-1] == leader:
            frames[(*key[:-1], other)] = frame(old, other - leader)


def copy_effects(effects: Effects, deferred: set[tuple[int, int]], leader: int, other: int) -> None:
    """All that the leader's machines have asked for and not yet got. `deferred` are flushes."""
    effects.sends += [
        send._replace(tree=other, bpdu=bpdu(send.bpdu, other - leader))
        for send in effects.sends
        if send.tree == leader
    ]
    for flushes in (effects.flushes, effects.requested_flushes, deferred):
        flushes |= {(other, port) for tree, port in flushes if tree == leader}
    for notice in [each for each in effects.notices if each.tree == leader]:
        effects.notify(notice._replace(tree=other))


def _message(old: Message, by: int) -> Message:
    return Message(old.flags, _vector(old.vector, by), old.times)


def _vector(old: Vector, by: int) -> Vector:
    if old == NO_VECTOR:
        return old
    root, external, regional_root, internal, bridge, port = old
    root, regional_root, bridge = (moved_id(each, by) for each in (root, regional_root, bridge))
    return Vector(root, external, regional_root, internal, bridge, port)


def engine(old: Engine, vlan: int) -> Engine:
    """A copy that has nothing in common with the original but the bridge's ports and effects."""
    was, by = old.cist, vlan - old.cist.number
    tree = replace(
        was,
        number=vlan,
        bridge_id=moved_id(was.bridge_id, by),
        root=_vector(was.root, by),
        ports={},
        unsynced=set(was.unsynced),
        tc_sources=dict(was.tc_sources),
    )
    new = copy(old)
    new.cist, new.trees, new.ports = tree, {vlan: tree}, {}
    for number, port in was.ports.items():
        link = new.ports[number] = copy(port.link)
        link.cist = tree.ports[number] = replace(
            port,
            link=link,
            tree=tree,
            vector=_vector(port.vector, by),
            guard_vector=_vector(port.guard_vector, by),
            heard=port.heard and _message(port.heard, by),
        )
        link.trees = {vlan: link.cist}
    tree.root_port = was.root_port and tree.ports[was.root_port.number]
    tree.awake = {number: tree.ports[number] for number in was.awake}
    return new


def _all_but(kind: type[Any], *names: str) -> "attrgetter[Any]":
    """So that a variable that is added later is compared too."""
    return attrgetter(*(field.name for field in fields(kind) if field.name not in names))


_LINK = _all_but(EnginePort, "port", "trees", "cist")
_PORT = _all_but(TreePort, "link", "tree", "vector", "guard_vector", "heard")


def state(tree: Tree) -> Hashable:
    """The variables of a tree whose machines are at rest, without its VLAN.

    The tree's own variables then follow from its ports' and from the settings.
    """
    by = -tree.number
    return tuple(
        (
            _LINK(port.link),
            _PORT(port),
            _vector(port.vector, by),
            port.guard and _vector(port.guard_vector, by),
            port.heard and _message(port.heard, by),
            number in tree.unsynced,
        )
        for number, port in tree.ports.items()
    )
