"""An app of your own beside Spantree: it follows the tree, and drops Telnet on every switch.

ryu-manager controller.app examples/own_app.py
osken-manager controller.app examples/own_app.py
"""

import sys

from controller import events

# An app for one launcher needs only that launcher's three lines.
if "ryu.base.app_manager" in sys.modules:
    from ryu.base.app_manager import RyuApp as App
    from ryu.controller import handler, ofp_event
    from ryu.ofproto import ofproto_v1_3
else:
    from os_ken.base.app_manager import OSKenApp as App
    from os_ken.controller import handler, ofp_event
    from os_ken.ofproto import ofproto_v1_3

# Any priority will do, and any cookie that does not start with 0x5354. Your flows come before the
# port states: one that outputs frames can make a loop, and one that drops cannot.
COOKIE = 0x1
PRIORITY = 100


class OwnApp(App):
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def drop_telnet(self, event):
        switch = event.msg.datapath
        parser = switch.ofproto_parser
        telnet = parser.OFPMatch(eth_type=0x0800, ip_proto=6, tcp_dst=23)
        switch.send_msg(parser.OFPFlowMod(switch, cookie=COOKIE, priority=PRIORITY, match=telnet))

    @handler.set_ev_cls(events.EventPortChange)
    def port_changed(self, event):
        self.logger.info(
            "own app: %s:%d is %s and %s", event.bridge, event.port, event.role, event.state
        )

    @handler.set_ev_cls(events.EventRootChange)
    def root_changed(self, event):
        self.logger.info("own app: the root of %s is %s", event.bridge, event.root)

    @handler.set_ev_cls(events.EventTopologyChange)
    def topology_changed(self, event):
        if event.detected:
            self.logger.info("own app: %s detected a topology change", event.bridge)

    @handler.set_ev_cls(events.EventGuard)
    def guard_acted(self, event):
        verb = "tripped" if event.active else "let go"
        self.logger.info("own app: %s %s on %s", event.guard, verb, event.bridge)

    @handler.set_ev_cls(events.EventConverged)
    def converged(self, event):
        self.logger.info("own app: converged in %.3f s", event.seconds)
