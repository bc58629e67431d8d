"""What a command's NETWORK argument means: a network file, a folder, a project, or a shape."""

import os
from pathlib import Path

from controller.config import ConfigError, Network, load_network, parse_network
from controller.config.errors import either, quoted, suggestion
from topologies import shapes
from topologies.importers import advice_on, is_project, load_project


def resolve(text: str) -> Network:
    if _is_file(text):
        if is_project(Path(text)):
            return load_project(Path(text))
        with advice_on(Path(text)):
            return load_network(text)
    name, *sizes = _words(text)
    if name not in shapes.SHAPES:
        examples = either(shape.example for shape in shapes.SHAPES.values())
        raise ConfigError(
            f"{quoted(text)} is neither a file nor a shape{suggestion(name, shapes.SHAPES)}; "
            f"the shapes are written {examples}"
        )
    try:
        return parse_network(shapes.build(name, *sizes))
    except ValueError as error:
        raise ConfigError(f"{quoted(text)}: {error}") from None


def source_of(text: str) -> Path | None:
    """The network file that `text` means, if any. Another program's is never saved over."""
    return Path(text).absolute() if _is_file(text) and not is_project(Path(text)) else None


def folder_of(text: str) -> Path | None:
    return Path(text) if _is_file(text) and os.path.isdir(text) else None


def _is_file(text: str) -> bool:
    """A file wins over a shape of the same name."""
    if _words(text)[0] in shapes.SHAPES:
        return os.path.isfile(text)
    return os.path.lexists(text) or "/" in text or "." in text


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.lower().split(",")]
