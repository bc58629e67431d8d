"""What a command's NETWORK argument means: a file, or a built-in shape."""

import os
from pathlib import Path

from controller.config import ConfigError, Network, load_network, parse_network
from controller.config.errors import either, quoted, suggestion
from topologies import shapes


def resolve(text: str) -> Network:
    if source_of(text):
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
    """The file that `text` means, if any. It wins over a shape of the same name."""
    if _words(text)[0] in shapes.SHAPES:
        is_file = os.path.isfile(text)
    else:
        is_file = os.path.lexists(text) or "/" in text or "." in text
    return Path(text).absolute() if is_file else None


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.lower().split(",")]
