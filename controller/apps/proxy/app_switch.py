"""One switch as the other apps see it: without Spantree's flows, and with floods that are safe."""

from collections import deque
from copy import copy
from typing import Any

from controller.apps import frames
from controller.apps.flows import AppFlow, Question
from controller.apps.priorities import Priorities
from controller.apps.proxy import translation
from controller.apps.proxy.translation import match_key, match_of
from controller.apps.watch import Watch
from controller.framework import hooks
from controller.framework.binding import ofp, parser
from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.sharing import Sharing
from controller.protocol.settings import MAX_PORT

_MAX_HELD = 100_000
_ADDRESSEE_FIELDS = ("ipv4_dst", "arp_tpa", "ipv6_dst")


class AppSwitch:
    def __init__(self, datapath: Any, watch: Watch, sharing: Sharing) -> None:
        self.datapath = datapath
        # The apps' messages wait here, each with its sender, until our own flows are in place.
        self.held: deque[tuple[Any, str]] | None = deque(maxlen=_MAX_HELD)
        self._watch = watch
        self._sharing = sharing
        self._priorities = Priorities()
        self._choices: dict[int, list[int]] = {}  # the ports of each group that picks one
        self._owners = {0}  # the top 16 bits of the apps' cookies

    # To the switch

    def rewrite(self, message: Any, question: Question | None, *, confine: bool) -> list[Any]:
        """What to send in place of an app's message. `confine`: its floods follow the tree."""
        if isinstance(message, parser.OFPPacketOut):
            return self._packet_out(message, question, confine=confine)
        ports = translation.outputs(message)
        if confine and translation.floods(ports):
            message = translation.onto_tree(message)
        if isinstance(message, parser.OFPFlowMod):
            return self._flow_mod(message, ports, question)
        if isinstance(message, parser.OFPGroupMod) and message.type != ofp.OFPGT_ALL:
            self._choices[message.group_id] = ports = [p for p in ports if p <= MAX_PORT]
            for port in ports:
                self._watch.routes(self.datapath.id, port, question)
        return [message]

    def _packet_out(self, message: Any, question: Question | None, *, confine: bool) -> list[Any]:
        data, ports = frame_of(message), translation.outputs(message)
        if frames.is_announcement(data):
            return []  # it was for the app alone
        header, lost_at = frames.read(data), None
        if is_link_discovery(message):
            return [message]
        if header.is_unicast and (port := _only_port(ports)) and self._sharing.app_forwards:
            self._watch.sends(self.datapath.id, port, header.destination, question)
            if self._watch.is_lost(self.datapath.id, port, header.destination, question):
                lost_at = port
        if lost_at or (confine and translation.floods(ports)):
            if self._watch.is_outdated(question):
                return []
            message = translation.onto_tree(message, lost_at)
            if not 0 < message.in_port <= MAX_PORT and message.in_port != ofp.OFPP_LOCAL:
                message.in_port = ofp.OFPP_CONTROLLER
        return [message]

    def _flow_mod(self, message: Any, ports: list[int], question: Question | None) -> list[Any]:
        dpid, fields, message = self.datapath.id, match_of(message), copy(message)
        if message.command in (ofp.OFPFC_MODIFY, ofp.OFPFC_DELETE):
            return self._sparing_ours(message)
        if message.table_id == marks.Table.ENTRY:
            message.priority = self._priorities.written(
                message.priority, match_key(fields), app_forwards=self._sharing.app_forwards
            )
        key = message.table_id, message.priority, match_key(fields)
        self._watch.replaces(dpid, key)
        if message.command == ofp.OFPFC_DELETE_STRICT:
            return [message]
        self._owners.add(message.cookie & marks.OWNER_MASK)
        if flow := self._unicast_flow(message, fields, ports):
            if question is None or not self._sharing.app_forwards:
                for port in flow.ports:
                    self._watch.routes(dpid, port)
            elif not self._watch.adds(dpid, key, flow, question):
                return []
        return [message]

    def _sparing_ours(self, message: Any) -> list[Any]:
        """OpenFlow cannot say "all but these cookies", so each of the others is named in turn."""
        copies = []
        for owner in sorted(self._owners - {marks.OWNER}):
            if not (owner ^ message.cookie) & message.cookie_mask & marks.OWNER_MASK:
                copies.append(narrowed := copy(message))
                narrowed.cookie = message.cookie & ~marks.OWNER_MASK | owner
                narrowed.cookie_mask = message.cookie_mask | marks.OWNER_MASK
        return copies

    def _unicast_flow(self, flow: Any, fields: dict[str, Any], ports: list[int]) -> AppFlow | None:
        port, destination = _only_port(ports), fields.get("eth_dst")
        if isinstance(destination, str):
            destination = int(destination.replace(":", "").replace("-", ""), 16)
            if frames.is_multicast(destination):
                return None
        else:
            destination = next((str(fields[n]) for n in _ADDRESSEE_FIELDS if n in fields), None)
        chosen = [p for group in translation.groups(flow) for p in self._choices.get(group, ())]
        if port is None and not chosen:
            return None
        removal = parser.OFPFlowMod(
            self.datapath,
            table_id=flow.table_id,
            command=ofp.OFPFC_DELETE_STRICT,
            priority=flow.priority,
            out_port=port or ofp.OFPP_ANY,
            out_group=ofp.OFPG_ANY,
            match=parser.OFPMatch(**fields),
        )
        return AppFlow(
            (port,) if port else tuple(chosen), fields.get("in_port"), destination, None, removal
        )

    def hold(self) -> None:
        if self.held is None:
            self.held = deque(maxlen=_MAX_HELD)

    def remove(self, removal: Any) -> None:
        hooks.send_unseen(self.datapath, removal)

    # From the switch

    def inherit(self, listed: list[Any]) -> None:
        """Takes note of the flows that an earlier run of the app left."""
        for flow in listed:
            fields = match_of(flow)
            self._owners.add(flow.cookie & marks.OWNER_MASK)
            if found := self._unicast_flow(flow, fields, translation.outputs(flow)):
                key = flow.table_id, flow.priority, match_key(fields)
                self._watch.inherits(self.datapath.id, key, found)

    def restore(self, message: Any) -> None:
        """Makes a switch's message say what it would have said without Spantree."""
        if isinstance(message, parser.OFPFlowRemoved):
            self._restore_flow(message)
        elif isinstance(message, parser.OFPFlowStatsReply):
            for flow in message.body:
                self._restore_flow(flow)
        elif isinstance(message, parser.OFPGroupStatsReply | parser.OFPGroupDescStatsReply):
            message.body = [each for each in message.body if each.group_id not in pipeline.GROUPS]
            for group in message.body:
                translation.restore(group)
        elif isinstance(message, parser.OFPMeterStatsReply | parser.OFPMeterConfigStatsReply):
            message.body = [
                each for each in message.body if not pipeline.is_our_meter(each.meter_id)
            ]

    def _restore_flow(self, flow: Any) -> None:
        translation.restore(flow)
        if flow.table_id == marks.Table.ENTRY:
            flow.priority = self._priorities.meant(flow.priority, match_key(match_of(flow)))


def frame_of(packet_out: Any) -> bytes:
    data = packet_out.data
    if hasattr(data, "protocols"):  # os-ken also takes a packet that is not yet serialised
        data.serialize()
        data = data.data
    return bytes(data or b"")


def is_link_discovery(message: Any) -> bool:
    """LLDP that an app makes itself must cross every link, blocked or not."""
    if not isinstance(message, parser.OFPPacketOut) or 0 < message.in_port <= MAX_PORT:
        return False
    return frames.read(frame_of(message)).ethertype == frames.LLDP


def _only_port(ports: list[int]) -> int | None:
    named = [port for port in ports if port != ofp.OFPP_CONTROLLER]
    return named[0] if len(named) == 1 and named[0] <= MAX_PORT else None
