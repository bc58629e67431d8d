"""Two controllers that agree through BPDUs alone build the trees that one would."""

from tests.live.observe import assert_becomes
from topologies import shapes

TREE_KEYS = ("root", "regional_root", "root_port", "external_cost", "internal_cost")
PORT_KEYS = ("role", "state", "designated_bridge", "designated_port")


def trees(lab):
    return {
        (name, number): (
            [tree[key] for key in TREE_KEYS],
            {port: [view[key] for key in PORT_KEYS] for port, view in tree["ports"].items()},
        )
        for controller in lab.controllers
        for name, bridge in lab.state(controller)["bridges"].items()
        for number, tree in bridge["trees"].items()
    }


def test_two_controllers_on_one_region_give_the_same_trees_as_one(start_lab):
    network = shapes.campus()
    lab = start_lab(network)
    whole = trees(lab)
    lab.cut("s3:1")
    lab.wait_for_roles({"s3:1": "disabled", "s1:2": "disabled"})
    without_an_uplink = trees(lab)
    lab.kill("s1")
    lab.wait_for_roles({"s2:1": "disabled", "s4:1": "disabled", "s1:1": "disabled"})
    without_the_root = trees(lab)

    for name in ("s2", "s3"):
        network["bridges"][name]["controller"] = 2
    lab = start_lab(network)
    assert [list(lab.state(n)["bridges"]) for n in (1, 2)] == [["s1", "s4"], ["s2", "s3"]]

    def assert_same(wanted):
        assert_becomes(lambda: trees(lab), wanted)
        lab.wait_converged()
        assert lab.pingall()

    assert_same(whole)
    flows = [lab.traffic("h1", "h3"), lab.traffic("h2", "h4")]
    lab.cut("s3:1")
    assert_same(without_an_uplink)
    lab.kill("s1")
    assert_same(without_the_root)
    lab.revive("s1")
    lab.restore("s3:1")
    assert_same(whole)
    assert [traffic.wait_steady().duplicates for traffic in flows] == [0, 0]
