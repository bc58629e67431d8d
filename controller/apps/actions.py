"""Rewrites an app's actions on their way to a switch, and back in what the switch reports.

Table numbers change wherever they stand. FLOOD, ALL and NORMAL each become a detour through
Spantree's own tables, which know the tree. In a flood that lists its ports, each output becomes a
look-up in the exit table, which has a flow for each port on the tree.
"""

import struct
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from controller.apps import numbering, wire
from controller.apps.wire import number, pieces, put, resized
from controller.openflow.flows import marks
from controller.protocol.settings import MAX_PORT

_GOTO, _WRITE, _APPLY = 1, 3, 4
_OUTPUT, _GROUP = 0, 22
_NICIRA = bytes.fromhex("00002320")
_RESUBMIT, _LEARN, _CONNTRACK, _CLONE, _RESUBMIT_CT = 14, 16, 35, 42, 44
_TABLE_AT = {_RESUBMIT: 12, _RESUBMIT_CT: 12, _LEARN: 26, _CONNTRACK: 18}
_SAME_PORT = 0xFFF8
_MARKS = {
    wire.FLOOD: marks.APP_ORIGIN | marks.APP_FLOOD,
    wire.ALL: marks.APP_ORIGIN | marks.APP_FLOOD | marks.APP_ALL,
    wire.NORMAL: marks.APP_ORIGIN,
}


class _Within(Enum):
    LIST = auto()
    SET = auto()
    BUCKET = auto()


_Change = Callable[[bytes, _Within], bytes]


def output(port: int, max_len: int = 0) -> bytes:
    return struct.pack("!HHIH6x", _OUTPUT, 16, port, max_len)


def _extension(subtype: int, body: bytes) -> bytes:
    return resized(b"\xff\xff\0\0" + _NICIRA + subtype.to_bytes(2, "big") + body)


def _subtype(action: bytes) -> int | None:
    return number(action, 8, 2) if action[:2] == b"\xff\xff" and action[4:8] == _NICIRA else None


def _resubmit(table: int, port: int = _SAME_PORT) -> bytes:
    return _extension(_RESUBMIT, struct.pack("!HB3x", port, table))


def _detour(port: int, within: _Within, table: int = marks.AppTable.DETOUR) -> bytes:
    def mark(value: int) -> bytes:
        return bytes.fromhex("0019 0010 80000408") + value.to_bytes(8, "big")

    if within is _Within.SET:  # only an output takes the place of an earlier table's output
        return mark(_MARKS[port] | marks.APP_SET) + output(wire.TABLE)
    if within is _Within.BUCKET:
        return mark(_MARKS[port]) + _resubmit(marks.Table.LEASE)
    # The clone leaves the frame as it was, for the actions that follow.
    return _extension(_CLONE, bytes(6) + mark(_MARKS[port]) + _resubmit(table))


_DETOURS = {_detour(port, within): port for port in _MARKS for within in _Within}
# As the release that shared table 0 wrote them.
_DETOURS |= {_detour(port, _Within.LIST, marks.Table.LEASE): port for port in _MARKS}


@dataclass(frozen=True, slots=True)
class Rewriting:
    confined: bool = True  # FLOOD, ALL and NORMAL follow the tree
    guarded: bool = False  # so do the outputs to named ports
    lost: Collection[int] = ()  # outputs to these ports go to `links` instead, on the tree
    links: Collection[int] = ()

    def __call__(self, actions: bytes, within: _Within = _Within.LIST) -> bytes:
        return b"".join(self._action(action, within) for action in pieces(actions))

    def _action(self, action: bytes, within: _Within) -> bytes:
        if number(action, 0, 2) != _OUTPUT:
            return _renumbered(action, numbering.written, self)
        port = number(action, 4, 4)
        if port in self.lost:
            return b"".join(_resubmit(marks.AppTable.EXIT, link) for link in self.links)
        if self.confined and port in _MARKS:
            return _detour(port, within)
        if self.guarded and 0 < port <= MAX_PORT and within is not _Within.SET:
            return _resubmit(marks.AppTable.EXIT, port)
        return action

    def instructions(self, instructions: bytes) -> bytes:
        return _each_instruction(instructions, numbering.written, self)

    def buckets(self, buckets: bytes) -> bytes:
        return _each_bucket(buckets, self)


@dataclass(frozen=True, slots=True)
class Restoring:
    table: Callable[[int], int] = numbering.meant
    written: bytes = b""  # the app's own actions, which alone have each output's `max_len`

    def _output(self, port: int) -> bytes:
        plain = output(port)
        return next((each for each in _flat(self.written) if each[:8] == plain[:8]), plain)

    def __call__(self, actions: bytes, within: _Within = _Within.LIST) -> bytes:
        found, restored = list(pieces(actions)), []
        while found:
            size = 1 if found[0] in _DETOURS else 2
            if port := _DETOURS.get(b"".join(found[:size])):
                del found[:size]
                restored.append(self._output(port))
            elif (
                _subtype(action := found.pop(0)) == _RESUBMIT and action[12] == marks.AppTable.EXIT
            ):
                restored.append(self._output(number(action, 10, 2)))
            else:
                restored.append(_renumbered(action, self.table, self))
        return b"".join(restored)

    def instructions(self, instructions: bytes) -> bytes:
        return _each_instruction(instructions, self.table, self)

    def buckets(self, buckets: bytes) -> bytes:
        return _each_bucket(buckets, self)


def _renumbered(action: bytes, table: Callable[[int], int], change: _Change) -> bytes:
    subtype = _subtype(action)
    if subtype == _CLONE:
        return resized(action[:16] + change(action[16:], _Within.LIST))
    if subtype in _TABLE_AT:
        at = _TABLE_AT[subtype]
        return put(action, at, 1, table(number(action, at, 1)))
    return action


def _each_instruction(instructions: bytes, table: Callable[[int], int], change: _Change) -> bytes:
    def changed(each: bytes) -> bytes:
        kind = number(each, 0, 2)
        if kind in (_WRITE, _APPLY):
            within = _Within.SET if kind == _WRITE else _Within.LIST
            return resized(each[:8] + change(each[8:], within))
        return put(each, 4, 1, table(each[4])) if kind == _GOTO else each

    return b"".join(map(changed, pieces(instructions)))


def _each_bucket(buckets: bytes, change: _Change) -> bytes:
    changed = (each[:16] + change(each[16:], _Within.BUCKET) for each in pieces(buckets, 0))
    return b"".join(resized(each, 0) for each in changed)


class Targets(NamedTuple):
    """Where some actions send a frame."""

    ports: tuple[int, ...]
    groups: tuple[int, ...]
    tables: tuple[int, ...]

    @property
    def named(self) -> tuple[int, ...]:
        return tuple(port for port in self.ports if 0 < port <= MAX_PORT)

    @property
    def floods(self) -> bool:
        return not _MARKS.keys().isdisjoint(self.ports)


def _flat(actions: bytes) -> Iterator[bytes]:
    for action in pieces(actions):
        yield from _flat(action[16:]) if _subtype(action) == _CLONE else [action]


def targets(actions: bytes) -> Targets:
    ports, groups, tables = [], [], []
    for action in _flat(actions):
        kind, subtype = number(action, 0, 2), _subtype(action)
        if kind == _OUTPUT:
            ports.append(number(action, 4, 4))
        elif kind == _GROUP:
            groups.append(number(action, 4, 4))
        elif subtype in _TABLE_AT and (table := action[_TABLE_AT[subtype]]) != wire.ALL_TABLES:
            tables.append(table)
    return Targets(tuple(ports), tuple(groups), tuple(tables))


def naming(actions: bytes, port: int) -> bytes:
    """With this port in place of FLOOD, ALL and NORMAL."""
    floods = {output(each)[:8] for each in _MARKS}
    return b"".join(output(port) if each[:8] in floods else each for each in pieces(actions))


def in_flow(flow: wire.FlowMod) -> bytes:
    parts = pieces(flow.instructions)
    return b"".join(each[8:] for each in parts if number(each, 0, 2) in (_WRITE, _APPLY))


def in_group(group: wire.GroupMod) -> bytes:
    return b"".join(each[16:] for each in pieces(group.buckets, 0))


def of_flow(flow: wire.FlowMod) -> Targets:
    found = targets(in_flow(flow))
    gotos = (each[4] for each in pieces(flow.instructions) if number(each, 0, 2) == _GOTO)
    return found._replace(tables=(*found.tables, *gotos))


def of_group(group: wire.GroupMod) -> Targets:
    return targets(in_group(group))


def watched(group: wire.GroupMod) -> set[int]:
    """The ports whose buckets the switch leaves out by itself, once they lose their carrier."""
    return {number(each, 4, 4) for each in pieces(group.buckets, 0)}
