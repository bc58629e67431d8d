"""Networks whose roles were worked out elsewhere get those roles on real switches.

A sample runs by default. EVERY_CASE=1 runs all hundred.
"""

import os

import pytest

from tests import shared
from tests.live.harness import FAST_TIMERS
from tests.live.observe import assert_becomes

# The first three each have a hub and a cable between two ports of one bridge.
SAMPLE = ["stp-19", "rstp-19", "region-7", "regions-13", "mixed-3"]
# This one is too wide for the shortest Max Age.
TIMERS = {"stp-16": {"hello": 1, "forward_delay": 5, "max_age": 8}}
FORWARDING = ("root", "designated", "master")


def assert_settles_on(lab, roles):
    wanted = {
        (bridge, tree, port): (role, role in FORWARDING)
        for bridge, trees in roles.items()
        for tree, ports in trees.items()
        for port, role in ports.items()
    }

    def found():
        return {
            (name, tree, number): (port["role"], port["state"] == "forwarding")
            for name, bridge in lab.state()["bridges"].items()
            for tree, view in bridge["trees"].items()
            for number, port in view["ports"].items()
        }

    assert_becomes(found, wanted, timeout=60)
    lab.wait_converged()
    assert found() == wanted


@pytest.mark.parametrize("name", shared.cases() if os.environ.get("EVERY_CASE") else SAMPLE)
def test_roles_and_states_before_and_after_a_cut(start_lab, name):
    case = shared.cases()[name]
    lab = start_lab(case["network"], defaults={"timers": TIMERS.get(name, FAST_TIMERS)})
    assert_settles_on(lab, case["roles"])
    lab.cut(case["cut"])
    assert_settles_on(lab, case["roles_after_cut"])
