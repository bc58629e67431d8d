"""`| include`, `| exclude` and `| begin` after a command that only displays."""

import re
from collections.abc import Callable
from itertools import dropwhile, filterfalse

from pydantic_core import SchemaError, SchemaValidator, core_schema

from controller.config import ConfigError
from controller.config.errors import either, quoted

MAX_PATTERN = 200
WORDS = {
    "begin": "From the first line that matches",
    "exclude": "Only the lines that do not match",
    "include": "Only the lines that match",
}

_FILTERS = {"begin": dropwhile, "exclude": filter, "include": filterfalse}  # given "does not match"
_PIPED = re.compile(r"((?:\S*[>\]#])?\s*(?:do +)?(?:di|sh)[a-z]* [^|]*)\|(.*)", re.IGNORECASE)


def split(line: str) -> tuple[str, str | None]:
    """The command, and what follows its `|`."""
    found = _PIPED.fullmatch(line.strip("\r\n")) if "|" in line[:1000] else None
    return (found[1].rstrip(), found[2]) if found else (line, None)


def next_words(text: str) -> list[tuple[str, str]]:
    if " " in text.lstrip():
        return [("<pattern>", "A regular expression; letter case counts")]
    return [(word, help) for word, help in WORDS.items() if word.startswith(text.strip().lower())]


def parse(text: str) -> Callable[[list[str]], list[str]]:
    typed, _, pattern = text.strip().partition(" ")
    word = next((word for word in WORDS if typed and word.startswith(typed.lower())), None)
    if word is None or not pattern:
        raise ConfigError(f"after '|' come {either(WORDS)}, and then the text to look for")
    matches = _matcher(pattern.strip().removeprefix('"').removesuffix('"'))
    return lambda lines: list(_FILTERS[word](lambda line: not matches(line), lines))


def _matcher(pattern: str) -> Callable[[str], bool]:
    """Not Python's `re`, where one pattern could stall the BPDUs. This engine takes linear time."""
    if len(pattern) > MAX_PATTERN:
        raise ConfigError(f"a pattern is limited to {MAX_PATTERN} characters")
    try:
        return SchemaValidator(core_schema.str_schema(pattern=pattern)).isinstance_python
    except (SchemaError, UnicodeError):
        raise ConfigError(f"{quoted(pattern)} is not a regular expression") from None
