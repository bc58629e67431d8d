"""A network that is wider than the standard's horizon."""

from tests.live.observe import wait_flushed, whole_log
from tests.live.watching import assert_recovers


def test_a_cut_ring_of_24_stays_one_tree(start_lab):
    lab = start_lab("ring,24")
    # On a busy machine a flooded frame can still be on its way round when the far side opens.
    wait_flushed(lab)
    traffic = lab.traffic("h1", "h2", broadcast=False)
    lab.cut("s1:1")
    lab.wait_for_roles({"s2:2": "root"})
    lab.wait_converged()
    assert_recovers(traffic)
    trees = [bridge["trees"]["0"] for bridge in lab.state()["bridges"].values()]
    assert {tree["root"] for tree in trees} == {lab.tree("s1")["bridge_id"]}
    assert max(tree["root_path_cost"] for tree in trees) == 23 * 2000
    assert "too many hops" not in whole_log(lab)
