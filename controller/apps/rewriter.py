"""Rewrites what the apps send to one switch: into their own tables, and with floods on the tree."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.apps import actions, frames, numbering, wire
from controller.apps.actions import Rewriting, Targets
from controller.apps.cautions import Cautions, doubled_floods, lost_floods
from controller.apps.floods import Floods
from controller.apps.flows import AppFlow, Question
from controller.apps.ledger import Ledger
from controller.apps.replies import Replies
from controller.apps.transit import Transit
from controller.apps.watch import Watch
from controller.apps.wire import Change, Command, FlowMod, GroupMod, Listing, PacketOut, Type
from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.sharing import Sharing
from controller.openflow.messages import CONTROLLER_PORT
from controller.protocol.settings import MAX_PORT

_BUNDLE_ADD = bytes.fromhex("4f4e4600 000008fd")
_LOCAL = 0xFFFFFFFE
# Cookies and masks, by the first of the owner's bits that differs from ours.
_NOT_OURS = [((marks.OWNER >> n ^ 1) << n, marks.OWNER_MASK >> n << n) for n in range(48, 64)]
_LEFT_OUT = {Type.ROLE_REQUEST: "role request", Type.SET_ASYNC: "set-async message"}


class Sender(NamedTuple):
    app: str
    confined: bool = True  # its floods follow the tree
    question: Question | None = None  # the packet-in that it is answering


class Parts(NamedTuple):
    """What the rewriters of all switches share."""

    sharing: Sharing
    watch: Watch
    floods: Floods
    transit: Transit
    cautions: Cautions


class _Reserved(Exception):
    """Its argument names something of ours that the app would use."""


class Rewriter:
    def __init__(self, dpid: int, parts: Parts) -> None:
        self.ledger = Ledger()
        self.replies = Replies(self.ledger)
        self._dpid = dpid
        self._sharing, self._watch, self._floods, self._transit, self._cautions = parts
        self._has_guards = False

    def rewrite(self, data: bytes, sender: Sender) -> list[bytes]:
        """What to send in place of one message."""
        if data[1] in (Type.FLOW_MOD, Type.GROUP_MOD, Type.EXPERIMENTER):
            self.ledger.begin(wire.xid_of(data))
        try:
            messages = self._rewrite(data, sender)
        except wire.Malformed:
            return [data]  # for the switch to refuse
        except numbering.NoSuchTable as error:
            what = f"table {error}: from 171 to 197 there are only the multiples of 5"
        except _Reserved as error:
            what = f"{error}, which is Spantree's"
        else:
            self.replies.sent(data, messages)
            return messages
        self._cautions.add(
            f"{sender.app} uses {what}. Those messages are left out, so its rules are "
            "incomplete. Have it use another number"
        )
        return []

    def _rewrite(self, data: bytes, sender: Sender) -> list[bytes]:
        xid = wire.xid_of(data)
        match data[1]:
            case Type.PACKET_OUT:
                return [each.encode(xid) for each in self._packet_out(PacketOut.read(data), sender)]
            case Type.FLOW_MOD:
                return [each.encode(xid) for each in self._flow_mod(FlowMod.read(data), sender)]
            case Type.GROUP_MOD:
                return [each.encode(xid) for each in self._group_mod(GroupMod.read(data), sender)]
            case Type.METER_MOD:
                return self._meter_mod(data)
            case Type.REQUEST if wire.listing_of(data) in (Listing.FLOWS, Listing.AGGREGATE):
                return [self.replies.request_flows(data)]
            case Type.EXPERIMENTER if data[8:16] == _BUNDLE_ADD:
                inner = self._rewrite(next(wire.pieces(data[24:])), sender)
                return [wire.resized(data[:24] + each) for each in inner]
            case Type.ROLE_REQUEST if not wire.number(data, 8, 4):  # it only asks
                pass
            case Type.ROLE_REQUEST | Type.SET_ASYNC:
                self._cautions.add(
                    f"{sender.app} sent a {_LEFT_OUT[Type(data[1])]}, which is left out: Spantree "
                    "shares the connection, and needs it as it is. Take that out of the app"
                )
                return []
        return [data]

    # Packet-outs

    def must_wait(self, data: bytes) -> bool:
        """Whether this passes a frame on to a blocked link, and may be the start of a flood.

        Call once for each message, before `rewrite`.
        """
        if data[1] != Type.PACKET_OUT:
            return False
        try:
            _, in_port, steps, frame = PacketOut.read(data)
            ports = self.ledger.copies(actions.targets(steps))
        except wire.Malformed:
            return False
        floods, dpid = self._floods, self._dpid
        if not ports or (journey := floods.journey(dpid, frame)) is None:
            return False
        floods.passes_on(journey, dpid, in_port, ports, multicast=not frames.read(frame).is_unicast)
        return not journey.flooded and any(floods.may_block(dpid, port) for port in ports)

    def _packet_out(self, message: PacketOut, sender: Sender) -> list[PacketOut]:
        if frames.is_announcement(message.frame):
            return []  # it was for the app alone
        if is_link_discovery(message):
            return [message._replace(actions=Rewriting(confined=False)(message.actions))]
        targets = actions.targets(message.actions)
        journey = self._floods.journey(self._dpid, message.frame)
        if (
            journey
            and targets.floods
            and (port := self._transit.other_port(self._dpid, message.in_port, journey))
        ):
            message = message._replace(actions=actions.naming(message.actions, port))
            targets = actions.targets(message.actions)
        guarded = bool(sender.confined and journey and journey.flooded)
        self._note_floods(sender, targets, message.in_port, guarded=guarded)
        gives_up = sender.confined and (targets.floods or targets.ports == (message.in_port,))
        if journey and gives_up and (blocked := self._watch.clashes.stranded_by(sender.question)):
            self._cautions.add(lost_floods(sender.app, blocked))
        begins_flood = journey and not journey.spread and sender.confined and targets.floods
        if begins_flood and (blocked := self._watch.clashes.doubled_at(frames.read(message.frame))):
            self._cautions.add(doubled_floods(sender.app, blocked))
        lost = [] if guarded else self._routes_frame(message.frame, targets.named, sender)
        floods = lost or (sender.confined and targets.floods)
        if not (floods or guarded) and self._watch.is_barred(
            self._dpid, targets.named, sender.question
        ):
            return []
        asked = sender.question
        fans_out = sender.confined and targets.floods and asked and asked.dpid == self._dpid
        if fans_out and asked and asked.journey is journey and not self._floods.fans_out(asked):
            return []
        if journey:
            journey.spread |= bool(floods)
        has_copies = floods or guarded or (journey and journey.spread)
        if has_copies and self._watch.is_outdated(sender.question):
            return []
        if floods and not 0 < message.in_port <= MAX_PORT and message.in_port != _LOCAL:
            message = message._replace(in_port=CONTROLLER_PORT)
        links = self._watch.links_onward(self._dpid, message.in_port) if lost else []
        if links:
            self._sharing.need_exits()
        rewriting = Rewriting(sender.confined, guarded, lost, links)
        return [message._replace(actions=rewriting(message.actions))]

    def _routes_frame(self, frame: bytes, ports: tuple[int, ...], sender: Sender) -> list[int]:
        """Returns the ports that may no longer lead to the frame's destination."""
        header, dpid, question = frames.read(frame), self._dpid, sender.question
        if not self._sharing.app_forwards or not ports:
            return []
        if not header.is_unicast:
            for port in ports:
                self._watch.routes(dpid, port)
            return []
        host = header.destination
        if question:
            self._cautions.answers(sender.app, dpid, host, ports[0])
        self._watch.sends(dpid, ports, host, question)
        return [port for port in ports if self._watch.is_lost(dpid, port, host, question)]

    def _note_floods(
        self, sender: Sender, targets: Targets, in_port: int | None, *, guarded: bool
    ) -> None:
        if targets.floods or targets.named:
            self._floods.sends(sender.app, self._dpid)
        if targets.floods and sender.confined:
            self._floods.floods_from(self._dpid, in_port)
        if guarded and targets.named:
            self._sharing.need_exits()
            self._has_guards = True
            self._floods.floods_to(self._dpid, (p for p in targets.named if p != in_port))

    # Flows

    def _flow_mod(self, flow: FlowMod, sender: Sender) -> list[FlowMod]:
        if flow.deletes:
            return self._delete(flow)
        if flow.command > Command.DELETE_STRICT or flow.table == wire.ALL_TABLES:
            return [flow]  # for the switch to refuse
        if flow.command == Command.ADD and marks.is_ours(flow.cookie):
            raise _Reserved("a cookie that begins with 0x5354")
        written, guarded = self._translated(flow, sender)
        if flow.command == Command.ADD:
            placed = numbering.placed(written)
            if not self._follow(flow, sender, guarded=guarded):
                return self._removal(flow)  # or the flow that it replaces would stay
            self.ledger.add(flow)
            return [placed]
        selected = self.ledger.selected(flow)
        self.ledger.apply(flow, selected)
        changes = list(self._sparing_ours(numbering.places(written)))
        for changed in [self.ledger.flows[key] for key in selected]:
            if not self._follow(changed, sender, guarded=guarded):
                changes += self._removal(changed)
        return changes

    def _translated(self, flow: FlowMod, sender: Sender) -> tuple[FlowMod, bool]:
        """With the actions as the switch is to have them, and whether its outputs are guarded."""
        targets, fields = actions.of_flow(flow), wire.fields_of(flow.match)
        guarded = sender.confined and self._is_flood(targets, fields, sender.question)
        self._note_floods(sender, targets, fields.get(wire.IN_PORT, [None])[0], guarded=guarded)
        self._transit.writes(self._dpid, targets)
        instructions = Rewriting(sender.confined, guarded).instructions(flow.instructions)
        return flow._replace(instructions=instructions), guarded

    def _is_flood(self, targets: Targets, fields: wire.Fields, question: Question | None) -> bool:
        ports, destination = self.ledger.copies(targets), frames.destination_in(fields)
        if len(ports) > 1 or destination is None:
            self._floods.lists(self._dpid, ports, frames.stream_in(fields))
            if self._floods.by_flows:
                return True
        if question and question.dpid == self._dpid and question.journey.flooded:
            # The flow for the way back is no flood, nor is one to where the host was seen.
            return not {question.in_port, question.learned_port}.issuperset(ports)
        return False

    def _follow(self, flow: FlowMod, sender: Sender, *, guarded: bool) -> bool:
        """Tells the watch of a new flow. False if that is already out of date."""
        self._watch.replaces(self._dpid, key := flow.id)
        question = sender.question
        if (found := self._way(flow)) is None:
            in_port = question.in_port if question and question.dpid == self._dpid else None
            if sender.confined:
                self._watch.filters.writes(sender.app, self._dpid, flow, in_port)
            return True
        if question and self._sharing.app_forwards and found.is_unicast:
            is_current = self._watch.adds(self._dpid, key, found, question, guarded=guarded)
            ways = found.ports if sender.confined and not guarded else ()
            if blocked := self._watch.clashes.stranded_beyond(self._dpid, key, ways):
                self._cautions.add(lost_floods(sender.app, blocked))
            return is_current
        for port in () if guarded else found.ports:
            self._watch.routes(self._dpid, port)
        return True

    def _way(self, flow: FlowMod) -> AppFlow | None:
        targets, fields = actions.of_flow(flow), wire.fields_of(flow.match)
        choices = [group for group in self.ledger.groups_of(targets) if group.chooses]
        chosen = (port for group in choices for port in actions.of_group(group).named)
        ports = (*(copies := self.ledger.copies(targets)), *chosen)
        if not ports or targets.floods:
            return None
        watched = frozenset(port for group in choices for port in actions.watched(group))
        in_port = fields.get(wire.IN_PORT, [None])[0]
        destination = frames.destination_in(fields)
        is_for_many = frames.is_for_many(fields) or (destination is None and len(copies) > 1)
        return AppFlow(ports, watched, in_port, destination, not is_for_many, None, flow)

    def _delete(self, change: FlowMod) -> list[FlowMod]:
        selected = self.ledger.selected(change)
        changes = [change]
        if change.is_strict and change.table == wire.ALL_TABLES:
            changes = [change._replace(table=table) for table in sorted(self.ledger.tables)]
        if change.out_port != wire.ANY:  # the switch cannot see an output that has been rewritten
            flows = (self.ledger.flows[key] for key in selected)
            changes += (f.removal for f in flows if self._has_guards or actions.of_flow(f).floods)
        self.ledger.apply(change, selected)
        for key in selected:
            self._watch.replaces(self._dpid, key)
        return list(self._sparing_ours([p for each in changes for p in numbering.places(each)]))

    def _sparing_ours(self, changes: list[FlowMod]) -> Iterator[FlowMod]:
        """OpenFlow cannot say "all but these cookies", so each of the others is named in turn."""
        for change in changes:
            if change.table not in numbering.WITH_OUR_FLOWS:
                yield change
                continue
            owners = [(owner, marks.OWNER_MASK) for owner in sorted(self.ledger.owners)]
            for owner, mask in min(owners, _NOT_OURS, key=len):
                if not (owner ^ change.cookie) & change.cookie_mask & mask:
                    cookie = change.cookie & ~mask | owner
                    yield change._replace(cookie=cookie, cookie_mask=change.cookie_mask | mask)

    def remove(self, flow: FlowMod) -> list[bytes]:
        """Unless the app has written it anew meanwhile. It stays in the ledger, for `put_back`."""
        if self.ledger.flows.get(flow.id, flow) is not flow:
            return []
        return [each.encode() for each in self._sparing_ours(numbering.places(flow.removal))]

    def put_back(self, flow: FlowMod, sender: Sender) -> list[bytes]:
        """Unless the app has changed or deleted it, or the switch has connected anew."""
        if self.ledger.flows.get(flow.id) is not flow:
            return []
        written, _ = self._translated(flow, sender)
        return [numbering.placed(written._replace(buffer=wire.ANY)).encode()]

    def _removal(self, flow: FlowMod) -> list[FlowMod]:
        self.ledger.apply(flow.removal, self.ledger.selected(flow.removal))
        return list(self._sparing_ours(numbering.places(flow.removal)))

    # Groups and meters

    def _group_mod(self, change: GroupMod, sender: Sender) -> list[GroupMod]:
        if change.group in pipeline.GROUPS:
            raise _Reserved(f"group {change.group:#x}")
        if change.command == Change.DELETE:
            numbers = (
                list(self.ledger.groups) if change.group == wire.ALL_GROUPS else [change.group]
            )
            changes = [change._replace(group=number) for number in numbers]
            for each in changes:
                self.ledger.change_group(each)
            return changes
        targets = actions.of_group(change)
        if not change.chooses:
            self._floods.lists(self._dpid, self.ledger.copies(targets))
        guarded = sender.confined and self._floods.by_flows and not change.chooses
        buckets = Rewriting(sender.confined, guarded).buckets(change.buckets)
        self.ledger.change_group(change)
        self._note_floods(sender, targets, None, guarded=guarded)
        self._transit.writes(self._dpid, targets)
        for port in () if guarded else targets.named:
            self._watch.routes(self._dpid, port, sender.question if change.chooses else None)
        return [change._replace(buckets=buckets)]

    def _meter_mod(self, data: bytes) -> list[bytes]:
        meter, meters = wire.number(data, 12, 4), self.ledger.meters
        if pipeline.is_our_meter(meter):
            raise _Reserved(f"meter {meter:#x}")
        if wire.number(data, 8, 2) != Change.DELETE:
            meters.add(meter)
            return [data]
        numbers = sorted(meters) if meter == wire.ALL_METERS else [meter]
        meters.difference_update(numbers)
        return [wire.put(data, 12, 4, number) for number in numbers]

    # What is there already

    def guard_floods(self, sender: Sender) -> list[bytes]:
        """For when some flow has turned out to flood by listing its ports."""
        messages: list[bytes] = []
        for group in list(self.ledger.groups.values()):
            if not group.chooses:
                messages += (each.encode() for each in self._group_mod(group, sender))
        for flow in self.ledger.flows.values():
            written, guarded = self._translated(flow, sender)
            if guarded and actions.of_flow(flow).named:
                change = written._replace(command=Command.MODIFY_STRICT, flags=0, buffer=wire.ANY)
                messages.append(numbering.placed(change).encode())
        return messages

    def inherit(self, flow: FlowMod, sender: Sender) -> FlowMod:
        """Takes note of a flow that an earlier run has left. Returns it as we would write it."""
        written, guarded = self._translated(flow, sender)
        placed = numbering.placed(written)
        self.ledger.begin(0)
        self.ledger.add(flow)
        if (found := self._way(flow)) and found.is_unicast and not guarded:
            self._watch.inherits(self._dpid, flow.id, found)
        return placed


def is_link_discovery(message: PacketOut) -> bool:
    """LLDP that an app makes itself must cross every link, blocked or not."""
    is_own = not 0 < message.in_port <= MAX_PORT
    return is_own and frames.read(message.frame).ethertype == frames.LLDP
