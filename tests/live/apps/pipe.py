"""Lets a test be the app: bytes from the socket at PIPE go to the switch, and its messages back."""

import os
import socket

from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event as events
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.lib import hub

ANSWERS = [
    getattr(events, f"EventOFP{name}")
    for name in (
        *("PacketIn", "FlowRemoved", "ErrorMsg", "BarrierReply", "FlowStatsReply"),
        *("AggregateStatsReply", "GroupDescStatsReply", "MeterConfigStatsReply", "TableStatsReply"),
    )
]


class Pipe(RyuApp):
    OFP_VERSIONS = (4,)
    test = None

    @set_ev_cls(events.EventOFPStateChange, MAIN_DISPATCHER)
    def connected(self, event):
        hub.spawn(self.serve, event.datapath)

    def serve(self, switch):
        server = socket.socket(socket.AF_UNIX)
        server.bind(unready := os.environ["PIPE"] + "~")
        server.listen()
        os.rename(unready, os.environ["PIPE"])
        self.test = server.accept()[0]
        stream = self.test.makefile("rb")
        while header := stream.read(8):
            switch.send(header + stream.read(int.from_bytes(header[2:4], "big") - 8))

    @set_ev_cls(ANSWERS, MAIN_DISPATCHER)
    def answered(self, event):
        if self.test:
            self.test.sendall(event.msg.buf)
