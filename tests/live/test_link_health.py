"""Links that are silent, busy, lossy or flapping, and ports that their switch calls dead."""

import pytest

from tests.live.harness import wait_until
from tests.live.observe import events, whole_log
from tests.live.overload import assert_overload_moves_nothing
from tests.live.watching import FAST, assert_recovers, links
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

# So long that nothing here can be the work of ageing.
PATIENT = {"timer_factor": 20}
CHAIN = {"links": [["s1:1", "s2:1"]], "hosts": {"h1": "s1:9", "h2": "s2:9"}}


@pytest.mark.parametrize("one_way", [False, True])
def test_a_silent_link_is_found_without_waiting_for_its_bpdus_to_age(start_lab, one_way):
    lab = start_lab("ring,4", defaults=PATIENT)
    traffic = lab.traffic("h2", "h4")
    lab.silence("s2:1", one_way=one_way)
    lab.wait_for_roles({"s2:2": "root"})
    assert_recovers(traffic)
    shown = lab.spantree("show").stdout
    assert "Fault: link s1:1 - s2:1 has carrier" in shown and "Converged." not in shown
    lab.restore("s2:1")
    lab.wait_for_roles({"s2:1": "root"})
    assert_recovers(traffic)


def test_a_port_that_bfd_takes_for_dead_is_down(start_lab):
    lab = start_lab("ring,4", defaults={**PATIENT, "accelerate": False})
    for name in "s1-eth1", "s2-eth1":
        vsctl("set", "Interface", name, "bfd:enable=true", "bfd:min_tx=300", "bfd:min_rx=300")
    wait_until(lambda: vsctl("get", "Interface", "s2-eth1", "bfd_status").count("state=up") == 2)
    lab.wait_for_roles({"s2:1": "root"})
    traffic = lab.traffic("h2", "h4")
    lab.silence("s2:1")
    lab.wait_for_roles({"s2:1": "disabled", "s2:2": "root"})
    assert_recovers(traffic)
    lab.restore("s2:1")
    lab.wait_for_roles({"s2:1": "root"})


@pytest.mark.parametrize(
    ("network", "port", "limit"),
    [("ring,4", "s1:1", 2), (CHAIN, "s1:1", 0.5), ("ring,4", "s2:3", 0.5)],
    ids=["ring", "only link", "host's link"],
)
def test_an_overloaded_link_moves_nothing(start_lab, network, port, limit):
    lab = start_lab(network, defaults=FAST)
    whole_log(lab)  # so that no line of the start counts as a move
    assert_overload_moves_nothing(lab, port, "h1", "h2", limit=limit, megabits=10, seconds=8)


@pytest.mark.nftables
def test_a_link_that_loses_a_fifth_of_its_frames_moves_nothing(start_lab):
    lab = start_lab("triangle", defaults=FAST)
    for name in "s1-eth1", "s2-eth1":
        hook = f'type filter hook egress device "{name}" priority 0'
        rule = "numgen random mod 5 0 counter drop"
        run("nft", f"table netdev lossy {{ chain {name} {{ {hook}; {rule}; }}; }}")
    before, traffic = len(whole_log(lab)), lab.traffic("h1", "h2", wait=False)
    wait_until(lambda: traffic.read().sent > 3200, 60)  # eight Hello Times
    assert traffic.read().lost > 300
    assert "(was " not in whole_log(lab)[before:]


def test_a_flapping_link_is_avoided_until_it_has_calmed_down(start_lab):
    lab = start_lab("ring,4")

    def flap():
        lab.cut("s1:1")
        wait_until(lambda: links(lab)["s1:1", "s2:1"] == "down")
        lab.restore("s1:1")
        wait_until(lambda: lab.port("s2:1")["role"] in ("root", "alternate"))
        return any("keeps failing" in fault for fault in lab.state()["faults"])

    wait_until(flap)
    moves = len(events(lab, kind="port", bridge="s2", port=2))
    for _ in range(3):
        assert flap()
    assert len(events(lab, kind="port", bridge="s2", port=2)) == moves

    def pings_pass_while_it_is_avoided():
        flap()  # on a slow machine the link can calm down before the pings end
        assert lab.pingall()
        return not lab.is_converged()

    wait_until(pings_pass_while_it_is_avoided)
    lab.wait_for_roles({"s2:1": "root"})
