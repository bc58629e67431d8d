"""Rewrites an app's actions on their way to a switch, and back in what the switch reports.

FLOOD, ALL and NORMAL each become a detour through Spantree's own tables, which know the tree. The
detour needs two of Open vSwitch's extensions: `resubmit`, and `clone` to leave the frame as it was
for the actions that follow.
"""

from collections.abc import Hashable, Iterator
from copy import copy
from functools import cache
from typing import Any

from controller.framework.binding import ofp, parser
from controller.openflow.flows import marks

_CLONE = 42
_OUR_TABLES = range(marks.Table.LEASE, max(marks.Table) + 1)
_MARKS = {
    ofp.OFPP_FLOOD: marks.APP_ORIGIN | marks.APP_FLOOD,
    ofp.OFPP_ALL: marks.APP_ORIGIN | marks.APP_FLOOD | marks.APP_ALL,
    ofp.OFPP_NORMAL: marks.APP_ORIGIN,
}
_PORTS = {mark: port for port, mark in _MARKS.items()}


def match_of(message: Any) -> dict[str, Any]:
    match = message.match
    if match._composed_with_old_api():
        match.serialize(buffer := bytearray(), 0)
        match = parser.OFPMatch.parser(bytes(buffer), 0)
    return dict(match.items())


def match_key(fields: dict[str, Any]) -> Hashable:
    return frozenset(fields.items())


def action_lists(message: Any) -> list[Any]:
    """The instructions, buckets or packet-out that hold the message's actions."""
    parts = getattr(message, "instructions", None) or getattr(message, "buckets", None) or [message]
    return [part for part in parts if getattr(part, "actions", None)]


def outputs(message: Any) -> list[int]:
    return [
        action.port
        for part in action_lists(message)
        for action in part.actions
        if isinstance(action, parser.OFPActionOutput)
    ]


def groups(message: Any) -> list[int]:
    actions = (action for part in action_lists(message) for action in part.actions)
    return [action.group_id for action in actions if isinstance(action, parser.OFPActionGroup)]


def floods(ports: list[int]) -> bool:
    return not _MARKS.keys().isdisjoint(ports)


def onto_tree(message: Any, instead_of: int | None = None) -> Any:
    """A copy whose floods follow the tree. An output to `instead_of` becomes a flood too."""

    def rewritten(part: Any) -> Any:
        if not getattr(part, "actions", None):
            return part
        # In an action set nothing follows the output, and `clone` is not allowed.
        in_set = isinstance(part, parser.OFPBucket) or (
            getattr(part, "type", None) == ofp.OFPIT_WRITE_ACTIONS
        )
        part = copy(part)
        part.actions = [new for old in part.actions for new in _detour(old, instead_of, in_set)]
        return part

    message = copy(rewritten(message))
    for name in ("instructions", "buckets"):
        if hasattr(message, name):
            setattr(message, name, [rewritten(part) for part in getattr(message, name)])
    return message


def _detour(action: Any, instead_of: int | None, in_set: bool) -> list[Any]:
    port = action.port if isinstance(action, parser.OFPActionOutput) else -1
    mark = _MARKS.get(ofp.OFPP_FLOOD if port == instead_of else port)
    if mark is None:
        return [action]
    return _resubmit(mark) if in_set else [parser.NXActionUnknown(_CLONE, _clone_body(mark))]


def _resubmit(mark: int) -> list[Any]:
    table = int(marks.Table.LEASE)
    return [parser.OFPActionSetField(metadata=mark), parser.NXActionResubmitTable(table_id=table)]


@cache
def _clone_body(mark: int) -> bytes:
    body = bytearray(6)
    for action in _resubmit(mark):
        action.serialize(encoded := bytearray(), 0)
        body += encoded
    return bytes(body)


def is_in_our_tables(flow_mod: Any) -> bool:
    """Whether it treats one of them as the app's own. Going to the first hands a frame back."""
    goals = (each.table_id for each in flow_mod.instructions if _is_goto(each))
    return flow_mod.table_id in _OUR_TABLES or any(goal in _OUR_TABLES[1:] for goal in goals)


def hands_back(flow_mod: Any) -> bool:
    return any(_is_goto(each) and each.table_id == _OUR_TABLES[0] for each in flow_mod.instructions)


def _is_goto(instruction: Any) -> bool:
    return isinstance(instruction, parser.OFPInstructionGotoTable)


def past_our_tables(message: Any, *, back: bool = False) -> Any:
    """A copy in which the app's tables from 100 on lie behind ours, or `back` as it knows them."""
    step = -len(_OUR_TABLES) if back else len(_OUR_TABLES)

    def moved(part: Any) -> Any:
        if _OUR_TABLES[0] <= getattr(part, "table_id", 0) < ofp.OFPTT_MAX - max(step, 0):
            part = copy(part)
            part.table_id += step
        return part

    message = copy(moved(message))
    if hasattr(message, "instructions"):
        message.instructions = list(map(moved, message.instructions))
    return message


def restore(report: Any) -> None:
    """Puts back the floods in a flow or group that a switch has listed."""
    for part in action_lists(report):
        part.actions = list(_restored(part.actions))


def _restored(actions: list[Any]) -> Iterator[Any]:
    clones = {_clone_body(mark): port for mark, port in _PORTS.items()}
    padded: list[Any] = [None, *actions, None]
    for before, action, after in zip(padded, actions, padded[2:], strict=False):
        if getattr(action, "subtype", None) == _CLONE and bytes(action.data) in clones:
            yield _output(clones[bytes(action.data)])
        elif _is_detour(before, action):
            yield _output(_PORTS[before.value])
        elif not _is_detour(action, after):
            yield action


def _is_detour(first: Any, second: Any) -> bool:
    marked = getattr(first, "key", None) == "metadata" and first.value in _PORTS
    return marked and getattr(second, "table_id", None) == marks.Table.LEASE


def _output(port: int) -> Any:
    action = parser.OFPActionOutput(port, 0)
    action.type, action.len = ofp.OFPAT_OUTPUT, ofp.OFP_ACTION_OUTPUT_SIZE
    return action
