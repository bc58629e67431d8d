"""GraphML and GML files as networks."""

import json

import networkx as nx
import pytest

from controller.config import ConfigError, load_network
from tests.live.harness import spantree
from topologies.networks import resolve, source_of

# As in the Topology Zoo: labels that repeat or are no names, and an edge given twice.
LABELS = ["New York", "New York", "?", "São Paulo (POP)", "New_York", "h1", "x" * 40, "x" * 41]
NAMES = ["New_York-2", "New_York-3", "s3", "São_Paulo_POP", "New_York", "h1"]
NAMES += ["x" * 32, "x" * 30 + "-2"]
EDGES = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 7)]


def gml(labels=LABELS, edges=EDGES, head=""):
    nodes = (f'node [ id {n} label "{label}" Latitude -1.5 ]' for n, label in enumerate(labels))
    links = (f'edge [ source {a} target {b} id "e0" ]' for a, b in edges)
    return "\n".join(['# a comment\nCreator "x [y]"\ngraph [', head, *nodes, *links, "]\n"])


def graphml(labels=LABELS, edges=EDGES, default="undirected", more="", encoding="utf-8"):
    nodes = (f'<node id="{n}"><data key="d1">{text}</data></node>' for n, text in enumerate(labels))
    links = (f'<edge source="{a}" target="{b}"/>' for a, b in edges)
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        '<key id="d1" for="node" attr.name="label"/>\n'
        f'<graph edgedefault="{default}">{"".join([*nodes, *links])}{more}</graph></graphml>'
    )


@pytest.fixture
def load(tmp_path):
    def load(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return resolve(str(tmp_path / name))

    return load


def cables(network):
    return [[name for name, _ in link] for link in network.wiring().links]


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("zoo.gml", gml(), "utf-8"),
        ("ZOO.GML", gml(), "latin-1"),
        ("zoo.gml", gml().replace("ã", "&#227;").replace("\n", "\r\n"), "utf-8-sig"),
        ("zoo.graphml", graphml(), "utf-8"),
        ("zoo.graphml", graphml(encoding="UTF-16"), "utf-16"),
        ("zoo.graphml.xml", graphml(encoding="ISO-8859-1"), "latin-1"),
    ],
    ids=range(6),
)
def test_every_node_and_edge_is_kept(load, name, text, encoding):
    network = load(name, text, encoding)
    assert network.names() == NAMES
    assert [network.dpid(name) for name in NAMES] == list(range(1, 9))
    assert cables(network) == [[NAMES[a], NAMES[b]] for a, b in EDGES]
    assert [host.bridge for host in network.wiring().hosts.values()] == NAMES


def test_a_stray_byte_does_not_change_the_encoding(tmp_path):
    (tmp_path / "a.gml").write_bytes(b"# \xe9\n" + gml(["Köln"], []).encode())
    assert resolve(str(tmp_path / "a.gml")).names() == ["Köln"]


def test_a_directed_edge_and_its_reverse_are_one_cable(load):
    edges = [(0, 1), (0, 1), (1, 0), (1, 0), (1, 2)]
    for network in (
        load("a.gml", gml("abc", edges, head="directed 1")),
        load("a.graphml", graphml("abc", edges, default="directed")),
    ):
        assert cables(network) == [["a", "b"], ["a", "b"], ["b", "c"]]


def test_groups_drawn_labels_and_hyperedges(load):
    more = (
        '<node id="frame"><graph><node id="n" xmlns:y="y"><data key="d9"><y:ShapeNode>'
        "<y:NodeLabel>core</y:NodeLabel></y:ShapeNode></data></node></graph></node>"
        '<hyperedge><endpoint node="0"/><endpoint node="1"/><endpoint node="n"/></hyperedge>'
    )
    network = load("a.graphml", graphml("ab", [], more=more))
    assert (network.names(), cables(network)) == (["a", "b", "core"], [["a", "b", "core"]])


@pytest.mark.parametrize(
    ("suffix", "write"), [("gml", nx.write_gml), ("graphml", nx.write_graphml)]
)
def test_networkx_files_are_simulated_and_imported(tmp_path, suffix, write):
    file = tmp_path / f"petersen.{suffix}"
    write(nx.petersen_graph(), file)
    bridges = json.loads(spantree("simulate", file, "--json").stdout)["bridges"]
    costs = {int(name): bridge["trees"]["0"]["root_path_cost"] for name, bridge in bridges.items()}
    hops = nx.single_source_shortest_path_length(nx.petersen_graph(), 0)
    assert costs == {node: 2000 * count for node, count in hops.items()}
    (tmp_path / "n.yaml").write_text(spantree("import", file).stdout)
    assert load_network(tmp_path / "n.yaml") == resolve(str(file))
    assert source_of(str(file)) is None  # or `save` would write YAML over it


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gml", "", "expected exactly one 'graph"),
        ("a.gml", "graph [ ]", "no nodes"),
        ("a.gml", gml()[:-3], "ends too early"),
        ("a.gml", 'graph [\nnode [ label "a ]\n]', "line 2: not valid GML: 'label' has no value"),
        ("a.gml", "graph [ ] ]", "expected a key, not ']'"),
        ("a.gml", "a [ " * 99, "32 levels"),
        ("a.gml", gml("ab", [(0, 7)]), "edge 1 ends at '7', which is no node's id"),
        ("a.gml", gml("ab", [], head="node [ id 1 ]"), "two nodes have the id '1'"),
        ("a.graphml", "", "empty"),
        ("a.graphml", "<html/>", "not a network in GraphML"),
        ("a.graphml", graphml()[:-5], "line 4: not well-formed XML"),
        ("a.graphml", '<!DOCTYPE a [<!ENTITY b "c">]><graphml>&b;</graphml>', "entities"),
    ],
    ids=range(12),
)
def test_a_faulty_file_is_refused_with_its_cause(load, name, text, cause):
    with pytest.raises(ConfigError) as refusal:
        load(name, text)
    assert f"{name}: " in str(refusal.value) and cause in str(refusal.value)
