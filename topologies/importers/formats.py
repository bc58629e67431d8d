"""Which reader a file needs, and the network that it gives."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from controller.config import ConfigError, Network, parse_network
from controller.config.errors import either
from controller.config.layers import Keys
from controller.text import printable

if TYPE_CHECKING:
    from topologies.importers.project import Project

# Browsers save GraphML as `.graphml.xml`.
_ENDINGS = (".topo", ".graphml", ".graphml.xml", ".gml")


def is_project(path: Path) -> bool:
    return os.path.isdir(path) or path.name.lower().endswith(_ENDINGS)


def load_project(path: Path) -> Network:
    return read_project(path).network


def read_project(path: Path) -> "Project":
    """Most runs need no reader, so these load late."""
    from topologies.importers.project import Project, with_skipped_lines_summed
    from topologies.importers.reading import ProjectError

    place = printable(str(path))
    if not is_project(path):
        with advice_on(path):
            expected = f"a folder, or a name that ends in {either(_ENDINGS)}"
            raise ConfigError(f"{place}: not a project; expected {expected}")
    try:
        if path.is_dir():
            from topologies.importers.folder.network import read

            project, notes = read(path), list[str]()
        else:
            document, notes = _read(path)
            project = Project(parse_network(document))
    except (ProjectError, ConfigError) as error:
        raise ConfigError(f"{place}: {_reworded(str(error))}") from None
    network, title = project.network, printable(path.name or str(path))
    warnings = with_skipped_lines_summed((*notes, *network.warnings))
    network.warnings = tuple(f"{title}: {_reworded(text)}" for text in warnings)
    return project


@contextmanager
def advice_on(path: Path) -> Iterator[None]:
    """Where the file is refused because it is another kind of file, says what to do with it."""
    try:
        yield
    except ConfigError:
        from topologies.importers.other_projects import explained

        if advice := explained(path):
            raise ConfigError(f"{printable(str(path))} {advice}.") from None
        raise


def _reworded(message: str) -> str:
    """The user wrote no key called `commands`."""
    return re.sub(r"(?m)^bridges\.(\S+)\.commands: line", r"\1's configuration, line", message)


def _read(path: Path) -> tuple[Keys, list[str]]:
    """The network file's mapping, and warnings."""
    from topologies.importers import gml, graphml, graphs
    from topologies.importers.reading import read_bytes, text_of

    text = text_of(read_bytes(path))
    if path.name.lower().endswith(".topo"):
        from topologies.importers.ensp.project import translate

        return translate(text, path.parent)
    parse = gml.parse if path.name.lower().endswith(".gml") else graphml.parse
    return graphs.document_of(parse(text)), []
