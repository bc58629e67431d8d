"""YAML or JSON text to plain data, and the line of a key when a message needs one."""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import yaml

from controller.config.errors import ConfigError, KeyPath, quoted
from controller.config.schema import keyword
from controller.text import printable

MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # an alias counts as all the values that it stands for

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))


class Source:
    def __init__(self, name: str, text: str) -> None:
        self.name = printable(name)
        self.text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
        self._values = 0
        self._anchors: dict[str, tuple[object, int]] = {}

    def data(self) -> object:
        if self.text.lstrip().startswith("{") and self.text.count(",") < MAX_VALUES // 2:
            try:
                return json.loads(self.text, object_pairs_hook=_unique)
            except (ValueError, RecursionError):
                pass  # it may be YAML, whose reader also words the errors
        try:
            return self._document(yaml.parse(self.text, _LOADER))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.YAMLError:
            found = re.search("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", self.text)
            line = self.text.count("\n", 0, found.start() if found else 0)
            raise self._error(line, "a control character; is this a text file?") from None

    def find(self, path: KeyPath) -> tuple[int, int]:
        """How many keys of `path` the file has, and the line of the last of them."""
        node, depth, line = self._root, 0, 0
        for key in path:
            if not (child := _child(node, key)):
                break
            depth, line, node = depth + 1, child[0].start_mark.line, child[1]
        return depth, line + 1

    def line_within(self, path: KeyPath, index: int) -> int:
        """The line in the file of line `index` of the text at `path`."""
        node = self._root
        for key in path:
            node = (_child(node, key) or (None, None))[1]
        if isinstance(node, yaml.ScalarNode) and node.style == "|":
            return _line(node) + index + 2
        return self.find((*path, index))[1]

    @cached_property
    def _root(self) -> Any:
        if _nesting(self.text) > MAX_DEPTH * 8:  # only JSON gets here, and composing recurses
            return None
        try:
            return yaml.compose(self.text, _LOADER)
        except yaml.YAMLError:
            return None

    def _error(self, line: int, cause: str) -> ConfigError:
        return ConfigError(f"{self.name}:{line + 1}: {cause}")

    def _syntax_error(self, error: Any) -> ConfigError:
        lines = self.text.split("\n")
        number = min(error.problem_mark.line, len(lines) - 1)
        line = lines[number]
        if re.match(" *\t", line):
            return self._error(number, "a tab is used as indentation; use spaces")
        if line.lstrip().startswith("```"):
            return self._error(number, "a Markdown fence; remove the lines of backquotes")
        if slashes := re.search(r"(?m)^ *//", "\n".join(lines[: number + 1])):
            number = self.text.count("\n", 0, slashes.start())
            return self._error(number, "'//' does not start a comment here; use '#'")
        cause = f"not valid YAML: {printable(error.problem)}"
        if error.context and error.context_mark and error.context_mark.line != number:
            cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
        if "\uff1a" in line or "\uff1a" in lines[number - 1]:
            cause += "; write ': ' in place of the full-width colon"
        return self._error(number, cause)

    def _document(self, events: Iterator[Any]) -> object:
        documents = []
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                if (data := self._value(next(events), events, 0)) is not None:
                    documents.append(data)
                if len(documents) > 1:
                    raise self._error(_line(event), "a second document; a file holds one")
        return documents[0] if documents else None

    def _value(self, event: Any, events: Iterator[Any], depth: int) -> object:
        before = self._values
        self._values += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"the alias {quoted(event.anchor)} has no finished anchor before it"
                raise self._error(_line(event), cause)
            value, size = self._anchors[str(event.anchor)]
            self._values += size
        elif depth >= MAX_DEPTH:
            raise self._error(_line(event), f"nested over the limit of {MAX_DEPTH} levels")
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(events, depth + 1)
        else:
            value = items = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                items.append(self._value(item, events, depth + 1))
        if self._values > MAX_VALUES:
            cause = f"over the limit of {MAX_VALUES} values, counting what aliases repeat"
            raise self._error(_line(event), cause)
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, events: Iterator[Any], depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            key, line = self._value(event, events, depth), _line(event)
            if not isinstance(key, str):
                raise self._error(line, f"a key must be a word or a number, not {quoted(key)}")
            if key in lines:
                cause = f"duplicate key {quoted(key)}, first given on line {lines[key] + 1}"
                raise self._error(line, cause)
            lines[key] = line
            mapping[key] = self._value(next(events), events, depth)
        if "<<" in mapping:
            merged = mapping.pop("<<")
            for other in merged if isinstance(merged, list) else [merged]:
                if not isinstance(other, dict):
                    raise self._error(lines["<<"], "'<<' takes a mapping or a list of mappings")
                mapping = other | mapping
        return mapping


def _line(event: Any) -> int:
    return int(event.start_mark.line)


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("duplicate key")
    return mapping


def _nesting(text: str) -> int:
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", text):
        depth += 1 if bracket in "[{" else -1
        deepest = max(depth, deepest)
    return deepest


def _child(node: Any, key: str | int) -> tuple[Any, Any] | None:
    """The node that gives the line of `key` in `node`, and the node of its value."""
    if isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
        return node.value[key], node.value[key]
    if not isinstance(node, yaml.MappingNode):
        return None
    exact = (pair for pair in node.value if pair[0].value == str(key))
    alike = (pair for pair in node.value if keyword(pair[0].value) == keyword(key))
    return next(exact, None) or next(alike, None)
