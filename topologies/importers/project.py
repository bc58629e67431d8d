"""What an importer gives, and how that is printed as a network file."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from controller.config import Network
from controller.config.files import dump_document, without_secrets
from controller.insight.review.addresses import unaddressed
from controller.insight.review.survey import Survey

_SKIPPED = re.compile(
    r"bridges\.\S+\.commands: line \d+: skipped (\d+) lines? about other subjects"
)


def with_skipped_lines_summed(warnings: Iterable[str]) -> Iterator[str]:
    """Every saved configuration has lines of other subjects, and they would bury the warnings."""
    skipped = 0
    for warning in warnings:
        if counted := _SKIPPED.match(warning):
            skipped += int(counted[1])
        else:
            yield warning
    if skipped:
        yield f"lines about other subjects, which were skipped: {skipped}"


class Project(NamedTuple):
    network: Network
    survey: Survey | None = None  # only where the network was pieced together
    link_sources: tuple[str, ...] = ()  # one for each link
    gaps: tuple[str, ...] = ()  # in the links

    def file_text(self) -> str:
        document = without_secrets(self.network.document)
        return "".join(self._marked(document)) if self.survey else dump_document(document)

    def _marked(self, document: dict[str, object]) -> Iterator[str]:
        unknown = unaddressed(self.network)
        yield "bridges:\n"
        for name in self.network.names():
            keys = without_secrets(self.network.own_keys(name))
            _, heading, body = dump_document({"bridges": {name: keys}}).split("\n", 2)
            mark = "    # MISSING: mac, the switch's bridge address\n" * (name in unknown)
            yield f"{heading}\n{mark}{body}"
        yield "links:\n"
        for link, source in zip(
            self.network.document.get("links", ()), self.link_sources, strict=True
        ):
            yield f"- {json.dumps(link, ensure_ascii=False)}  # {source}\n"
        yield from (f"# MISSING: {gap}\n" for gap in self.gaps)
        if "hosts" in document:
            yield dump_document({"hosts": document["hosts"]})
