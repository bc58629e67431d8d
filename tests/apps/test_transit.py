"""FLOOD crosses a blocked link only where that cannot bring a flooded frame round a loop."""

import pytest

from controller.apps.rewriter import Rewriter
from controller.framework.binding import ofp, parser
from tests.apps.built import APP, flow_mod, parts_for
from tests.simulation.bench import Bench, foreign_bpdu

FLOOD, HOST = ofp.OFPP_FLOOD, 9
RING = [["s1:1", "s2:1"], ["s2:2", "s3:1"], ["s3:2", "s4:1"], ["s4:2", "s1:2"]]
AT_S1 = {"h1": f"s1:{HOST}"}


class Written(Bench):
    def __init__(self, outputs, hosts=AT_S1, **keys):
        super().__init__({"links": RING, "hosts": hosts, **keys})
        self.parts = parts_for(self.fabric)
        self.parts.sharing.set_app_forwards(forwards=True)
        for dpid, ports in outputs.items():
            self.write(dpid, ports)

    def write(self, dpid, ports):
        Rewriter(dpid, self.parts).rewrite(flow_mod(*map(parser.OFPActionOutput, ports)), APP)

    def transit(self):
        self.parts.transit.review()
        switches = self.fabric.switches.values()
        return {switch.dpid for switch in switches if self.parts.sharing.is_transit(switch)}


ROUTED = {1: [1], 2: [FLOOD], 3: [FLOOD], 4: [FLOOD]}


def test_switches_with_two_links_pass_on_what_another_routes():
    assert Written(ROUTED).transit() == {2, 3, 4}


@pytest.mark.parametrize("ports", [[FLOOD], [ofp.OFPP_NORMAL], [1, 2, HOST]])
def test_not_once_that_one_floods(ports):
    net = Written(ROUTED)
    assert net.transit()
    net.write(1, ports)
    assert not net.transit()


def test_not_where_one_of_them_has_a_host():
    assert not Written(ROUTED, AT_S1 | {"h2": "s2:9"}).transit()


def test_not_in_a_ring_where_all_flood():
    """An unmanaged switch with hosts may lie on one of its links."""
    assert not Written(ROUTED | {1: [FLOOD]}, hosts={}).transit()


def test_not_once_one_of_them_leads_to_a_foreign_bridge():
    net = Written(ROUTED)
    assert net.transit()
    net.hear("s2:1", foreign_bpdu())
    assert not net.transit()


def test_not_between_ports_of_different_vlans():
    net = Written(ROUTED, bridges={"s2": {"ports": {1: {"trunk": "1,10"}}}})
    assert net.transit() == {3, 4}
