"""Bounded reading of files that other programs wrote, as bytes, text or XML."""

import codecs
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from controller.config.decoding import MAX_FILE_BYTES, UNREADABLE, decode

MAX_DEPTH = 32
MAX_ELEMENTS = 500_000

_MAX_NAMESPACE = 256
_LONG_NAMESPACE = re.compile(
    rf"""xmlns[^\s=]{{0,64}}\s*=\s*"""
    rf"""(?:"[^"]{{{_MAX_NAMESPACE}}}[^"]|'[^']{{{_MAX_NAMESPACE}}}[^'])"""
)
_DECLARATION = re.compile(r"\A\s*<\?xml\b[^>]*>")
_DECLARED_ENCODING = re.compile(
    rb"<\?xml[^>]{0,80}encoding=[\"']((?:iso-|windows-|gb)[\w-]+)", re.I
)
# XML forbids these, but eNSP saves whatever was pasted into a note.
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]|&#x(?:0[0-8bcef]|1[0-9a-f]);", re.I)
_SNMP = re.compile(r"^[ \t]*snmp-agent\b.*", re.IGNORECASE | re.MULTILINE)


class ProjectError(Exception):
    """Why a file cannot be used. Whoever knows the file's name adds it."""


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:  # in pieces, since a read reserves all that it asks for
            while len(data) <= most and (piece := file.read(1 << 20)):
                data += piece
    except OSError as error:
        raise ProjectError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise ProjectError(f"over the limit of {most >> 20} MB")
    return bytes(data)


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


def without_snmp(configuration: str) -> str:
    """Those lines hold communities, and a receiver that a lab would then send real traps to."""
    return _SNMP.sub("", configuration)


def over_limit(most: int, what: str) -> ProjectError:
    return ProjectError(f"over the limit of {most} {what}")


class _BoundedBuilder(TreeBuilder):
    """Refuses a file as soon as it passes a limit, and drops the namespaces from its tags."""

    def __init__(self, most: Mapping[str, int]) -> None:
        super().__init__()
        self._most = most
        self._counts: Counter[str] = Counter()
        self._depth = self._elements = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        tag = tag.rpartition("}")[2]
        self._depth += 1
        self._elements += 1
        self._counts[tag] += 1
        if self._depth > MAX_DEPTH:
            raise over_limit(MAX_DEPTH, "levels")
        if self._elements > MAX_ELEMENTS:
            raise over_limit(MAX_ELEMENTS, "elements")
        if self._counts[tag] > self._most.get(tag, MAX_ELEMENTS):
            raise over_limit(self._most[tag], f"<{tag}> elements")
        return super().start(tag, attrs)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(text: str, most: Mapping[str, int]) -> Element:
    """The root element, with at most so many of each tag. Entities are refused, not expanded."""
    if not text.strip():
        raise ProjectError("the file is empty")
    # The text is decoded already, and eNSP declares an encoding that does not exist.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = _CONTROL.sub("", text)
    if _LONG_NAMESPACE.search(text):  # the parser would copy it into every tag
        raise over_limit(_MAX_NAMESPACE, "characters in a namespace")
    parser = DefusedXMLParser(target=_BoundedBuilder(most))
    # Declared defaults would be copied into every element, as entities are.
    parser.parser.AttlistDeclHandler = _refuse_defaults
    try:
        parser.feed(text)
        root: Element = parser.close()
    except ParseError as error:
        cause = ErrorString(error.code)
        raise ProjectError(f"line {error.position[0]}: not well-formed XML: {cause}") from None
    except DefusedXmlException:
        raise ProjectError("it declares XML entities, which are not allowed") from None
    return root


def _refuse_defaults(*declaration: object) -> None:
    raise ProjectError("it declares default attributes, which are not allowed")
