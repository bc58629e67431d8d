"""The configuration as etcd holds it. Every release reads every earlier format.

Format 1: the key `network` is the whole document, as JSON. The first change replaces it.

Format 2: the key `network` is a small *head*, which names a *log*: the keys `network/LOG/NUMBER`.
Their values, end to end, are zlib streams of one edit each (`edits.py`), and the first edit is the
whole document. A change adds one key and rewrites the head, in one transaction. Once the changes
outweigh the document, a new log is written beside the old one, and the head turns to it last. A
reader believes only what the head's digest covers, so it never sees half a change.
"""

import hashlib
import json
import secrets
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

from controller.cluster import edits
from controller.cluster.etcd import Entry, Etcd, EtcdError, Put, Span
from controller.config import ConfigError, Network, parse_network
from controller.config.errors import quoted
from controller.config.schema import validated

FORMAT = 2
# A reader of format 1 refuses the head, and its fault quotes the first key that it does not know.
_NOTICE = "upgrade Spantree to read this"
_DAMAGED = "it is damaged: delete that key, and the elected controller stores its own"
_PART = 128 << 10  # bytes in a key; etcd takes 1.5 MiB in a request, and must answer promptly
_PAGE = 24  # keys in an answer
_KEY_COST = 256  # bytes that a key counts for beside its value, so that a log has few keys too
_SPARE = 64 << 10  # bytes of changes that even the smallest log may hold


class _Log(NamedTuple):
    name: str
    length: int = 0
    digest: str = ""
    room: int = _SPARE  # bytes left for changes

    def with_parts(self, parts: Sequence[bytes]) -> "_Log":
        digest = self.digest
        for part in parts:
            digest = hashlib.sha256(digest.encode() + part).hexdigest()[:32]
        return self._replace(length=self.length + len(parts), digest=digest)


class SharedCopy:
    def __init__(self, etcd: Etcd, key: str, keep_alive: Callable[[], object]) -> None:
        """`keep_alive` is called often during a long read or write, which may outlast a lease."""
        self.key = key
        self.network: Network | None = None  # as last read or written, unless it is unreadable
        self._etcd = etcd
        self._keep_alive = keep_alive
        self._head: Entry | None = None
        self._log: _Log | None = None  # None in format 1
        self._document: Any = None  # what the next edit applies to
        self._flaw: str | None = None  # why that head cannot be read

    def is_current(self) -> bool:
        """Whether etcd holds just what was last read or written."""
        return self._head is not None and self._fetch_head() == self._head

    def read(self) -> bool:
        """Brings `network` up to date. False if etcd has no copy. Raises ConfigError."""
        while (head := self._fetch_head()) and head != self._head:
            try:
                self._take(head)
                break
            except (ConfigError, ValueError, LookupError, TypeError, zlib.error) as error:
                if self._fetch_head() == head:  # else its log was replaced while we read it
                    cause = str(error) if isinstance(error, ConfigError) else _DAMAGED
                    self._head, self._flaw = head, cause.partition("\n")[0]
                    self.network = self._log = None
        if head and self._flaw:
            raise ConfigError(self._flaw)
        return head is not None

    def write(self, network: Network, guard: dict[str, int]) -> None:
        """Only while the keys in `guard` are at those revisions. Raises EtcdError."""
        head = self._fetch_head()
        # With the head in it, a request that was given up on cannot land after a later one.
        guard = guard | {self.key: head.revision if head else 0}
        if self._log and head == self._head:
            part = self._packed(edits.between(self._document, network.document, self._keep_alive))
            room = self._log.room - len(part) - _KEY_COST
            if room >= 0 and len(part) <= _PART:
                log = self._log.with_parts([part])._replace(room=room)
                self._commit(network, log, part, guard)
                return
        self._write_whole(network, guard)

    def _write_whole(self, network: Network, guard: dict[str, int]) -> None:
        data = self._packed({"is": network.document})
        parts = [data[start : start + _PART] for start in range(0, len(data), _PART)]
        log = _Log(secrets.token_hex(6), room=max(len(data), _SPARE)).with_parts(parts)
        for number, part in enumerate(parts[:-1]):
            self._keep_alive()
            if not self._etcd.write_if(guard, [Put(self._part_key(log, number), part)]):
                raise _overtaken()
        # "0" sorts right after "/". These take the old log, and any that was left unfinished.
        own = f"{self.key}/{log.name}"
        others = [Span(f"{self.key}/", f"{own}/"), Span(f"{own}0", f"{self.key}0")]
        self._commit(network, log, parts[-1], guard, others)

    def _packed(self, edit: edits.Edit) -> bytes:
        text = json.dumps(edit, separators=(",", ":")).encode()
        stream, pieces = zlib.compressobj(), []
        for start in range(0, len(text), _PART):
            self._keep_alive()
            pieces.append(stream.compress(text[start : start + _PART]))
        return b"".join([*pieces, stream.flush()])

    def _commit(
        self,
        network: Network,
        log: _Log,
        last_part: bytes,
        guard: dict[str, int],
        stale: Sequence[Span] = (),
    ) -> None:
        value = json.dumps({_NOTICE: None, "format": FORMAT, "log": log._asdict()}).encode()
        puts = [Put(self._part_key(log, log.length - 1), last_part), Put(self.key, value)]
        failure = _overtaken()
        try:
            revision = self._etcd.write_if(guard, puts, stale)
        except EtcdError as error:
            revision, failure = None, error
        # An answer can be lost, and the write that fills etcd can be both stored and refused.
        head = Entry(value, revision, 0) if revision else self._etcd.get(self.key)
        if head is None or head.value != value:
            raise failure
        self._hold(head, log, network.document, network)

    def _fetch_head(self) -> Entry | None:
        if self._head and not self._log and self._etcd.revision(self.key) == self._head.revision:
            return self._head  # in format 1 it is too large to fetch ten times a second
        return self._etcd.get(self.key)

    def _take(self, head: Entry) -> None:
        content = json.loads(head.value)
        version = content.get("format", 1) if isinstance(content, dict) else 1
        if version == 1:
            log, document = None, content
        elif version == FORMAT:
            log = _Log(**content["log"])
            document = self._replay(log)
        else:
            raise ConfigError(f"it has format {quoted(version)}: upgrade Spantree")
        network = self._parsed(document) if log else parse_network(document)
        self._hold(head, log, document, network)

    def _hold(self, head: Entry, log: _Log | None, document: Any, network: Network) -> None:
        self._head, self._log, self._document, self.network = head, log, document, network
        self._flaw = None

    def _replay(self, log: _Log) -> Any:
        """Fetches only the end of a log that it knows, unless etcd was restored from a backup."""
        starts: list[tuple[_Log, Any]] = [(_Log(log.name), None)]
        if self._log and self._log.name == log.name and self._log.length < log.length:
            starts.insert(0, (self._log, self._document))
        for start, document in starts:
            parts = self._fetch_parts(log, start.length)
            if start.with_parts(parts).digest == log.digest:
                return reduce(edits.applied, _unpacked(parts), document)
        raise ValueError("the log does not match the head's digest")

    def _fetch_parts(self, log: _Log, first: int) -> list[bytes]:
        parts: list[bytes] = []
        for start in range(first, log.length, _PAGE):
            self._keep_alive()
            stop = min(start + _PAGE, log.length)
            parts += self._etcd.values(Span(self._part_key(log, start), self._part_key(log, stop)))
        return parts

    def _part_key(self, log: _Log, number: int) -> str:
        return f"{self.key}/{log.name}/{number:08}"

    def _parsed(self, document: Any) -> Network:
        """Where only bridges changed, checks only those: all of a large network takes seconds."""
        known, earlier = self._document, self.network
        if not (earlier and _differ_only_in_bridges(known, document)):
            return parse_network(document)
        old, new = known["bridges"], document["bridges"]
        changed = {name: new[name] for name in new if name not in old or new[name] is not old[name]}
        checked = earlier.document["bridges"] | validated({"bridges": changed})["bridges"]
        bridges = {name: checked[name] for name in new}
        return Network(earlier.document | {"bridges": bridges}, earlier=earlier)


def _differ_only_in_bridges(old: Any, new: Any) -> bool:
    return (
        "bridges" in old
        and list(old) == list(new)
        and all(old[key] is new[key] for key in old if key != "bridges")
    )


def _unpacked(parts: Sequence[bytes]) -> Iterator[edits.Edit]:
    """An edit starts where a part does."""
    stream, pieces = zlib.decompressobj(), []
    for part in parts:
        pieces.append(stream.decompress(part))
        if stream.eof:
            yield json.loads(b"".join(pieces))
            stream, pieces = zlib.decompressobj(), []


def _overtaken() -> EtcdError:
    return EtcdError("this controller is no longer the elected one")
