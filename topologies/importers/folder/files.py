"""The text files in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePath

from controller.config.decoding import MAX_FILE_BYTES, decode
from controller.text import printable
from topologies.importers.reading import ProjectError, over_limit, read_bytes

_MAX_ENTRIES = 20_000
_MAX_DEPTH = 8
_MAX_TEXT_BYTES = 64 << 20
# A write-up quotes the switches at every stage of the work, so it is no evidence of the last.
# fmt: off
_OTHER_KINDS = frozenset((
    ".md", ".rst", ".htm", ".html", ".xml", ".json", ".yaml", ".yml", ".csv", ".j2", ".py", ".sh",
    ".svg", ".drawio", ".png", ".jpg", ".jpeg", ".gif", ".pdf", ".doc", ".docx", ".xlsx", ".pptx",
    ".zip", ".gz", ".rar", ".7z", ".bin", ".pcap", ".pcapng", ".qcow2", ".efz", ".topo", ".unl",
    ".tex", ".pkt", ".pka", ".gns3", ".vpc",
))
# fmt: on


def paths(folder: Path) -> list[Path]:
    """Every file that is not hidden. Links to folders are not followed."""
    found: list[Path] = []
    entries = 0

    def refuse(error: OSError) -> None:
        raise ProjectError(f"{printable(str(error.filename))} cannot be read: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        entries += len(folders) + len(names)
        if entries > _MAX_ENTRIES:
            raise over_limit(_MAX_ENTRIES, "files and folders")
        if len(Path(parent).relative_to(folder).parts) > _MAX_DEPTH:
            raise over_limit(_MAX_DEPTH, "levels of folders")
        folders[:] = (name for name in folders if not name.startswith((".", "__MACOSX")))
        found += (Path(parent, name) for name in names if not name.startswith("."))
    return sorted(path for path in found if path.is_file())


def texts(folder: Path, files: list[Path]) -> Iterator[tuple[PurePath, str]]:
    total = 0
    for path in (path for path in files if path.suffix.lower() not in _OTHER_KINDS):
        relative = path.relative_to(folder)
        try:
            if _is_binary(path):
                continue
            data = read_bytes(path, MAX_FILE_BYTES)
        except (ProjectError, OSError) as error:
            cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else error
            raise ProjectError(f"{printable(str(relative))}: {cause}") from None
        total += len(data)
        if total > _MAX_TEXT_BYTES:
            raise over_limit(_MAX_TEXT_BYTES >> 20, "MB of text")
        yield relative, decode(data)


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        start = decode(file.read(2048))
    return 10 * sum(each < "\x08" or each == "\ufffd" for each in start) > 3 * len(start) + 10
