"""Bounded reading of files that other programs wrote, as bytes, text or XML."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from controller.config.decoding import MAX_FILE_BYTES, UNREADABLE, decode

_DECLARATION = re.compile(r"\A\s*<\?xml\b[^>]*>")
_DECLARED_ENCODING = re.compile(
    rb"<\?xml[^>]{0,80}encoding=[\"']((?:iso-|windows-|gb)[\w-]+)", re.I
)
# XML forbids these, but eNSP saves whatever was pasted into a note.
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]|&#x(?:0[0-8bcef]|1[0-9a-f]);", re.I)


class ProjectError(Exception):
    """Why a file cannot be used. Whoever knows the file's name adds it."""


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise ProjectError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise ProjectError(f"over the limit of {most >> 20} MB")
    return data


def text_of(data: bytes) -> str:
    """A code page can be guessed here, since only the names of devices depend on it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:8]:
        return decode(data)
    text = data.decode("utf-8-sig", "replace")
    if 2 * text.count(UNREADABLE) <= len(text) - len(text.encode("ascii", "ignore")):
        return text  # UTF-8, at worst with some stray bytes
    if declared := _DECLARED_ENCODING.match(data):
        with suppress(LookupError):
            return data.decode(declared[1].decode(), "replace")
    # A Chinese character is two high bytes as a rule; an accented letter is one, and stands alone.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data)]
    return data.decode("gb18030" if 2 * runs.count(1) < sum(runs) else "cp1252", "replace")


def parse_xml(text: str) -> Element:
    """The root element, with no namespace in any tag. Entities are refused, not expanded."""
    if not text.strip():
        raise ProjectError("the file is empty")
    # The text is decoded already, and eNSP declares an encoding that does not exist.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    try:
        root = fromstring(_CONTROL.sub("", text))
    except ParseError as error:
        cause = ErrorString(error.code)
        raise ProjectError(f"line {error.position[0]}: not well-formed XML: {cause}") from None
    except DefusedXmlException:
        raise ProjectError("it declares XML entities, which are not allowed") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
