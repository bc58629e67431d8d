"""The flows, groups and meters that a switch has when it connects, other than ours.

On a switch that has been shared before, they are in the apps' tables. On any other they are where
their author put them, and are moved: left in table 0, they would outrank whatever an app adds.
"""

from contextlib import suppress

from controller.apps import numbering, wire
from controller.apps.actions import Restoring
from controller.apps.rewriter import Rewriter, Sender
from controller.apps.wire import FlowMod, GroupMod, Listing, Type
from controller.openflow.flows import marks, pipeline

# The release that shared table 0 wrote an app's highest priorities this much lower.
_LOWERED_BY = 0xFFFF - marks.HIGHEST_APP_PRIORITY
_LOWERED = range(0xFF00 - _LOWERED_BY, marks.HIGHEST_APP_PRIORITY + 1)


def requests(xid: int) -> bytes:
    """The reply to the barrier ends the answers, whichever of them the switch has refused."""
    meters = wire.ALL_METERS.to_bytes(4, "big") + bytes(4)
    return (
        wire.request(Listing.GROUPS, xid)
        + wire.request(Listing.METERS, xid, meters)
        + FlowMod(table=wire.ALL_TABLES).as_request(xid)
        + wire.message(Type.BARRIER, xid)
    )


class Inheritance:
    def __init__(self, rewriter: Rewriter) -> None:
        self.flows: list[FlowMod] = []
        self._groups: list[GroupMod] = []
        self._rewriter = rewriter

    def listed(self, reply: bytes) -> None:
        for entry in wire.pieces(reply[16:], 0):
            listing, number = wire.listing_of(reply), wire.number(entry, 4, 4)
            if listing == Listing.FLOWS and not marks.is_ours(
                (flow := FlowMod.listed(entry)).cookie
            ):
                self.flows.append(flow)
            elif listing == Listing.GROUPS and number not in pipeline.GROUPS:
                self._groups.append(GroupMod.listed(entry))
            elif listing == Listing.METERS and not pipeline.is_our_meter(number):
                self._rewriter.ledger.meters.add(number)

    def keep(self, sender: Sender) -> None:
        for group in self._groups:
            restored = group._replace(buckets=Restoring().buckets(group.buckets))
            self._rewriter.rewrite(restored.encode(), sender)
        for flow in self.flows:
            if numbering.is_apps(flow.table):
                with suppress(numbering.NoSuchTable):
                    self._rewriter.inherit(self._rewriter.replies.flow(flow), sender)

    def move(self, sender: Sender, *, was_ours: bool) -> tuple[list[bytes], list[bytes]]:
        """The messages to send before frames are led to the apps' tables, and those for after."""
        before: list[bytes] = []
        after: list[bytes] = []
        as_written = Restoring(table=lambda table: table)
        for group in self._groups:
            restored = group._replace(buckets=as_written.buckets(group.buckets))
            before += self._rewriter.rewrite(restored.encode(), sender)
        # From the last table to the first, so that each finds its new place empty.
        for flow in sorted(self.flows, key=lambda flow: -flow.table):
            meant = flow._replace(instructions=as_written.instructions(flow.instructions))
            if was_ours and flow.table == 0 and flow.priority in _LOWERED:
                meant = meant._replace(priority=flow.priority + _LOWERED_BY)
            removal = flow.removal._replace(cookie=flow.cookie, cookie_mask=marks.WHOLE_COOKIE)
            (before if flow.table else after).append(removal.encode())
            with suppress(numbering.NoSuchTable):
                before.append(self._rewriter.inherit(meant, sender).encode())
        return before, after
