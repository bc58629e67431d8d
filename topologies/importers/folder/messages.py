"""The configuration reader's messages, with each place as a line of the folder's files."""

import re
from collections.abc import Iterable, Iterator, Mapping

from controller.insight.review.findings import listed
from controller.text import printable
from topologies.importers.folder.device import Device

_PLACE = re.compile(r"(?m)^bridges\.(\S+)\.commands: line (\d+)")


def by_file(message: str, switches: Mapping[str, Device]) -> str:
    def place(found: re.Match[str]) -> str:
        device = switches[found[1]]
        return f"{printable(str(device.file))}:{device.line + int(found[2])}"

    return _PLACE.sub(place, message)


def folded(warnings: Iterable[str], switches: Mapping[str, Device]) -> Iterator[str]:
    """Each warning once, with its places. Every configuration has lines of other subjects."""
    places: dict[str, list[str]] = {}
    skipped = 0
    for warning in warnings:
        found = _PLACE.match(warning)
        text = warning[found.end() + 2 :] if found else warning
        if counted := re.match(r"skipped (\d+) lines? about other subjects", text):
            skipped += int(counted[1])
        else:
            places.setdefault(text, []).extend([by_file(found[0], switches)] if found else ())
    yield from (f"{listed(at)}: {text}" if at else text for text, at in places.items())
    if skipped:
        yield f"lines about other subjects, which were skipped: {skipped}"
