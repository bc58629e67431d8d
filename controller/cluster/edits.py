"""What turns one JSON document into another. An edit is JSON too, and has one of three forms:

- `{"is": value}` replaces anything.
- `{"drop": [key], "in": {key: edit}, "add": [[index, key, value]]}` changes a mapping.
- `{"splice": [start, stop, items]}` changes a list.

The order of keys is kept, since bridges without a number get their datapath IDs by it.
"""

from collections.abc import Callable
from typing import Any

Edit = dict[str, Any]  # empty: no change


def between(old: Any, new: Any, meanwhile: Callable[[], object] = lambda: None) -> Edit:
    """`meanwhile` is called often, since comparing two large documents takes seconds."""
    if old is new:  # networks share what has not changed, so most of one is never looked at
        return {}
    if isinstance(old, dict) and isinstance(new, dict):
        meanwhile()
        return _between_mappings(_by_text(old), _by_text(new), meanwhile)
    if type(old) is type(new) and old == new:  # to Python alone, 1 is true
        return {}
    if isinstance(old, list) and isinstance(new, list):
        start = _shared_start(old, new)
        end = _shared_start(old[start:][::-1], new[start:][::-1])
        return {"splice": [start, len(old) - end, new[start : len(new) - end]]}
    return {"is": new}


def applied(old: Any, edit: Edit) -> Any:
    """`old` stays as it is, and the result shares every part that the edit leaves alone."""
    if not edit:
        return old
    if "is" in edit:
        return edit["is"]
    if "splice" in edit:
        start, stop, items = edit["splice"]
        return [*old[:start], *items, *old[stop:]]
    mapping = _by_text(old)
    for key in edit.get("drop", ()):
        del mapping[key]
    for key, inner in edit.get("in", {}).items():
        mapping[key] = applied(mapping[key], inner)
    pairs = list(mapping.items())
    for index, key, value in edit.get("add", ()):
        pairs.insert(index, (key, value))
    return dict(pairs)


def _between_mappings(
    old: dict[str, Any], new: dict[str, Any], meanwhile: Callable[[], object]
) -> Edit:
    kept = [key for key in old if key in new]
    if kept != [key for key in new if key in old]:
        return {"is": new}
    edit = {
        "drop": [key for key in old if key not in new],
        "in": {key: inner for key in kept if (inner := between(old[key], new[key], meanwhile))},
        "add": [[index, key, new[key]] for index, key in enumerate(new) if key not in old],
    }
    return {kind: part for kind, part in edit.items() if part}


def _by_text(mapping: dict[Any, Any]) -> dict[str, Any]:
    """As JSON has it, where port 1 is "1"."""
    return {str(key): value for key, value in mapping.items()}


def _shared_start(old: list[Any], new: list[Any]) -> int:
    differing = (index for index, (a, b) in enumerate(zip(old, new, strict=False)) if a != b)
    return next(differing, min(len(old), len(new)))
