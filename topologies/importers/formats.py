"""Which reader a file needs, and the network that it gives."""

import re
from pathlib import Path

from controller.config import ConfigError, Network, parse_network
from controller.config.errors import either
from controller.config.layers import Keys
from controller.text import printable

# Browsers save GraphML as `.graphml.xml`.
_ENDINGS = (".topo", ".graphml", ".graphml.xml", ".gml")


def is_project(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS)


def load_project(path: Path) -> Network:
    from topologies.importers.reading import ProjectError

    place = printable(str(path))
    if not is_project(path):
        raise ConfigError(
            f"{place}: not a project; expected a name that ends in {either(_ENDINGS)}"
        )
    try:
        document, notes = _read(path)
        network = parse_network(document)
    except (ProjectError, ConfigError) as error:
        raise ConfigError(f"{place}: {_reworded(str(error))}") from None
    network.warnings = tuple(
        f"{printable(path.name)}: {_reworded(text)}" for text in (*notes, *network.warnings)
    )
    return network


def _reworded(message: str) -> str:
    """The user wrote no key called `commands`."""
    return re.sub(r"(?m)^bridges\.(\S+)\.commands: line", r"\1's configuration, line", message)


def _read(path: Path) -> tuple[Keys, list[str]]:
    """The network file's mapping, and warnings. Most runs need no reader, so these load late."""
    from topologies.importers import gml, graphml, graphs
    from topologies.importers.reading import read_bytes, text_of

    text = text_of(read_bytes(path))
    if path.name.lower().endswith(".topo"):
        from topologies.importers.ensp.project import translate

        return translate(text, path.parent)
    parse = gml.parse if path.name.lower().endswith(".gml") else graphml.parse
    return graphs.document_of(parse(text)), []
