"""Makes one switch's messages say what they would have said without Spantree."""

import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from controller.apps import actions, numbering, wire
from controller.apps.actions import Restoring
from controller.apps.ledger import REMEMBERED, Ledger, sends_to
from controller.apps.wire import FlowMod, GroupMod, Listing, Type, number, pieces, put
from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.marks import AppTable

_TABLE = struct.Struct("!B3xIQQ")


class _Request(NamedTuple):
    listing: int
    wanted: FlowMod
    entries: list[bytes]


class Replies:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._requests: dict[int, deque[_Request]] = {}  # by ID, which an app can use again
        self._originals: dict[int, tuple[bytes, bool]] = {}  # and whether it went as several

    def request_flows(self, data: bytes) -> bytes:
        """The switch cannot tell what the app means, so it lists more, and that is sifted here."""
        wanted, xid = FlowMod.requested(data), wire.xid_of(data)
        request = _Request(wire.listing_of(data), wanted, [])
        self._requests.setdefault(xid, deque()).append(request)
        is_spread = wanted.table == 0 or wanted.table in numbering.MISSING
        table = wire.ALL_TABLES if is_spread else numbering.written(wanted.table)
        return wanted._replace(table=table, out_port=wire.ANY).as_request(xid)

    def sent(self, original: bytes, messages: list[bytes]) -> None:
        xid = wire.xid_of(original)
        self._originals.pop(xid, None)
        if messages and messages != [original]:
            self._originals[xid] = original, len(messages) > 1
            if len(self._originals) > REMEMBERED:
                del self._originals[next(iter(self._originals))]

    def restore(self, data: bytes, *, app_forwards: bool) -> list[bytes]:
        match data[1]:
            case Type.PACKET_IN:
                return [put(data, 15, 1, numbering.meant(data[15]))]
            case Type.FLOW_REMOVED:
                table, priority = numbering.meant_place(data[19], number(data, 16, 2))
                return [put(put(data, 16, 2, priority), 19, 1, table)]
            case Type.ERROR:
                return self._error(data)
            case Type.REPLY if wire.listing_of(data) == Listing.FLOWS:
                return self._flows(data)
            case Type.REPLY if wire.listing_of(data) == Listing.GROUPS:
                return [wire.resized(data[:16] + b"".join(self._groups(data[16:])))]
            case Type.REPLY:
                entries = _others(wire.listing_of(data), data[16:], app_forwards=app_forwards)
                return [wire.resized(data[:16] + b"".join(entries))]
        return [data]

    def flow(self, listed: FlowMod) -> FlowMod:
        table, priority = numbering.meant_place(listed.table, listed.priority)
        flow = listed._replace(table=table, priority=priority)
        restoring = Restoring(written=actions.in_flow(self._ledger.flows.get(flow.id, flow)))
        return flow._replace(instructions=restoring.instructions(flow.instructions))

    def _groups(self, body: bytes) -> Iterator[bytes]:
        for entry in pieces(body, 0):
            group = GroupMod.listed(entry)
            if group.group not in pipeline.GROUPS:
                written = actions.in_group(self._ledger.groups.get(group.group, group))
                yield wire.resized(entry[:8] + Restoring(written=written).buckets(group.buckets), 0)

    def _error(self, data: bytes) -> list[bytes]:
        """It quotes the app's own message, and comes once."""
        xid, start = wire.xid_of(data), 16 if number(data, 8, 2) == 0xFFFF else 12
        if number(data, start + 1, 1) == Type.REQUEST and xid in self._requests:
            self._answered(xid)
        self._ledger.undo(xid)
        if xid not in self._originals:
            return [data]
        original, several = self._originals[xid]
        if several:
            self._originals[xid] = b"", True
        quoted = len(data) - start
        is_whole = quoted >= number(data, start + 2, 2)
        quote = original[: 0xFFFF - start if is_whole else quoted]
        return [wire.resized(data[:start] + quote)] if original else []

    def _answered(self, xid: int) -> None:
        self._requests[xid].popleft()
        if not self._requests[xid]:
            del self._requests[xid]

    def _flows(self, data: bytes) -> list[bytes]:
        """Many apps take each part of a reply for the whole, so it gets no more than it needs."""
        xid = wire.xid_of(data)
        if xid not in self._requests:
            return [data]
        listing, wanted, entries = self._requests[xid][0]
        for entry in pieces(data[16:], 0):
            found = FlowMod.listed(entry)
            if numbering.is_apps(found.table) and not marks.is_ours(found.cookie):
                flow = self.flow(found)
                if wanted.table in (flow.table, wire.ALL_TABLES) and sends_to(flow, wanted):
                    entries.append(flow.as_entry(entry))
        if wire.has_more(data):
            return []
        self._answered(xid)
        if listing == Listing.AGGREGATE:
            sums = (sum(number(entry, at, 8) for entry in entries) for at in (32, 40))
            entries = [struct.pack("!QQI4x", *sums, len(entries))]
        return list(wire.replies(listing, xid, entries))


def _others(listing: int, body: bytes, *, app_forwards: bool) -> Iterator[bytes]:
    match listing:
        case Listing.TABLES:
            yield from _tables(body, ours=1 if app_forwards else 2)
        case Listing.TABLE_FEATURES:
            for entry in pieces(body, 0):
                if _is_listed(entry[2]):
                    yield put(entry, 2, 1, numbering.meant(entry[2]))
        case Listing.GROUP_COUNTERS:
            yield from (e for e in pieces(body, 0) if number(e, 4, 4) not in pipeline.GROUPS)
        case Listing.METER_COUNTERS:
            yield from (e for e in pieces(body, 4) if not pipeline.is_our_meter(number(e, 0, 4)))
        case Listing.METERS:
            yield from (e for e in pieces(body, 0) if not pipeline.is_our_meter(number(e, 4, 4)))
        case _:
            yield body


def _is_listed(table: int) -> bool:
    return numbering.is_apps(table) and table not in (marks.Table.ENTRY, AppTable.LOWEST)


def _tables(body: bytes, ours: int) -> Iterator[bytes]:
    rows = {row[0]: row[1:] for row in _TABLE.iter_unpack(body)}
    for table, (flows, lookups, matches) in rows.items():
        more = rows.get(AppTable.LOWEST) if table == AppTable.FIRST else None
        if more:
            counts = flows + more[0] - ours, lookups, matches - more[1] + more[2]
            yield _TABLE.pack(0, *(max(count, 0) for count in counts))
        elif _is_listed(table):
            yield _TABLE.pack(numbering.meant(table), flows, lookups, matches)
