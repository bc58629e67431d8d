"""Many VLANs' BPDUs to hosts do not crowd a switch's channel, and none is left out."""

from collections import Counter

import pytest

from tests.protocol.test_vlan_groups import foreign
from tests.simulation.bench import Bench

HOST_PORTS = range(2, 12)
VLANS = 200


@pytest.fixture
def bench():
    ports = {port: {"trunk": "all", "edge": True} for port in HOST_PORTS}
    network = {
        "bridges": {"s1": {"ports": ports}},
        "links": [["s1:1", "s2:1"]],
        "hosts": {f"h{port}": {"at": f"s1:{port}"} for port in HOST_PORTS},
    }
    bench = Bench(network, mode="pvst", vlans=f"1-{VLANS}")
    bench.run_for(5.999 - bench.now)  # to just before a round of hellos
    bench.tapped.clear()
    return bench


def test_hosts_get_each_vlans_hello_one_port_at_a_time(bench):
    bench.run_for(2)
    sent = {port: bench.sent(f"s1:{port}") for port in (1, *HOST_PORTS)}
    for frames in sent.values():
        assert Counter(frame.origin for _, frame in frames) == Counter([None, *range(1, VLANS + 1)])
        assert {time for time, frame in frames if not frame.tag} == {6}
    assert {time for time, _ in sent[1]} == {6}
    assert len({sent[port][-1][0] for port in HOST_PORTS}) == len(HOST_PORTS)


def test_a_bridge_that_turns_up_hears_the_newest_bpdu_last(bench):
    bench.run_for(0.002)
    frame = foreign(5)
    bench.hear("s1:11", frame.bpdu, origin=5, tag=5)
    bench.run_for(0.8)
    roots = [each.bpdu.cist.vector.root for _, each in bench.sent("s1:11") if each.origin == 5]
    assert roots[0] != roots[-1] == frame.bpdu.cist.vector.root
