"""Lists of interfaces in a command, such as `g0/0/1 to g0/0/4 g0/0/9`."""

import re
from collections.abc import Sequence

from controller.config import values
from controller.config.interfaces import full_name

MAX_INTERFACES = 256  # in one command

_NUMBERS = re.compile("[0-9][0-9/:.]*")


def _is_to(word: str) -> bool:
    return word.lower() in ("t", "to")


def _is_keyword(word: str) -> bool:
    """These take a number too, and so look like an interface's type."""
    return any(keyword.startswith(word.lower()) for keyword in ("instance", "slot"))


def length(words: Sequence[str]) -> int:
    """How many of `words` make up a list of interfaces."""
    used = _one_length(words)
    while used < len(words) and not _is_keyword(words[used]):
        more = _one_length(words[used:])
        ranged = _is_to(words[used]) and (words[used].lower() == "to" or used + 1 < len(words))
        if not ranged and not re.search("[0-9]", words[used + more - 1]):
            break
        used += more
    return used


def _one_length(words: Sequence[str]) -> int:
    bare_type = not _is_to(words[0]) and not words[0][-1].isdigit()
    return 2 if bare_type and len(words) > 1 and _NUMBERS.fullmatch(words[1]) else 1


def read(words: Sequence[str]) -> list[str]:
    """Each name in full, with ranges such as `g0/0/1 to g0/0/4` spelt out."""
    names: list[str] = []
    while words:
        ranged = bool(names) and _is_to(words[0])
        if ranged and not (words := words[1:]):
            raise ValueError("a range needs its last interface after 'to'")
        used = _one_length(words)
        name, words = full_name("".join(words[:used]).strip('",')), words[used:]
        names += _between(names[-1], name) if ranged else [name]
        if len(names) > MAX_INTERFACES:
            raise ValueError(f"a command takes at most {MAX_INTERFACES} interfaces")
    return [values.LABEL(name) for name in dict.fromkeys(names)]


def ios_length(words: Sequence[str]) -> int:
    """Up to the last word with a digit, as in `fa 0/1 - 4 , gi0/1`."""
    return max((n for n, word in enumerate(words, 1) if re.search("[0-9]", word)), default=1)


def read_ios(words: Sequence[str]) -> list[str]:
    names: list[str] = []
    for item in filter(None, "".join(words).split(",")):
        first, *last = re.split("(?<=[0-9])-", item, maxsplit=1)
        first = full_name(first, "cisco")
        names += [first, *(_between(first, full_name(last[0], "cisco")) if last else ())]
        if len(names) > MAX_INTERFACES:
            raise ValueError(f"a command takes at most {MAX_INTERFACES} interfaces")
    if not names:
        raise ValueError("expected interfaces such as fa0/1-4, gi0/1")
    return [values.LABEL(name) for name in dict.fromkeys(names)]


def _between(first: str, last: str) -> list[str]:
    start, stop = (re.fullmatch("(.*?)([0-9]{1,4})", name) for name in (first, last))
    if not (start and stop and start[1].endswith(stop[1]) and int(start[2]) <= int(stop[2])):
        raise ValueError("a range runs upwards within one slot, as in g0/0/1 to g0/0/4")
    return [f"{start[1]}{number}" for number in range(int(start[2]) + 1, int(stop[2]) + 1)]
