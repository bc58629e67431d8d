"""Apps with habits that Spantree must not trip over. HABIT picks one."""

import os

from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.ofproto import ofproto_v1_3 as ofp
from ryu.ofproto import ofproto_v1_3_parser as parser

HABIT = os.environ["HABIT"]
HOST, MIRROR = 9, 8


def outputs(ports):
    return [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER) for port in ports]


def add_flow(switch, priority, actions, **match):
    steps = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]
    match = parser.OFPMatch(**match)
    switch.send_msg(parser.OFPFlowMod(switch, priority=priority, match=match, instructions=steps))


class Habit(RyuApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.seen = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def connected(self, event):
        switch = event.msg.datapath
        if HABIT == "allow-list":
            rule = parser.OFPFlowMod(switch, priority=62000)
            for address in "10.0.0.3", "10.0.0.4":  # one object, for two rules
                rule.match = parser.OFPMatch(eth_type=0x0800, ipv4_dst=address)
                switch.send_msg(rule)
            try:
                add_flow(switch, "high", [])
            except Exception:
                self.logger.info("habit: the slip has come back to me")
            add_flow(switch, 61000, outputs([3]), eth_type=0x0800, ipv4_dst="10.0.0.3")
        elif HABIT == "long-deny-list":
            for port in range(1000, 0, -2):  # h2's rule is the last
                add_flow(switch, 9, [], in_port=port)
        elif HABIT == "lists-in-flows":
            for port in (ports := {1, 2, HOST} - ({HOST} if switch.id == 3 else set())):
                add_flow(switch, 1, outputs(ports - {port}), in_port=port)
        elif HABIT == "own-tree":  # it leaves out s1-s2, and so needs the link that we block
            ports = {1: [2, HOST], 2: [2, HOST], 3: [1, 2], 4: [1, 2, HOST]}[switch.id]
            add_flow(switch, 1, outputs(ports))
        elif HABIT == "flood-as-wire":
            ports = {2: [2, HOST], 3: [ofp.OFPP_FLOOD], 4: [1, HOST]}.get(switch.id, [HOST])
            add_flow(switch, 1, outputs(ports))
        else:
            add_flow(switch, 0, outputs([ofp.OFPP_CONTROLLER]))
        if HABIT == "one-firewall" and switch.id == 3:
            add_flow(switch, 9, [], eth_type=0x0800, ipv4_src="10.0.0.2")
        if HABIT == "routes-then-floods" and switch.id == 2:
            add_flow(switch, 9, outputs([2]), eth_type=0x0800, ipv4_dst="10.0.0.3")

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def asked(self, event):
        frame, switch, in_port = event.msg.data, event.msg.datapath, event.msg.match["in_port"]
        destination, source = frame[:6].hex(":"), frame[6:12].hex(":")
        if HABIT != "learns-once" or (switch.id, source) not in self.seen:
            self.seen[switch.id, source] = in_port
        if HABIT == "diverts" and (switch.id, in_port) == (1, HOST) and "once" not in self.seen:
            self.seen["once"] = True
            add_flow(switch, 9, outputs([1]), eth_type=0x0800, ip_proto=6)
        port = self.seen.get((switch.id, destination))
        if HABIT == "half-a-route" and frame[12:14] == b"\x88\xb7":
            if switch.id == 3:  # h4's frames leave by the blocked link
                add_flow(switch, 9, outputs([2]), eth_dst=destination)
            port = 2 if switch.id == 3 else HOST if switch.id == 4 else None
        if HABIT == "routes-once":
            self.route_once(switch)
            return
        if HABIT.startswith("slices"):
            self.slice(event.msg)
            return
        if HABIT == "floods-then-names" and switch.id != 1:
            onward = [3 - in_port, HOST] if in_port != HOST else [1, 2]
            switch.send_msg(
                parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, in_port, outputs(onward), frame)
            )
            return
        lists = [[port or ofp.OFPP_FLOOD] + [MIRROR] * (HABIT == "mirrors")]
        if port:
            match = {"in_port": in_port, "eth_src": source, "eth_dst": destination}
            actions = outputs(lists[0])
            if HABIT == "watches" and port != HOST:
                buckets = [
                    parser.OFPBucket(0, n, ofp.OFPG_ANY, outputs([n])) for n in (port, 3 - port)
                ]
                switch.send_msg(
                    parser.OFPGroupMod(switch, ofp.OFPGC_ADD, ofp.OFPGT_FF, port, buckets)
                )
                actions = [parser.OFPActionGroup(port)]
            add_flow(switch, 1, actions, **match)
        elif HABIT == "port-by-port":
            lists = [[number] for number in switch.ports if in_port != number < ofp.OFPP_MAX]
        for ports in lists:
            switch.send_msg(
                parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, in_port, outputs(ports), frame)
            )

    def route_once(self, switch):
        """Joins h2 and h4 through s3, and trusts those flows to stay."""
        ports = {2: (HOST, 2), 3: (1, 2), 4: (1, HOST)}.get(switch.id)
        if ports and switch.id not in self.seen:
            self.seen[switch.id] = True
            for in_port, port in ports, reversed(ports):
                add_flow(switch, 1, outputs([port]), in_port=in_port)

    def slice(self, asked):
        """Joins h2 and h4 through s3, and floods a frame of type 0x9000 wherever it turns up."""
        switch, in_port, frame = asked.datapath, asked.match["in_port"], asked.data
        match = {"in_port": in_port, "eth_src": frame[6:12].hex(":"), "eth_dst": frame[:6].hex(":")}
        if frame[12:14] == b"\x90\x00":
            port, match = ofp.OFPP_FLOOD, {"eth_type": 0x9000}
        elif switch.id == 3:
            port = 3 - in_port if HABIT == "slices-by-name" else ofp.OFPP_FLOOD
            match = {"in_port": in_port}
        elif switch.id == 1:
            return
        else:
            port = HOST if in_port != HOST else {2: 2, 4: 1}[switch.id]
        add_flow(switch, 1, outputs([port]), **match)
        switch.send_msg(
            parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, in_port, outputs([port]), frame)
        )
