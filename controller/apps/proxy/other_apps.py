"""Stands between the switches and the other apps in this process.

Each message from a switch goes either to Spantree or to the others, and port changes go to both.
Each message from another app is rewritten by the switch's `AppSwitch`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from controller.apps import frames
from controller.apps.forwarding import Forwarding
from controller.apps.hosts import Via
from controller.apps.proxy import stp_library, translation
from controller.apps.proxy.app_switch import AppSwitch
from controller.apps.proxy.relay import Relay
from controller.apps.proxy.roster import Roster
from controller.apps.watch import Announcement, Watch
from controller.fabric.discovery import probes
from controller.fabric.journal import Event
from controller.framework import hooks
from controller.framework.binding import App, app_manager, handler, hub, ofp, ofp_event, parser
from controller.framework.channels import Channels
from controller.openflow.checks import tracers
from controller.openflow.driver import Driver
from controller.openflow.flows import marks
from controller.openflow.session import Xid
from controller.protocol import codec

_OPENING_TIME = 0.05  # seconds for a blocked link to start taking an app's frames
_OUR_ADDRESSES = (codec.IEEE_ADDRESS, probes.ECHO_ADDRESS, probes.REPLY_ADDRESS)
_HANDSHAKE = (
    parser.OFPEchoReply,
    parser.OFPEchoRequest,
    parser.OFPFeaturesRequest,
    parser.OFPPortDescStatsRequest,
)
# What a standby keeps of its apps' messages, to send when it takes over.
_LASTING = (parser.OFPFlowMod, parser.OFPGroupMod, parser.OFPMeterMod, parser.OFPSetConfig)


class OtherApps:
    def __init__(
        self,
        own: App,
        driver: Driver,
        channels: Channels,
        forwarding: Forwarding,
        commit: Callable[[], None],
    ) -> None:
        self._election = driver.election
        self._channels = channels
        self._fabric, self._sharing = driver.fabric, driver.sharing
        self._forwarding = forwarding
        self._commit = commit
        self._roster = Roster(own, forwarding)
        self._watch = Watch(self._fabric, self._sharing)
        self._source = app_manager.lookup_service_brick(ofp_event.NAME)
        self._switches: dict[Any, AppSwitch] = {}  # by datapath
        self._in_use: dict[int, AppSwitch] = {}  # by datapath ID
        self._relay = Relay()
        self._has_news = False  # of switches that came or went
        self._stp = stp_library.contexts()
        if self._roster.apps:
            hooks.send_with(self._outgoing)
            self._fabric.subscribe(self._on_event)

    @property
    def next_due(self) -> float | None:
        return self._watch.next_due if self._roster.apps else None

    def _switch(self, datapath: Any) -> AppSwitch:
        if datapath not in self._switches:
            self._switches[datapath] = AppSwitch(datapath, self._watch, self._sharing)
        return self._switches[datapath]

    def _follow_sessions(self) -> None:
        """The apps may write to a switch once our flows are there, and theirs have been read."""
        for datapath, session in self._channels.sessions.items():
            switch = self._switch(datapath)
            in_use = self._in_use.get(datapath.id) is switch
            if session.switch and not in_use:
                self._in_use[datapath.id] = switch
                request = parser.OFPFlowStatsRequest(datapath)
                request.set_xid(int(Xid.INHERIT))
                hub.spawn(hooks.send_unseen, datapath, request)
            elif in_use and not session.switch:
                del self._in_use[datapath.id]
                switch.hold()

    def before_commit(self) -> None:
        self._sharing.set_app_forwards(forwards=self._forwarding.by_app)

    def after_commit(self) -> None:
        if not self._roster.apps:
            return
        if self._has_news:
            self._has_news = False
            self._follow_sessions()
        if self._forwarding.by_app or (self._in_use and self._fabric.converged):
            self._fabric.journal.set_note("forwarding", self._forwarding.sentence())
        if cure := self._watch.heal():
            for dpid in cure.changed:
                for stp in self._stp if dpid in self._in_use else ():
                    self._relay.send(stp, stp.topology_changed(self._in_use[dpid].datapath), None)
            for announcement in cure.announcements:
                self._announce(announcement)
            if cure.removals:
                hub.spawn(self._remove, cure.removals)

    def _remove(self, removals: list[tuple[int, object]]) -> None:
        for dpid, removal in removals:
            if switch := self._in_use.get(dpid):
                switch.remove(removal)

    def _on_event(self, event: Event) -> None:
        dpid = self._fabric.dpids.get(event.bridge)
        self._has_news |= event.kind == "switch"
        if event.kind == "port" and dpid in self._in_use:
            for stp in self._stp:
                self._relay.send(stp, stp.port_changed(self._in_use[dpid].datapath, event), None)

    # From the switches

    def dispatch(self, event: Any, state: Any) -> None:
        """An OpenFlow event that is not for Spantree alone."""
        message: Any = getattr(event, "msg", None)
        if not self._roster.apps:
            return
        if isinstance(event, ofp_event.EventOFPPacketIn):
            self._restore_tables(event)
            self._packet_in(event, state)
        elif message is not None and message.xid == Xid.INHERIT:
            self._inherit(message)
        else:
            if message is not None and message.datapath in self._switches:
                self._switches[message.datapath].restore(message)
                self._restore_tables(event)
            elif isinstance(event, ofp_event.EventOFPStateChange):
                self._follow_state(event.datapath, state)
            self._relay.send(self._source, [event], state)

    def _restore_tables(self, event: Any) -> None:
        if self._roster.displaced:
            back = partial(translation.past_our_tables, back=True)
            event.msg = back(event.msg)
            if isinstance(event.msg, parser.OFPFlowStatsReply):
                event.msg.body = list(map(back, event.msg.body))

    def _follow_state(self, datapath: Any, state: Any) -> None:
        if state == handler.DEAD_DISPATCHER:
            switch = self._switches.pop(datapath, None)
            if switch and self._in_use.get(datapath.id) is switch:
                del self._in_use[datapath.id]

    def _inherit(self, reply: Any) -> None:
        switch = self._switch(reply.datapath)
        switch.inherit(getattr(reply, "body", []))
        if getattr(reply, "flags", 0) or switch.held is None:
            return
        while switch.held:
            self._send(switch, *switch.held.popleft(), question=None)
        switch.held = None
        for stp in self._stp:
            self._relay.send(stp, stp.connected(reply.datapath), None)

    def _packet_in(self, event: Any, state: Any) -> None:
        message, switch = event.msg, self._switches.get(event.msg.datapath)
        data = bytes(message.data)
        if switch is None or switch.held is not None or data[:6] in _OUR_ADDRESSES:
            return
        if tracers.is_tracer(data):
            self._pass_on_tracer(message)
            return
        if not self._relay.has_room((message.datapath, data[:12])):
            self._fabric.journal.warn("", "an app cannot keep up, so its packet-ins are dropped")
            return
        if marks.is_ours(message.cookie):
            message.cookie = 0
        if self._sharing.app_forwards:
            place = message.datapath.id, message.match["in_port"], frames.read(data)
            if not self._watch.admits(*place) or self._watch.is_repeat(*place[:2], data):
                return
            via = Via(message.table_id, message.cookie, message.reason)
            message._question = self._watch.told(*place, via)
        self._deliver(event, state)

    def _pass_on_tracer(self, packet_in: Any) -> None:
        """The app is not shown the watchdog's broadcast, and would have flooded it."""
        if self._sharing.app_forwards:
            datapath, flood = packet_in.datapath, [parser.OFPActionOutput(ofp.OFPP_FLOOD)]
            place = ofp.OFP_NO_BUFFER, packet_in.match["in_port"]
            packet_out = parser.OFPPacketOut(datapath, *place, flood, packet_in.data)
            hub.spawn(hooks.send_unseen, datapath, translation.onto_tree(packet_out))

    def _announce(self, announcement: Announcement) -> None:
        dpid, port, frame, via = announcement
        if switch := self._in_use.get(dpid):
            match = parser.OFPMatch(in_port=port)
            message = parser.OFPPacketIn(
                switch.datapath,
                ofp.OFP_NO_BUFFER,
                len(frame),
                via.reason,
                via.table,
                via.cookie,
                match,
                frame,
            )
            size = ofp.OFP_PACKET_IN_SIZE + len(frame)
            message.set_headers(ofp.OFP_VERSION, ofp.OFPT_PACKET_IN, size, 0)
            message._question = self._watch.told(dpid, port, frames.read(frame), via)
            self._deliver(ofp_event.ofp_msg_to_ev(message), handler.MAIN_DISPATCHER)

    def _deliver(self, packet_in: Any, state: Any) -> None:
        conversation = packet_in.msg.datapath, bytes(packet_in.msg.data[:12])
        self._relay.send(self._source, [packet_in], state, conversation)
        for stp in self._stp:
            self._relay.send(stp, stp.packet_in(packet_in.msg), state)

    # From the apps

    def _outgoing(self, datapath: Any, message: Any) -> None:
        dead = datapath.state == handler.DEAD_DISPATCHER
        if dead or datapath.id is None or isinstance(message, _HANDSHAKE):
            hooks.send_unseen(datapath, message)
            return
        switch, sender = self._switch(datapath), self._roster.sender()
        self._roster.judge(sender, message)
        if switch.held is not None:
            if self._election.active or isinstance(message, _LASTING):
                switch.held.append((message, sender))
            elif isinstance(message, parser.OFPMultipartRequest):
                hooks.send_unseen(datapath, message)
            return
        _, event = hooks.handling.get()
        self._send(switch, message, sender, getattr(getattr(event, "msg", None), "_question", None))

    def _send(self, switch: AppSwitch, message: Any, sender: str, question: Any) -> None:
        self.before_commit()
        confine = self._forwarding.confines_floods_of(sender)
        if sender in self._roster.displaced:
            message = translation.past_our_tables(message)
        messages = switch.rewrite(message, question, confine=confine)
        if self._sharing.is_outdated:
            self._commit()
            if switch.held is None:
                hub.sleep(_OPENING_TIME)
        for each in messages:
            hooks.send_unseen(switch.datapath, each)
