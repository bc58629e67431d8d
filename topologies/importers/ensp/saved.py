"""The configuration that a switch starts with, from its folder."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from controller.config.decoding import decode
from controller.config.errors import quoted
from controller.text import printable
from topologies.importers.ensp import flash
from topologies.importers.reading import ProjectError, read_bytes

MAX_CONFIGURATION_BYTES = 2 << 20

_FILES = ("vrpcfg.zip", "vrpcfg.cfg", "flash.efz")
# In the flash memory: the file that names the configuration for the next start, and where in it.
_STARTUP_RECORD, _STARTUP_NAME = "src/patchfilenext.src", slice(128, 256)
_ZIP_START = b"PK\x03\x04"
_ZIP_END = re.compile(rb"PK\x05\x06.{18}", re.DOTALL)
_MAX_ZIPS = 200  # looked at in one flash memory
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError)


class Saved(NamedTuple):
    text: str
    doubt: str | None = None  # why it may not be the current one


def entries(folder: Path) -> dict[str, Path]:
    """By name in lower case, as Windows finds them. A name from a file can lead nowhere else."""
    try:
        return {path.name.lower(): path for path in sorted(folder.iterdir())}
    except OSError as error:
        raise ProjectError(f"{printable(str(folder))}: cannot be read: {error.strerror}") from None


def stored_bytes(folder: Path) -> int:
    """How much `configuration_in` would read."""
    return sum(path.stat().st_size for path in _files(folder))


def _files(folder: Path) -> list[Path]:
    present = entries(folder)
    return [present[name] for name in _FILES if name in present and present[name].is_file()]


def configuration_in(folder: Path) -> Saved | None:
    """None where nothing was ever saved."""
    found = {}
    for path in _files(folder):
        try:
            if saved := _read(path):
                found[path.name] = saved
        except ProjectError as error:
            raise ProjectError(f"{printable(folder.name)}/{path.name}: {error}") from None
    first = next(iter(found.values()), None)
    if first and len({saved.text for saved in found.values()}) > 1:
        return first._replace(doubt=f"{' and '.join(found)} differ, and the first was taken")
    return first


def _read(path: Path) -> Saved | None:
    if path.suffix.lower() != ".efz":
        return Saved(_text(path.name.lower(), read_bytes(path, MAX_CONFIGURATION_BYTES)))
    image = read_bytes(path, flash.MAX_IMAGE_BYTES)
    try:
        return _startup_file(flash.Flash(image))
    except ProjectError as error:
        if not (copies := list(_zipped_copies(image))):
            raise ProjectError(f"no configuration can be read from it: {error}") from None
        _, newest = max(reversed(copies), key=lambda copy: copy[0])
        doubt = f"flash.efz does not tell which copy is current ({error}), so the newest was taken"
        return Saved(_text("vrpcfg.zip", newest), doubt)


def _startup_file(memory: flash.Flash) -> Saved | None:
    """`save NAME` or `startup saved-configuration` can have chosen another than the usual file."""
    record = memory.read(_STARTUP_RECORD)
    chosen = (record or b"")[_STARTUP_NAME].partition(b"\0")[0]
    name = chosen.decode("latin-1").lower().removeprefix("flash:").lstrip("/")
    for candidate in dict.fromkeys((name, "vrpcfg.zip", "vrpcfg.cfg")):
        if candidate and (data := memory.read(candidate)) is not None:
            if record is None or candidate == name:
                return Saved(_text(candidate, data))
            fault = f"{quoted(name)} is missing" if name else "is not set"
            doubt = f"its startup file {fault}, so {candidate} was taken"
            return Saved(_text(candidate, data), doubt)
    return None


def _zipped_copies(image: bytes) -> Iterator[tuple[tuple[int, ...], bytes]]:
    """Each zipped configuration that lies in one piece, after its date."""
    searched = 0
    for end in islice(_ZIP_END.finditer(image), _MAX_ZIPS):
        listing_bytes, listing_at = struct.unpack_from("<II", end[0], 12)
        size = listing_at + listing_bytes
        start = end.start() - size
        plausible = start >= searched and size < MAX_CONFIGURATION_BYTES
        if plausible and image.startswith(_ZIP_START, start):
            data, searched = image[start : end.end()], end.end()
            with suppress(ProjectError, *_ZIP_FAULTS), zipfile.ZipFile(io.BytesIO(data)) as archive:
                yield _member(archive).date_time, data


def _text(name: str, data: bytes) -> str:
    if name.endswith(".zip"):
        try:
            with (
                zipfile.ZipFile(io.BytesIO(data)) as archive,
                archive.open(_member(archive)) as file,
            ):
                data = file.read(MAX_CONFIGURATION_BYTES + 1)
        except _ZIP_FAULTS:
            raise ProjectError("the zipped configuration is damaged or encrypted") from None
    if len(data) > MAX_CONFIGURATION_BYTES:
        limit = f"{MAX_CONFIGURATION_BYTES >> 20} MB"
        raise ProjectError(f"the configuration is over the limit of {limit}")
    return decode(data.rstrip(b"\0"))


def _member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    for member in archive.infolist():
        # Python inflates the other methods without a bound, and no switch uses them.
        plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if plain and member.filename.lower().endswith(".cfg"):
            return member
    raise ProjectError("the zip holds no .cfg file that is stored or deflated")
