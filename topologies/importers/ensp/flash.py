"""`flash.efz`, the image of a switch's flash memory, and the files in it.

The format is not published; this is what real files show. Numbers are little-endian.

The file is a series of records: a gap of erased bytes (0xff), four zero bytes, a length, that many
bytes, and four spare ones. The first record has the mark `eNSP` in place of its gap.

The memory begins with a table of eight bytes for each block, whose second half names the next
block of the same file. Block 1 starts the top folder, which has 128 bytes for each file. A file
that is saved again goes to new blocks, and the old ones keep their contents: so only the folder
tells which copy is current.
"""

import struct
from collections.abc import Iterator

from topologies.importers.reading import ProjectError

MARK = b"eNSP"
MAX_IMAGE_BYTES = 64 << 20  # a switch has 32 MB

_RECORD = struct.Struct("<I4xI")  # gap, length
_SPARE = 4
_ERASED = b"\xff"
_TABLE_BYTES = 4096
_LINK = struct.Struct("<4xI")
_LAST = 0xFFFFFF
_TOP_FOLDER = 1
_ENTRY = struct.Struct("<B15xI8xI96s")  # state, size, first block, name
_LIVE_FILE = 0xFC


def expand(data: bytes) -> bytes:
    """The memory as far as it was written."""
    image = bytearray()
    at = 0
    while at + _RECORD.size <= len(data):
        gap, length = _RECORD.unpack_from(data, at)
        gap = gap if at else 0
        at += _RECORD.size
        if at + length > len(data):
            raise ProjectError("the file is cut short")
        if len(image) + gap + length > MAX_IMAGE_BYTES:
            raise ProjectError(f"the memory is over the limit of {MAX_IMAGE_BYTES >> 20} MB")
        image += _ERASED * gap + data[at : at + length]
        at += length + _SPARE
    return bytes(image)


class Flash:
    """The top folder's files. Raises ProjectError where the memory is not laid out as above."""

    def __init__(self, image: bytes) -> None:
        self._image = image
        self._block_bytes = int.from_bytes(image[:2], "little")
        if len(image) <= _TABLE_BYTES or self._block_bytes not in (1024, 4096):
            raise ProjectError("its layout is unknown")
        self._files: dict[str, tuple[int, int]] = {}
        for state, size, block, name in _ENTRY.iter_unpack(b"".join(self._blocks(_TOP_FOLDER))):
            if state == _LIVE_FILE:
                self._files[name.partition(b"\0")[0].decode("latin-1").lower()] = block, size

    def read(self, name: str) -> bytes | None:
        if name not in self._files:
            return None
        first, size = self._files[name]
        data = b"".join(self._blocks(first)) if size else b""
        if len(data) < size:
            raise ProjectError("a file in it is cut short")
        return data[:size]

    def _blocks(self, block: int) -> Iterator[bytes]:
        seen = set()
        while block != _LAST:
            if block in seen or not 0 < block < _TABLE_BYTES // _LINK.size:
                raise ProjectError("its table of blocks cannot be followed")
            seen.add(block)
            start = _TABLE_BYTES + block * self._block_bytes
            yield self._image[start : start + self._block_bytes].ljust(self._block_bytes, _ERASED)
            block = _LINK.unpack_from(self._image, block * _LINK.size)[0] & _LAST
