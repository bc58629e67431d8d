"""Small apps of the kinds that people write, for either launcher. SAMPLE_APP picks the kind."""

import importlib
import os
import sys

PACKAGE = "ryu" if "ryu.base.app_manager" in sys.modules else "os_ken"
KIND = os.environ["SAMPLE_APP"]
TABLE = 100 if KIND == "learning-in-100" else 0


def framework(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


manager, ofp_event = framework("base.app_manager"), framework("controller.ofp_event")
on, ofp = framework("controller.handler").set_ev_cls, framework("ofproto.ofproto_v1_3")
parser = framework("ofproto.ofproto_v1_3_parser")
if KIND == "stplib":
    stplib = framework("lib.stplib")
elif KIND == "explicit-stplib":
    from controller import stplib
else:
    stplib = None


def output(port):
    return [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)]


def add_flow(switch, priority, actions, how=ofp.OFPIT_APPLY_ACTIONS, **match):
    steps = [parser.OFPInstructionActions(how, actions)]
    match = parser.OFPMatch(**match)
    switch.send_msg(
        parser.OFPFlowMod(switch, 0, 0, TABLE, priority=priority, match=match, instructions=steps)
    )


App = getattr(manager, "RyuApp", None) or manager.OSKenApp


class Tally(App):
    """A context is made before any app. Its thread counts on waiting until they all exist."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        framework("lib.hub").spawn(self.count)

    def count(self):
        while len(framework("topology.api").get_all_switch(self)) < 4:
            framework("lib.hub").sleep(0.1)
        self.logger.info("sample: four switches")


class Sample(App):
    OFP_VERSIONS = (ofp.OFP_VERSION,)
    _CONTEXTS = {"stplib": stplib.Stp} if stplib else {"tally": Tally} if KIND == "tally" else {}

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.ports = {}
        if stplib:
            timers = {"hello_time": 1, "fwd_delay": 4, "max_age": 6}
            ports = {1: {"path_cost": 7, "priority": 0x10}, 8: {"enable": False}}
            kwargs["stplib"].set_config(
                {2: {"bridge": {"priority": 100, "sys_ext_id": 1, **timers}}, 3: {"ports": ports}}
            )

    @on(ofp_event.EventOFPSwitchFeatures, "config")
    def connected(self, event):
        switch = event.msg.datapath
        everything = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
        switch.send_msg(
            parser.OFPFlowMod(switch, 0, 0, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **everything)
        )
        if TABLE:
            switch.send_msg(
                parser.OFPFlowMod(switch, instructions=[parser.OFPInstructionGotoTable(TABLE)])
            )
        if KIND == "hub-flow":
            add_flow(switch, 0xFFFF, output(ofp.OFPP_ALL))
        elif KIND == "hub-group":
            buckets = [parser.OFPBucket(actions=output(ofp.OFPP_FLOOD))]
            switch.send_msg(parser.OFPGroupMod(switch, ofp.OFPGC_ADD, ofp.OFPGT_ALL, 1, buckets))
            add_flow(switch, 5, [parser.OFPActionGroup(1)])
        elif KIND == "normal":
            add_flow(switch, 0, output(ofp.OFPP_NORMAL), ofp.OFPIT_WRITE_ACTIONS)
        else:
            add_flow(switch, 0, output(ofp.OFPP_CONTROLLER))
        if KIND == "hands-back":
            back = [parser.OFPInstructionGotoTable(100)]
            arp = parser.OFPMatch(eth_type=0x0806)
            switch.send_msg(parser.OFPFlowMod(switch, priority=9, match=arp, instructions=back))

    @on(stplib.EventPacketIn if stplib else ofp_event.EventOFPPacketIn, "main")
    def packet_in(self, event):
        frame, switch, in_port = event.msg.data, event.msg.datapath, event.msg.match["in_port"]
        assert event.msg.table_id == TABLE
        self.logger.info("sample: packet-in to %s", frame[:6].hex(":"))
        self.ports[switch.id, bytes(frame[6:12])] = in_port
        port = self.ports.get((switch.id, bytes(frame[:6])))
        if port is None or KIND == "hub":
            port = ofp.OFPP_FLOOD
        elif KIND == "learning-ip" and frame[12:14] == b"\x08\x00":
            address = ".".join(map(str, frame[30:34]))
            add_flow(switch, 1, output(port), in_port=in_port, eth_type=0x0800, ipv4_dst=address)
        elif KIND != "learning-ip":
            addresses = {"eth_dst": frame[:6].hex(":"), "eth_src": frame[6:12].hex(":")}
            add_flow(switch, 1, output(port), in_port=in_port, **addresses)
        switch.send_msg(
            parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, in_port, output(port), frame)
        )

    if stplib:

        @on(stplib.EventPortStateChange, "main")
        def state_changed(self, event):
            self.logger.info(
                "sample: %d:%d is in state %d", event.dp.id, event.port_no, event.port_state
            )

        @on(stplib.EventTopologyChange, "main")
        def tree_changed(self, event):
            self.logger.info("sample: topology change at %d", event.dp.id)
