"""Reading and writing network files."""

import os
import tempfile
from pathlib import Path

import yaml

from controller.config.errors import ConfigError, InvalidError, Problem, printable
from controller.config.network import Network
from controller.config.schema import validated
from controller.config.syntax import Source
from controller.config.text import read_text

MAX_PROBLEMS_SHOWN = 10


def parse_network(data: object) -> Network:
    return Network(validated(data))


def load_network(path: str | os.PathLike[str]) -> Network:
    source = Source(str(path), read_text(Path(path)))
    try:
        return parse_network(source.data())
    except InvalidError as error:
        lines = [_located(problem, source) for problem in error.problems[:MAX_PROBLEMS_SHOWN]]
        raise ConfigError("\n".join(lines)) from None


def _located(problem: Problem, source: Source) -> str:
    return f"{source.name}:{source.find(problem.path)[1]}: {problem}"


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


def dump_network(network: Network) -> str:
    return yaml.dump(
        network.document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
    )


def save_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Replaces the file whole or not at all, keeping its owner, its mode and any link to it."""
    target = Path(os.path.realpath(path))
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".spantree-") as folder:
            draft = Path(folder, target.name)
            with draft.open("w", encoding="utf-8") as file:
                file.write(dump_network(network))
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                _copy_access(target, draft)
            draft.replace(target)
    except OSError as error:
        raise ConfigError(f"{printable(str(path))}: cannot be written: {error.strerror}") from None


def _copy_access(source: Path, target: Path) -> None:
    status = source.stat()
    target.chmod(status.st_mode)
    if os.geteuid() == 0:
        os.chown(target, status.st_uid, status.st_gid)
