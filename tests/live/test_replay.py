"""BPDUs that Cisco switches sent, replayed into a live port.

A host on s1:9 plays the Cisco switch. s2 hangs behind s1, and shows what s1 passes on.
"""

from itertools import cycle

import pytest

from tests import shared
from tests.live.harness import FAST_TIMERS
from tests.live.observe import assert_becomes, port_view

COST, LINK_COST = 19, 2000
BREWERY = {"name": "Brewery", "revision": 0, "instances": {1: "10", 2: "20"}}


def start(start_lab, port=(), **defaults):
    if "region" in defaults:
        port = {"instances": {1: {"cost": COST}, 2: {"cost": COST}}}
        defaults["instances"] = {1: {"priority": 61440}, 2: {"priority": 61440}}
    return start_lab(
        {
            "defaults": {"priority": 61440, "timers": FAST_TIMERS, **defaults},
            "bridges": {"s1": {"ports": {9: {"cost": COST, **dict(port)}}}},
            "links": [["s1:1", "s2:1"]],
            "hosts": {"cisco": "s1:9"},
        },
    )


def replay(lab, frames, read, wanted):
    """Frame by frame, and round again, until `read()` gives what is wanted."""
    remaining = cycle(frames)

    def after_the_next_frame():
        lab.inject("cisco", next(remaining))
        return read()

    for _ in frames:
        after_the_next_frame()
    assert_becomes(after_the_next_frame, wanted)


def views(lab, *trees):
    """For each tree: s1's root, cost and role on port 9, and s2's root and cost."""
    bridges = lab.state()["bridges"]
    pairs = {tree: [bridges[name]["trees"][str(tree)] for name in ("s1", "s2")] for tree in trees}
    return {
        tree: (
            (near["root"], near["root_path_cost"], near["ports"]["9"]["role"]),
            (far["root"], far["root_path_cost"]),
        )
        for tree, (near, far) in pairs.items()
    }


def below(root, cost, role="root"):
    return (root, cost, role), (root, cost + LINK_COST)


def our_own(role="designated"):
    return below("61440.00:00:00:00:00:01", 0, role)


@pytest.mark.parametrize(
    ("name", "mode", "protocol"),
    [
        ("802.1D_spanning_tree", "stp", "stp"),
        ("802.1D_spanning_tree", "mstp", "stp"),
        ("802.1w_rapid_STP", "rstp", "rstp"),
    ],
)
def test_a_cisco_root_becomes_ours(start_lab, name, mode, protocol):
    frames, lab = shared.capture(name), start(start_lab, mode=mode)
    replay(
        lab,
        frames,
        lambda: (views(lab, 0), port_view(lab, "s1:9")["protocol"]),
        ({0: below("32768.00:19:06:ea:b8:80", COST)}, protocol),
    )
    timers = lab.tree("s2")["timers"]
    assert (timers["max_age"], timers["forward_delay"]) == (20, 15)  # the root's, not its own
    assert "invalid" not in port_view(lab, "s1:9")["counters"]


def test_we_join_ciscos_region(start_lab):
    """Each of the capture's two switches is designated in some tree; one tags its BPDUs."""
    frames, lab = shared.capture("MSTP_Intra-Region_BPDUs"), start(start_lab, region=BREWERY)
    wanted = {
        0: below("0.00:1f:27:b4:7d:80", 200_000 + COST),
        1: below("24576.00:1e:f7:05:a8:80", COST),
        2: below("32768.00:16:46:b5:8c:80", COST),
    }
    replay(lab, frames, lambda: views(lab, 0, 1, 2), wanted)
    tree = lab.tree("s1")
    assert (tree["regional_root"], tree["internal_cost"]) == ("32768.00:16:46:b5:8c:80", COST)
    port = port_view(lab, "s1:9")
    assert not port["boundary"] and "invalid" not in port["counters"]


def test_ciscos_region_is_one_bridge_to_another_region(start_lab):
    frames = shared.capture("MSTP_Intra-Region_BPDUs")
    lab = start(start_lab, region={**BREWERY, "revision": 1})
    wanted = {0: below("0.00:1f:27:b4:7d:80", 200_000 + COST), 1: our_own("master")}
    replay(lab, frames, lambda: views(lab, 0, 1), wanted)
    assert lab.tree("s1")["external_cost"] == 200_000 + COST
    assert port_view(lab, "s1:9")["boundary"]


def test_each_vlan_of_a_rapid_pvst_trunk_takes_its_own_root(start_lab):
    frames = shared.capture("rpvstp-trunk-native-vid5")
    trunk = {"trunk": "1,7", "native": 5, "instances": {5: {"cost": 4}}}
    lab = start(start_lab, trunk, mode="pvst")
    cisco = "32768.00:1f:6d:96:ec:00"
    wanted = {1: below(cisco, COST), 5: below(cisco, 4), 7: our_own()}
    replay(
        lab,
        frames,
        lambda: (views(lab, 1, 5, 7), [lab.port("s1:9", vlan)["state"] for vlan in (1, 5)]),
        (wanted, ["forwarding"] * 2),
    )
    # Its DTP and VTP frames are no BPDUs, and so no invalid ones.
    assert "invalid" not in port_view(lab, "s1:9")["counters"]
