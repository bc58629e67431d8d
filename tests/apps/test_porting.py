from importlib.util import find_spec
from pathlib import Path

import pytest

from controller.apps import porting

RYU = Path(find_spec("ryu").origin).parent


@pytest.mark.parametrize(
    ("source", "idiom"),
    [
        ("port = ev.msg.in_port", "msg.in_port"),
        ("parser.OFPMatch(in_port=1, nw_src=2)", "OFPMatch(nw_src=...)"),
        ("parser.OFPFlowMod(dp, match, actions=[])", "OFPFlowMod(actions=...)"),
        ("parser.OFPPacketOut(dp, in_port=self.in_port, actions=[])", None),
        ("port = msg.in_port if old else msg.match['in_port']", None),
        ("# msg.in_port", None),
    ],
)
def test_idioms(source, idiom):
    assert porting.old_idiom([source]) == idiom


@pytest.mark.parametrize(
    ("name", "is_old"),
    [
        ("app/simple_switch", True),
        ("app/simple_switch_13", False),
        ("app/rest_firewall", False),
        ("app/rest_router", False),
        ("app/rest_qos", False),
        ("app/ofctl_rest", False),
        ("topology/switches", False),
        ("lib/lacplib", False),
        ("lib/igmplib", False),
    ],
)
def test_ryus_own_apps_for_several_versions_are_not_taken_for_old(name, is_old):
    assert bool(porting.old_idiom([(RYU / f"{name}.py").read_text()])) == is_old
