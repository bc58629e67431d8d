"""The built-in shapes, and what a lab plans from a network, without building anything."""

from pathlib import Path

import networkx as nx
import pytest

import topologies
from controller.config import ConfigError, parse_network
from topologies.lab.plan import End, Plan
from topologies.networks import resolve

EXAMPLES = sorted(Path(topologies.__file__).with_name("examples").glob("*.yaml"))


def graph(network):
    return nx.MultiGraph([(a, b) for (a, _), (b, _) in network.wiring().links])


@pytest.mark.parametrize(
    ("shape", "expected", "hosts"),
    [
        ("triangle", nx.cycle_graph(3), 3),
        ("ring,8", nx.cycle_graph(8), 8),
        (" Ring, 5 ", nx.cycle_graph(5), 5),
        ("mesh", nx.complete_graph(5), 5),
        ("torus,3,4", nx.grid_2d_graph(3, 4, periodic=True), 12),
        ("leafspine,2,4", nx.complete_bipartite_graph(2, 4), 4),
        ("campus", nx.diamond_graph(), 4),
    ],
)
def test_a_shape_is_the_graph_that_it_names(shape, expected, hosts):
    network = resolve(shape)
    assert nx.is_isomorphic(graph(network), nx.MultiGraph(expected))
    assert len(network.wiring().hosts) == hosts
    bridges = map(network.settings, network.names())
    assert min(bridges, key=lambda bridge: (bridge.priority, bridge.mac)).name == "s1"


@pytest.mark.parametrize("k", [2, 4, 8])
def test_a_fat_tree_has_a_shortest_path_through_every_core_switch(k):
    network = resolve(f"fattree,{k}")
    first, *_, last = (host.bridge for host in network.wiring().hosts.values())
    paths = nx.all_shortest_paths(graph(network), first, last)
    assert sorted(network.dpid(path[2]) for path in paths) == list(range(1, k * k // 4 + 1))
    assert (len(network.names()), len(network.wiring().links)) == (5 * k * k // 4, k**3 // 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rign,4", "did you mean 'ring'"),
        ("", "neither a file nor a shape"),
        ("ring,1", "switches must be a number from 2"),
        ("ring,4.5", "switches must be a number"),
        ("ring," + "9" * 5000, "switches must be a number"),
        ("fattree,3", "an even number"),
        ("torus,3", "torus,ROWS,COLUMNS"),
        ("campus,2", "takes no size"),
        ("missing.yaml", "missing.yaml"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_network_argument_says_what_is_allowed(text, message):
    with pytest.raises(ConfigError, match=message):
        resolve(text)


def test_a_file_wins_over_a_shape_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("triangle").write_text("links: [[left, right]]")
    Path("campus").mkdir()
    assert resolve("triangle").names() == ["left", "right"]
    assert len(resolve("campus").names()) == 4


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_one_network_that_a_lab_can_build(path):
    network = resolve(str(path))
    assert not network.doubts()
    assert len(Plan(network).islands()) == 1


def test_islands_follow_cables_and_vlans():
    plan = Plan(resolve("campus"))
    assert plan.islands() == plan.islands([End("s3", 1)]) == [["h1", "h3"], ["h2", "h4"]]
    assert len(plan.islands([End("s3", 1), End("s3", 2)])) == 4
    pruned = plan.network.patched("s3", {"ports": {2: {"trunk": "20"}}})
    assert Plan(pruned).islands([End("s3", 1)]) == [["h1"], ["h2", "h4"], ["h3"]]


def test_hosts_get_addresses_that_no_other_has():
    hosts = {"a": "s1", "b": {"at": "s1", "ip": "10.0.0.1"}, "c": "s1"}
    plan = Plan(parse_network({"hosts": hosts}))
    assert [str(host.address) for host in plan.hosts.values()] == [
        f"10.0.0.{number}/8" for number in (2, 1, 3)
    ]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({}, "no bridges"),
        ({"links": [["s0", "s1"]]}, "s0: .* datapath ID 0"),
        ({"defaults": {"kind": "linux"}, "hosts": {"h1": {"at": "s1", "vlan": 5}}}, "no VLANs"),
        ({"defaults": {"kind": "ovs-stp"}, "links": [["s1:300", "s2"]]}, "port 300"),
        (
            {"defaults": {"kind": "linux", "default_port": {"cost": 70000}}, "links": [["a", "b"]]},
            "at most 65535",
        ),
    ],
)
def test_what_a_lab_cannot_build_is_refused_beforehand(document, message):
    with pytest.raises(ConfigError, match=message):
        Plan(parse_network(document))
