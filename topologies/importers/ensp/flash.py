"""`flash.efz`, the image of a switch's flash memory, and the files in it.

The format is not published; this is what real files show. Numbers are little-endian.

The file is a series of records: a gap of erased bytes (0xff), four zero bytes, a length, that many
bytes, and four spare ones. The first record has the mark `eNSP` in place of its gap.

The memory begins with a table of eight bytes for each block, whose second half names the next
block of the same file. Block 1 starts the top folder. A folder is a file with 128 bytes for each
entry, up to the first erased one. A file that is saved again goes to new blocks, and the old ones
keep their contents: so only the folder tells which copy is current.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator

from topologies.importers.reading import ProjectError

MAX_IMAGE_BYTES = 64 << 20  # a switch has 32 MB

_MARK = b"eNSP"
_RECORD = struct.Struct("<I4xI")  # gap, length
_MAX_RECORDS = 4096  # real images have under 40
_SPARE = 4
_ERASED = b"\xff"
_TABLE_BYTES = 4096
_LINK = struct.Struct("<4xI")
_LAST = 0xFFFFFF
_TOP_FOLDER = 1
_ENTRY = struct.Struct("<B15xI8xI96s")  # state, size, first block, name
_LIVE_FILE, _LIVE_FOLDER, _UNUSED = 0xFC, 0xBC, 0xFF


class Flash:
    """Raises ProjectError where the memory is not laid out as above.

    The gaps are never filled in, since a few bytes can stand for megabytes of them.
    """

    def __init__(self, data: bytes) -> None:
        self._records = dict(_records(data)) if data.startswith(_MARK) else {0: data}
        self._starts = list(self._records)
        self._table = self._bytes(0, _TABLE_BYTES)
        self._block_bytes = int.from_bytes(self._table[:2], "little")
        if self._block_bytes not in (1024, 4096):
            raise ProjectError("its layout is unknown")

    def read(self, path: str) -> bytes | None:
        """The path is in lower case, as in `src/a.cfg`."""
        *folders, name = path.split("/")
        block = _TOP_FOLDER
        for folder in folders:
            if not (found := self._entry(block, _LIVE_FOLDER, folder)):
                return None
            block = found[0]
        if not (found := self._entry(block, _LIVE_FILE, name)):
            return None
        first, size = found
        data = b"".join(self._blocks(first)) if size else b""
        if len(data) < size:
            raise ProjectError("a file in it is cut short")
        return data[:size]

    def _entry(self, folder: int, kind: int, wanted: str) -> tuple[int, int] | None:
        """Its first block, and its size."""
        found = None
        entries = (entry for data in self._blocks(folder) for entry in _ENTRY.iter_unpack(data))
        for state, size, block, name in entries:
            if state == _UNUSED:
                break
            if state == kind and name.partition(b"\0")[0].decode("latin-1").lower() == wanted:
                found = block, size
        return found

    def _blocks(self, block: int) -> Iterator[bytes]:
        seen = set()
        while block != _LAST:
            if block in seen or not 0 < block < _TABLE_BYTES // _LINK.size:
                raise ProjectError("its table of blocks cannot be followed")
            seen.add(block)
            yield self._bytes(_TABLE_BYTES + block * self._block_bytes, self._block_bytes)
            block = _LINK.unpack_from(self._table, block * _LINK.size)[0] & _LAST

    def _bytes(self, start: int, length: int) -> bytes:
        found = bytearray(_ERASED * length)
        first, last = (bisect_right(self._starts, at) for at in (start, start + length - 1))
        for at in self._starts[max(first - 1, 0) : last]:
            part = self._records[at][max(start - at, 0) : start + length - at]
            offset = max(at - start, 0)
            found[offset : offset + len(part)] = part
        return bytes(found)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each written stretch of the memory, after its address."""
    at = address = 0
    for _ in range(_MAX_RECORDS + 1):
        if at + _RECORD.size > len(data):
            return
        gap, length = _RECORD.unpack_from(data, at)
        address += gap if at else 0
        at += _RECORD.size
        if at + length > len(data):
            raise ProjectError("the file is cut short")
        if address + length > MAX_IMAGE_BYTES:
            raise ProjectError(f"the memory is over the limit of {MAX_IMAGE_BYTES >> 20} MB")
        yield address, data[at : at + length]
        address += length
        at += length + _SPARE
    raise ProjectError(f"it is over the limit of {_MAX_RECORDS} records")
