"""The configuration reader's messages, with each place as a line of the folder's files."""

import re
from collections.abc import Iterable, Iterator, Mapping

from controller.insight.review.findings import listed
from controller.text import printable
from topologies.importers.folder.device import Device
from topologies.importers.project import with_skipped_lines_summed

_PLACE = re.compile(r"(?m)^bridges\.(\S+)\.commands: line (\d+)")


def by_file(message: str, switches: Mapping[str, Device]) -> str:
    def place(found: re.Match[str]) -> str:
        device = switches[found[1]]
        return f"{printable(str(device.file))}:{device.line + int(found[2])}"

    return _PLACE.sub(place, message)


def folded(warnings: Iterable[str], switches: Mapping[str, Device]) -> Iterator[str]:
    """Each warning once, with its places."""
    places: dict[str, list[str]] = {}
    for warning in with_skipped_lines_summed(warnings):
        found = _PLACE.match(warning)
        text = warning[found.end() + 2 :] if found else warning
        places.setdefault(text, []).extend([by_file(found[0], switches)] if found else ())
    yield from (f"{listed(at)}: {text}" if at else text for text, at in places.items())
