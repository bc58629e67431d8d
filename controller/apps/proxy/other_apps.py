"""Stands between the switches and the other apps in this process.

Each message from a switch goes either to Spantree or to the others, and port changes go to both.
Each message from another app is taken as bytes, and rewritten by the switch's `Rewriter`.
"""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from controller.apps import frames, inheritance, numbering, wire
from controller.apps.actions import Rewriting, output
from controller.apps.cautions import Cautions
from controller.apps.floods import Floods
from controller.apps.flows import Question
from controller.apps.forwarding import Forwarding
from controller.apps.hosts import Via
from controller.apps.inheritance import Inheritance
from controller.apps.proxy import stp_library
from controller.apps.proxy.relay import Relay, conversation_of
from controller.apps.proxy.roster import Roster
from controller.apps.rewriter import Parts, Rewriter, Sender
from controller.apps.transit import Transit
from controller.apps.watch import Announcement, Watch
from controller.apps.wire import FlowMod, Listing, PacketOut, Type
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
_HANDLER_TIME = 0.01  # for an app to send the rest of a flood, one port at a time
_TRACER_TYPE = frames.read(tracers.frame(0, None, b"")).ethertype
_MAX_HELD = 100_000
_HANDSHAKE = (Type.HELLO, Type.ERROR, Type.ECHO_REQUEST, Type.ECHO_REPLY, Type.FEATURES_REQUEST)
# What a standby keeps of its apps' messages, to send when it takes over.
_LASTING = (Type.FLOW_MOD, Type.GROUP_MOD, Type.METER_MOD, Type.SET_CONFIG, Type.EXPERIMENTER)


class _Switch:
    def __init__(self, datapath: Any, parts: Parts) -> None:
        self.datapath = datapath
        self.rewriter = Rewriter(datapath.id, parts)
        self.inheritance = Inheritance(self.rewriter)
        # The apps' messages wait here, each with its sender, until our own flows are in place.
        self.held: deque[tuple[bytes, str]] | None = deque(maxlen=_MAX_HELD)
        # From a message's rewriting until it is sent, so that none overtakes another.
        self.writing = hub.Semaphore()

    def send(self, messages: Iterable[bytes]) -> None:
        if data := b"".join(messages):
            hooks.send_unseen(self.datapath, data)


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
        self._watch = Watch(self._fabric, self._sharing)
        self._floods = Floods(self._fabric, self._sharing)
        self._cautions = Cautions(self._fabric, forwarding, self._floods, self._watch)
        self._transit = Transit(self._fabric, self._sharing, self._floods)
        self._parts = Parts(self._sharing, self._watch, self._floods, self._transit, self._cautions)
        self._roster = Roster(own, forwarding, self._sharing, self._cautions)
        self._are_floods_guarded = False
        self._source = app_manager.lookup_service_brick(ofp_event.NAME)
        self._switches: dict[Any, _Switch] = {}  # by datapath
        self._in_use: dict[int, _Switch] = {}  # by datapath ID
        self._relay = Relay()
        self._has_news = False  # of switches that came or went
        self._has_new_links = False
        self._stp = stp_library.contexts()
        if self._roster.apps:
            self._sharing.has_apps = True
            hooks.send_with(self._outgoing)
            hooks.report_failures(self._roster.failed)
            self._fabric.subscribe(self._on_event)

    @property
    def next_due(self) -> float | None:
        return self._watch.next_due if self._roster.apps else None

    def _switch(self, datapath: Any) -> _Switch:
        if datapath not in self._switches:
            self._switches[datapath] = _Switch(datapath, self._parts)
        return self._switches[datapath]

    def _follow_sessions(self) -> None:
        """The apps may write to a switch once our flows are there, and theirs have been read."""
        for datapath, session in self._channels.sessions.items():
            switch = self._switch(datapath)
            in_use = self._in_use.get(datapath.id) is switch
            if session.switch and not in_use:
                self._in_use[datapath.id] = switch
                switch.inheritance = Inheritance(switch.rewriter)
                hub.spawn(switch.send, [inheritance.requests(Xid.INHERIT)])
            elif in_use and not session.switch:
                del self._in_use[datapath.id]
                switch.held = switch.held or deque(maxlen=_MAX_HELD)

    def before_commit(self) -> None:
        self._sharing.set_app_forwards(forwards=self._forwarding.by_app)
        self._transit.review()

    def after_commit(self) -> None:
        if not self._roster.apps:
            return
        if self._has_news:
            self._has_news = False
            self._follow_sessions()
        if self._has_new_links:
            self._has_new_links = False
            self._floods.review()
        settled = bool(self._in_use) and self._fabric.converged
        if self._forwarding.by_app or settled:
            self._fabric.journal.set_note("forwarding", self._forwarding.sentence())
        self._cautions.tell(settled=settled)
        if self._floods.by_flows and not self._are_floods_guarded:
            hub.spawn(self._guard_floods)
        if barred := self._watch.take_barred():
            hub.spawn(self._remove, barred)
        opened = {dpid for dpid, switch in self._in_use.items() if switch.held is None}
        if cure := self._watch.heal(opened):
            for dpid in cure.changed:
                for stp in self._stp if dpid in self._in_use else ():
                    self._relay.send(stp, stp.topology_changed(self._in_use[dpid].datapath), None)
            for announcement in cure.announcements:
                self._announce(announcement)
            for dpid in cure.undiverted:
                self._cautions.undiverted(dpid)
            if cure.removals:
                hub.spawn(self._remove, cure.removals)
            if cure.returns:
                hub.spawn(self._put_back, cure.returns)

    def _put_back(self, returns: list[tuple[int, FlowMod]]) -> None:
        for dpid, flow in returns:
            if switch := self._in_use.get(dpid):
                with switch.writing:
                    switch.send(switch.rewriter.put_back(flow, self._anyone()))

    def _remove(self, removals: list[tuple[int, FlowMod]]) -> None:
        for dpid, flow in removals:
            if switch := self._in_use.get(dpid):
                with switch.writing:
                    switch.send(switch.rewriter.remove(flow))

    def _guard_floods(self) -> None:
        """Once one flow floods by listing its ports, those that pass such frames on are floods."""
        if self._floods.by_flows and not self._are_floods_guarded:
            self._are_floods_guarded = True
            self._sharing.need_exits()
            self._commit()
            for switch in list(self._in_use.values()):
                switch.send(switch.rewriter.guard_floods(self._anyone()))

    def _anyone(self) -> Sender:
        """For flows whose author is not known."""
        confined = list(filter(self._forwarding.confines_floods_of, self._roster.apps))
        return Sender([*self._roster.apps, *confined][-1], bool(confined))

    def _on_event(self, event: Event) -> None:
        dpid = self._fabric.dpids.get(event.bridge)
        self._has_news |= event.kind == "switch"
        if event.kind in ("link", "port"):
            self._has_new_links = True
        if event.kind == "port" and dpid in self._in_use:
            for stp in self._stp:
                self._relay.send(stp, stp.port_changed(self._in_use[dpid].datapath, event), None)

    # From the switches

    def incoming(self, datapath: Any, data: bytes) -> list[bytes]:
        """A message that is not for Spantree alone. Returns what the framework is to parse."""
        switch = self._switches.get(datapath)
        if switch is None:
            return [data]
        if data[1] == Type.PACKET_IN or wire.xid_of(data) != Xid.INHERIT:
            return switch.rewriter.replies.restore(data, app_forwards=self._sharing.app_forwards)
        if data[1] == Type.REPLY:
            switch.inheritance.listed(data)
        elif data[1] == Type.BARRIER_REPLY and self._in_use.get(datapath.id) is switch:
            self._open(switch)
        return []

    def dispatch(self, event: Any, state: Any) -> None:
        if not self._roster.apps:
            return
        if isinstance(event, ofp_event.EventOFPPacketIn):
            self._packet_in(event, state)
            return
        if isinstance(event, ofp_event.EventOFPStateChange):
            self._follow_state(event.datapath, state)
        self._relay.send(self._source, [event], state)

    def _follow_state(self, datapath: Any, state: Any) -> None:
        if state == handler.DEAD_DISPATCHER:
            switch = self._switches.pop(datapath, None)
            if switch and self._in_use.get(datapath.id) is switch:
                del self._in_use[datapath.id]

    def _open(self, switch: _Switch) -> None:
        """Gives the apps their tables, with what the switch had, and sends what has been held."""
        dpid, found = switch.datapath.id, switch.inheritance
        switch.inheritance, after = Inheritance(switch.rewriter), list[bytes]()
        if dpid in self._sharing.shared:
            found.keep(self._anyone())
        else:
            before, after = found.move(self._anyone(), was_ours=dpid in self._sharing.taken_over)
            switch.send(before)
            self._sharing.share(dpid)
        if any(table == numbering.HAND_BACK for table, _, _ in switch.rewriter.ledger.flows):
            self._sharing.end_hand_back()
        self._commit()
        switch.send(after)
        while switch.held:
            self._send(switch, *switch.held.popleft(), question=None)
        switch.held = None
        self._sharing.apps_written(dpid)
        self._commit()
        for stp in self._stp:
            self._relay.send(stp, stp.connected(switch.datapath), None)

    def _packet_in(self, event: Any, state: Any) -> None:
        message, switch = event.msg, self._switches.get(event.msg.datapath)
        data = bytes(message.data)
        if switch is None or switch.held is not None or data[:6] in _OUR_ADDRESSES:
            return
        dpid, in_port = message.datapath.id, message.match["in_port"]
        if tracers.is_tracer(data):
            self._pass_on_tracer(switch, in_port, data)
            return
        is_marked = message.match.get("metadata", 0) & marks.APP_ORIGIN
        if is_marked and frames.read(data).ethertype == _TRACER_TYPE:
            return  # a tracer that the app's flows have altered
        if not self._relay.has_room(conversation_of(message)):
            self._fabric.journal.warn("", "an app cannot keep up, so its packet-ins are dropped")
            return
        if marks.is_ours(message.cookie):
            message.cookie = 0
        journey = self._floods.told(dpid, in_port, data)
        if self._sharing.app_forwards:
            via = Via(message.table_id, message.cookie, message.reason)
            message._question = self._watch.told(dpid, in_port, data, via, journey)
            if message._question is None:
                return
        self._deliver(event, state)

    def _pass_on_tracer(self, switch: _Switch, in_port: int, frame: bytes) -> None:
        """The app is not shown the watchdog's broadcast, and would have flooded it."""
        if self._sharing.app_forwards and self._floods.may_go_on(switch.datapath.id, in_port):
            flood = Rewriting()(output(wire.FLOOD))
            hub.spawn(switch.send, [PacketOut(wire.ANY, in_port, flood, frame).encode()])

    def _announce(self, announcement: Announcement) -> None:
        question, frame, (table, cookie, reason) = announcement
        datapath, match = (
            self._in_use[question.dpid].datapath,
            parser.OFPMatch(in_port=question.in_port),
        )
        message = parser.OFPPacketIn(
            datapath, ofp.OFP_NO_BUFFER, len(frame), reason, table, cookie, match, frame
        )
        size = ofp.OFP_PACKET_IN_SIZE + len(frame)
        message.set_headers(ofp.OFP_VERSION, ofp.OFPT_PACKET_IN, size, 0)
        message._question = question
        self._deliver(ofp_event.ofp_msg_to_ev(message), handler.MAIN_DISPATCHER)

    def _deliver(self, packet_in: Any, state: Any) -> None:
        self._relay.send(self._source, [packet_in], state, conversation_of(packet_in.msg))
        for stp in self._stp:
            self._relay.send(stp, stp.packet_in(packet_in.msg), state)

    # From the apps

    def _outgoing(self, datapath: Any, data: bytes) -> None:
        try:
            messages = list(wire.pieces(data))
        except wire.Malformed:
            messages = []
        if not messages or datapath.state == handler.DEAD_DISPATCHER or datapath.id is None:
            hooks.send_unseen(datapath, data)
            return
        for message in messages:
            lists_ports = message[1] == Type.REQUEST and wire.listing_of(message) == Listing.PORTS
            if lists_ports or message[1] in _HANDSHAKE:
                hooks.send_unseen(datapath, message)
            else:
                self._take(self._switch(datapath), message, self._roster.sender())

    def _take(self, switch: _Switch, data: bytes, app: str) -> None:
        with suppress(wire.Malformed):
            self._roster.judge(app, data)
        if switch.held is None:
            _, event = hooks.handling.get()
            self._send(switch, data, app, getattr(getattr(event, "msg", None), "_question", None))
        elif self._election.active or data[1] in _LASTING:
            switch.held.append((data, app))
        elif data[1] == Type.REQUEST:
            switch.send(switch.rewriter.rewrite(data, Sender(app)))

    def _send(self, switch: _Switch, data: bytes, app: str, question: Question | None) -> None:
        sender = Sender(app, self._forwarding.confines_floods_of(app), question)
        if switch.rewriter.must_wait(data):
            hub.spawn_after(_HANDLER_TIME, self._write, switch, data, sender)
        else:
            self._write(switch, data, sender)

    def _write(self, switch: _Switch, data: bytes, sender: Sender) -> None:
        self._sharing.set_app_forwards(forwards=self._forwarding.by_app)
        with switch.writing:
            messages = switch.rewriter.rewrite(data, sender)
            self._transit.review()
            self._guard_floods()
            if self._sharing.is_outdated:
                self._commit()
                if switch.held is None:
                    hub.sleep(_OPENING_TIME)
            switch.send(messages)
