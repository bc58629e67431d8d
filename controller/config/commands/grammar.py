"""Matches a line against the command table, and says what may come next.

A pattern is written as in the vendors' manuals: `[optional]`, `{this|that}`, `<argument>`.
What follows `=` is the value, which `undo` may leave out. The patterns of a view are merged into
one tree of words. An abbreviation follows every branch that it fits, so it is ambiguous only
where more than one whole command remains.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from controller.config.errors import MASK, ConfigError, closest, either, masked, quoted, suggestion
from controller.config.values import folded
from controller.text import columns, printable

END = "<cr>"

_IN_IOS = {"undo": "no", "stp": "spanning-tree", "return": "end"}


class Word(NamedTuple):
    text: str
    start: int


class CommandError(ConfigError):
    """Shows the line, as far as it can hold no secret."""

    def __init__(self, cause: str, line: str, word: Word) -> None:
        if (shown := masked(line)) != line:
            line, start = shown, len(shown) - len(MASK)
            if word.start + len(word.text) > start:
                cause, word = "the rest of this line is not allowed", Word(MASK, start)
        self.word = word
        indent = " " * columns(printable(line[: word.start].ljust(word.start)))
        pointer = "^" * max(1, columns(printable(word.text)))
        super().__init__(f"{cause}\n  {printable(line)}\n  {indent}{pointer}")


class Argument(NamedTuple):
    help: str
    read: Callable[[Sequence[str]], Any]  # raises ValueError
    length: Callable[[Sequence[str]], int] = lambda words: 1  # how many of the words are its own


class Command(NamedTuple):
    pattern: str
    help: str
    action: Callable[[Any, "Match"], None]
    writes: bool = True
    # Switches have more forms of it, about other subjects; a saved configuration may hold them.
    partial: bool = False
    vendor: str | None = None  # only that vendor has it, so for others no abbreviation means it


@dataclass
class Match:
    command: Command
    line: str
    words: dict[str, Word]  # by keyword in full, or by `<argument>`
    values: dict[str, Any]

    def __contains__(self, keyword: str) -> bool:
        """By VRP's word, also where IOS has another."""
        return keyword in self.words or _IN_IOS.get(keyword) in self.words

    def error(self, cause: str, *blamed: str) -> CommandError:
        """Points at the first of `blamed` that was typed, or else at the last word."""
        atom = next((atom for atom in blamed if atom in self.words), list(self.words)[-1])
        return CommandError(cause, self.line, self.words[atom])


class Mismatch(CommandError):
    def __init__(self, cause: str, line: str, word: Word, progress: int, close: bool) -> None:
        super().__init__(cause, line, word)
        self.progress = progress  # how many words were understood
        self.close = close  # too like one of our commands to be about another subject
        self.unfinished = False  # more letters or words could make it a command
        self.meant: str | None = None  # the keyword that the word resembles
        self.slip: str | None = None  # says so, where the line would be a command with that word


@dataclass
class _Node:
    children: dict[str, "_Node"] = field(default_factory=dict)
    command: Command | None = None  # the one that ends here
    below: list[Command] = field(default_factory=list)


class _Trail(NamedTuple):
    node: _Node
    used: int
    words: dict[str, Word]
    values: dict[str, Any]
    refused: tuple[str, Word] | None = None


def split(line: str) -> list[Word]:
    return [Word(found[0], found.start()) for found in re.finditer(r'"[^"]*"|\S+', line)]


def expansions(pattern: str) -> list[list[str]]:
    """Every sequence of keywords and arguments that the pattern allows."""
    head, _, value = pattern.partition(" = ")
    whole = _expand(f"{head} {value}")
    return whole + [atoms for atoms in _expand(head) if value and atoms[0] in ("undo", "no")]


def _expand(pattern: str) -> list[list[str]]:
    tokens = iter(re.findall(r"[][{}|]|[^][{}|\s]+", pattern))

    def alternatives() -> list[list[str]]:
        finished: list[list[str]] = []
        current: list[list[str]] = [[]]
        while (token := next(tokens, "}")) not in "]}":
            if token == "|":
                finished, current = finished + current, [[]]
                continue
            tails = [[token]] if token not in "[{" else [[]] * (token == "[") + alternatives()
            current = [head + tail for head in current for tail in tails]
        return finished + current

    return alternatives()


class Grammar:
    def __init__(
        self,
        commands: Iterable[Command],
        arguments: Mapping[str, Argument],
        topics: Mapping[str, str],
    ) -> None:
        self._arguments = arguments
        self._topics = topics
        self._root = _Node()
        for command in commands:
            for atoms in expansions(command.pattern):
                node = self._root
                for atom in atoms:
                    node = node.children.setdefault(atom, _Node())
                    node.below.append(command)
                node.command = command

    def match(self, line: str, vendor: str | None = None) -> Match:
        words = split(line)
        trails = list(self._walk(_Trail(self._root, 0, {}, {}), words, line))
        matches = [
            Match(trail.node.command, line, trail.words, trail.values)
            for trail in trails
            if trail.used == len(words) and trail.node.command
        ]
        if not matches:
            raise self._mismatch(trails, words, line)
        matches = [m for m in matches if m.command.vendor in (None, vendor or "huawei")] or matches
        # Keywords were tried first, and win over an argument that fits the same word.
        for atoms in zip(*(match.words for match in matches), strict=False):
            if len(keywords := sorted({atom for atom in atoms if atom[0] != "<"})) > 1:
                word = matches[0].words[atoms[0]]
                cause = f"{quoted(word.text)} is ambiguous: {either(keywords)}"
                error = Mismatch(cause, line, word, len(words), close=True)
                error.unfinished = True
                raise error
            if len(set(atoms)) > 1:
                break
        return matches[0]

    def slip(self, line: str, error: Mismatch) -> str | None:
        """Words for a mismatch that is one mistyped keyword, and not another subject."""
        start, typed = error.word.start, error.word.text
        if error.meant is None or abs(len(typed) - len(error.meant)) > 1:
            return None
        try:
            self.match(line[:start] + error.meant + line[start + len(typed) :])
        except Mismatch:
            return None
        return f"{quoted(typed)} is not understood (did you mean '{error.meant}'?)"

    def next_words(self, line: str) -> list[tuple[str, str]]:
        """What the last word can grow into or, after a space, what can follow; with help."""
        words = split(line)
        typed = folded(words.pop().text) if words and not line[-1].isspace() else ""
        found = {}
        for trail in self._walk(_Trail(self._root, 0, {}, {}), words, line):
            if trail.used < len(words):
                continue
            for atom, node in trail.node.children.items():
                if atom in self._arguments:
                    found[atom] = self._arguments[atom].help
                elif atom.startswith(typed):
                    found[atom] = self._help(atom, node)
            if trail.node.command and not typed:
                found[END] = trail.node.command.help
        return sorted(found.items(), key=lambda item: (item[0] == END, item[0]))

    def _help(self, keyword: str, node: _Node) -> str:
        helps = {command.help for command in node.below}
        if keyword in self._topics and (len(helps) > 1 or node.children):
            return self._topics[keyword]
        if len(helps) == 1:
            return helps.pop()
        return node.command.help if node.command else f"Followed by {either(sorted(node.children))}"

    def _walk(self, trail: _Trail, words: list[Word], line: str) -> Iterator[_Trail]:
        yield trail
        if trail.used == len(words):
            return
        word, children = words[trail.used], trail.node.children
        typed = folded(word.text)
        keywords = [atom for atom in children if atom[0] != "<" and atom.startswith(typed)]
        for keyword in [typed] if typed in keywords else keywords:
            # The last word must come last, also in `stp mode stp`.
            seen = {atom: w for atom, w in trail.words.items() if atom != keyword} | {keyword: word}
            onward = _Trail(children[keyword], trail.used + 1, seen, trail.values)
            yield from self._walk(onward, words, line)
        if typed in keywords:
            return
        rest = [word.text for word in words[trail.used :]]
        for atom in (atom for atom in children if atom[0] == "<"):
            argument = self._arguments[atom]
            if not (length := argument.length(rest)):
                continue
            last = words[trail.used + length - 1]
            whole = Word(line[word.start : last.start + len(last.text)], word.start)
            try:
                values = trail.values | {atom: argument.read(rest[:length])}
            except ValueError as error:
                yield trail._replace(refused=(str(error), whole))
                continue
            onward = _Trail(
                children[atom], trail.used + length, trail.words | {atom: whole}, values
            )
            yield from self._walk(onward, words, line)

    def _mismatch(self, trails: list[_Trail], words: list[Word], line: str) -> Mismatch:
        used = max(trail.used for trail in trails)
        trails = [trail for trail in trails if trail.used == used]
        ours = any(not command.partial for trail in trails for command in trail.node.below)
        for trail in trails:
            if trail.refused:
                return Mismatch(trail.refused[0], line, trail.refused[1], used + 1, ours)
        atoms = sorted({atom for trail in trails for atom in trail.node.children})
        allowed = [self._arguments[atom].help if atom[0] == "<" else atom for atom in atoms]
        if any(trail.node.command for trail in trails):
            allowed.append("the end of the line")
        if used == len(words):
            cause, word = "the command is incomplete", Word("", len(line.rstrip()) + 1)
        else:
            word = words[used]
            cause = f"{quoted(word.text)} is not understood{suggestion(folded(word.text), atoms)}"
        close = ours and used - len(trails[0].words.keys() & {"undo", "no"}) >= 2
        error = Mismatch(f"{cause}; expected {either(allowed)}", line, word, used, close)
        error.unfinished = used == len(words)
        error.meant = closest(folded(word.text)[:60], tuple(atoms), 0.75)
        return error
