"""From any label to a name that a network file allows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

_LONGEST = 32
_READ = 256  # characters of a label; normalising a longer one can take quadratic time


class Names:
    """Gives no name twice. A label that is a name already keeps it, whatever comes before it."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._reserved = set(labels)
        self._given: set[str] = set()
        self._suffixes: defaultdict[str, count[int]] = defaultdict(lambda: count(2))

    def give(self, label: str, fallback: str) -> str:
        words = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFKC", label[:_READ]))
        name = stem = words.strip("_.-")[:_LONGEST] or fallback
        while name in self._given or (name != label and name in self._reserved):
            suffix = f"-{next(self._suffixes[stem])}"
            name = stem[: _LONGEST - len(suffix)] + suffix
        self._given.add(name)
        return name


def counting(label: str) -> str:
    """Sorts SW2 before SW10."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(9), label)
