"""`spantree review`."""

import json
import random

import networkx as nx
import pytest

from controller.config import parse_network
from controller.insight.paths import explain_path
from controller.insight.review.survey import Survey
from controller.protocol import vlans
from tests.importers.writer import small_campus
from tests.live.harness import spantree
from tests.simulation.bench import TRIANGLE, Bench
from topologies.simulator import Simulator
from topologies.simulator.review import report, review

REGION = {"name": "campus", "revision": 1, "instances": {1: "10"}}
ROOT = {"priority": 0, "instances": {1: {"priority": 0}}}


def triangle(hosts=("s2", "s3"), defaults=None, links=TRIANGLE, **bridges):
    """s1 is the root, and s3:2 blocks. The hosts are in VLAN 10."""
    bridges["s1"] = {"priority": 0} | bridges.get("s1", {})
    placed = {f"h{n}": {"at": at, "vlan": 10} for n, at in enumerate(hosts, 1)}
    return {"defaults": defaults, "bridges": bridges, "links": links, "hosts": placed}


def port(number, **keys):
    return {"ports": {number: keys}}


def found(document, kind=None):
    findings = review(Simulator(parse_network(document)))
    return [finding for finding in findings if kind in (None, finding.kind)]


def only(document, kind):
    (finding,) = found(document, kind)
    return finding


@pytest.mark.parametrize("mode", ["stp", "rstp", "mstp", "pvst"])
def test_a_sound_network_has_no_finding(mode):
    assert found(triangle(defaults={"mode": mode})) == []


def test_campus_and_a_sound_project_pass(tmp_path):
    for network in ("campus", small_campus(tmp_path).write()):
        result = spantree("review", network)
        assert (result.returncode, result.stdout) == (0, "No design fault found.\n")


def test_exit_status_and_json(tmp_path):
    path = tmp_path / "n.json"
    path.write_text(json.dumps(triangle(s3=port(1, trunk="20", name="up\x1b"))))
    result = spantree("review", path, "--json")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["passed"]) == (1, False)
    assert answer["findings"] == [
        {
            "kind": "vlan-cut-off",
            "severity": "error",
            "text": "VLAN 10 is cut between h1 (on s2) and h2 (on s3): "
            "the tree runs over s3:up\x1b, which does not carry it.",
            "remedy": "Allow VLAN 10 on s3:up\x1b. "
            "Or change the root or the costs, so that the tree takes s3:2.",
            "bridges": ["s3"],
            "ports": ["s3:up\x1b"],
            "vlans": "10",
            "after": [],
        }
    ]
    assert "\x1b" not in spantree("review", path).stdout
    assert spantree("review", "triangle").returncode == 0  # a warning only
    assert spantree("review", tmp_path / "absent.topo").returncode == 2


@pytest.mark.parametrize("mode", ["stp", "mstp", "pvst"])
def test_a_vlan_that_the_spare_link_lacks_is_cut_after_a_failure(mode):
    finding = only(triangle(defaults={"mode": mode}, s3=port(2, trunk="1")), None)
    assert (finding.severity, finding.ports, finding.vlans) == ("error", ("s3:2",), 1 << 10)
    assert finding.after == ("link s1:1 - s2:1", "link s1:2 - s3:1", "bridge s1")


def test_ports_that_cut_a_vlan_already_are_not_named_again_for_each_failure():
    links = [["s1:1", "s2:1"], ["s1:2", "s3:1"], ["s2:2", "s4:1"], ["s3:2", "s4:2"]]
    keys = {"s1": {"default_port": {"trunk": "1"}}, "s2": {"priority": 4096}}
    (cut,) = found(triangle(("s2", "s4", "s3"), links=links, **keys), "vlan-cut-off")
    assert (cut.ports, cut.after) == (("s1:1", "s1:2"), ())


def test_a_tree_of_its_own_takes_the_vlan_around_the_link():
    findings = found(triangle(defaults={"mode": "pvst"}, s3=port(1, trunk="1")))
    assert [each.after for each in findings] == [("link s2:2 - s3:2",)]


def test_access_ports_stand_for_hosts_and_so_do_lists_of_vlans():
    ports = {"s2": port(9, access=10), "s3": {"ports": {1: {"trunk": "1"}, 9: {"access": 10}}}}
    assert "between s2:9 and s3:9" in only(triangle(hosts=(), **ports), None).text
    listed = triangle(hosts=(), s3={"ports": {1: {"trunk": "1"}, 2: {"trunk": "1,10"}}})
    assert (only(listed, None).severity, only(listed, None).ports) == ("error", ("s3:1",))


def test_a_vlan_that_only_misses_a_bridge_without_hosts_is_a_warning():
    finding = only(triangle(hosts=["s2"], s3=port(1, trunk="1")), None)
    assert (finding.kind, finding.severity) == ("vlan-cut-off", "warning")


def test_so_is_a_listed_vlan_that_has_no_host_yet():
    finding = only(triangle(s3={"ports": {1: {"trunk": "1,10"}, 2: {"trunk": "1,10,20"}}}), None)
    assert (finding.severity, finding.ports, finding.vlans) == ("warning", ("s3:1",), 1 << 20)


@pytest.mark.parametrize(("second", "cuts"), [("10.0.1.2/24", 1), ("10.0.2.2/24", 0)])
def test_a_forgotten_trunk_matters_within_one_subnet(second, cuts):
    document = triangle(hosts=("s1", "s2"), links=TRIANGLE[:1], defaults={"vendor": "huawei"})
    document["hosts"]["h1"]["ip"], document["hosts"]["h2"]["ip"] = "10.0.1.1/24", second
    assert [each.ports for each in found(document, "vlan-cut-off")] == [("s1:1", "s2:1")] * cuts


def test_a_router_on_a_trunk_is_in_the_listed_vlans():
    document = triangle(hosts=["s2"], links=TRIANGLE[:1], s1={"ports": {1: {"trunk": 1}}})
    document["bridges"]["s1"]["ports"][9] = {"trunk": "10,20"}
    document["hosts"]["r1"] = {"at": "s1:9"}
    assert "and r1 (on s1)" in only(document, "vlan-cut-off").text


def test_a_guard_that_blocks_the_spare_way_is_named():
    finding = only(triangle(s2=port(2, root_protection=True)), None)
    assert finding.after == ("link s1:1 - s2:1",)
    assert "s2:2 is held by root-protection" in finding.text


def test_a_guard_that_lets_go_after_the_root_has_failed_cuts_nothing():
    guarded = {"priority": 4096, "default_port": {"root_protection": True}}
    links = [["s1", "s3"], ["s1", "s4"], ["s2", "s3"], ["s2", "s4"]]
    cuts = found(triangle(("s3", "s4"), links=links, s2=guarded), "vlan-cut-off")
    failures = [failure for each in cuts if each.severity == "error" for failure in each.after]
    assert failures == ["link s1:1 - s3:1", "link s1:2 - s4:1"]


@pytest.mark.parametrize(("unit", "single"), [(1, [("bridge s1",)]), (2, [])])
def test_a_stack_is_no_single_point_for_those_cabled_to_two_units(unit, single):
    names = [f"GigabitEthernet{u}/0/{n}" for n, u in enumerate((1, unit, 1, unit), 1)]
    core = {"ports": {n: {"name": name} for n, name in enumerate(names, 1)}}
    links = [["s1:1", "s2"], ["s1:2", "s2"], ["s1:3", "s3"], ["s1:4", "s3"]]
    assert [each.after for each in found(triangle(links=links, s1=core))] == single


@pytest.mark.parametrize(("keys", "warnings"), [({}, 0), ({"mode": "rstp"}, 1)])
def test_the_root_of_switches_that_nobody_configured_is_only_a_remark(keys, warnings):
    network = parse_network(
        {"defaults": {"vendor": "huawei"} | keys, "links": TRIANGLE, "hosts": {"h1": {"at": "s2"}}}
    )
    findings, remarks, *_ = report(Simulator(network), Survey())
    assert (len(findings), len(remarks)) == (warnings, 1 - warnings)


def test_a_shut_port_is_named_and_is_no_spare_way():
    document = triangle(s3=port(2, shutdown=True))
    assert {each.kind for each in found(document)} == {"single-point-of-failure"}
    document["bridges"]["s3"]["ports"][1] = {"shutdown": True}
    assert "s3:2 is shut down" in only(document, "vlan-cut-off").text


@pytest.mark.parametrize(
    ("change", "text", "field"),
    [
        ({"name": "Campus"}, "the name is 'campus' on s1 and 'Campus' on s3.", "name"),
        ({"revision": 2}, "the revision is 1 on s1 and 2 on s3.", "revision"),
        ({"instances": {1: "10,11"}}, "for VLAN 11 (instance 0 against 1).", "VLAN mapping"),
    ],
)
def test_the_field_in_which_regions_differ(change, text, field):
    document = triangle(defaults={"region": REGION}, s1=ROOT, s3={"region": change})
    finding = only(document, "region-mismatch")
    assert finding.ports == ("s1:2", "s3:1", "s2:2", "s3:2")
    assert text in finding.text and finding.remedy.endswith(f"the same {field}.")


def test_a_region_that_was_never_activated():
    commands = "stp region-configuration\nregion-name a\ninstance 1 vlan 10\n"
    assert only(triangle(s2={"commands": commands}), None).kind == "region-inactive"
    activated = triangle(s2={"commands": commands + "active region-configuration"})
    assert found(activated, "region-inactive") == []


@pytest.mark.parametrize(("mode", "cause"), [("mstp", "untagged"), ("pvst", "pvid-inconsistency")])
def test_native_vlans_that_differ(mode, cause):
    links, hosts = TRIANGLE[:1], ("s1", "s2")
    document = triangle(hosts, {"mode": mode}, links, s2=port(1, trunk="all", native=10))
    assert "1 at s1:1 and 10 at s2:1" in only(document, "native-vlan-mismatch").text
    assert cause in only(document, "vlan-cut-off").text


def test_cost_standards_that_differ():
    finding = only(triangle(s3={"cost_standard": "legacy"}), None)
    assert "dot1t on s1 and s2; legacy on s3" in finding.text


def test_an_edge_port_between_switches():
    finding = only(triangle(s3=port(2, edge=True)), None)
    assert (finding.kind, finding.ports) == ("edge-port-between-switches", ("s3:2",))


@pytest.mark.parametrize("interval", [0, 30])
def test_an_edge_port_that_its_guard_shuts_cuts_traffic(interval):
    guarded = port(1, edge=True) | {"bpdu_protection": True, "shutdown_interval": interval}
    document = triangle(("s1", "s2"), links=TRIANGLE[:1], s2=guarded)
    assert "s2:1 is held by bpdu-protection" in only(document, "vlan-cut-off").text
    assert "shuts it" in only(document, "edge-port-between-switches").text


@pytest.mark.parametrize("interlock", [True, False])
@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        (port(2, bpdu_filter=True), "bpdu-filter-between-switches"),
        (port(2, enabled=False), "spanning-tree-off"),
        ({"enabled": False}, "spanning-tree-off"),
    ],
)
def test_a_silent_port_on_a_cycle_loops(keys, kind, interlock):
    loop, setting = found(triangle(defaults={"interlock": interlock}, s3=keys))
    assert (loop.kind, loop.severity, loop.bridges) == ("loop", "error", ("s1", "s2", "s3"))
    assert "s3:2" in loop.ports and ("interlock" in loop.text) == interlock
    assert (setting.kind, setting.bridges) == (kind, ("s3",))


@pytest.mark.parametrize(("links", "kinds"), [(2, []), (3, ["loop"])])
def test_one_vlans_tree_that_is_off(links, kinds):
    off = {"mode": "pvst", "instances": {10: {"enabled": False}, 20: {"enabled": False}}}
    document = triangle((), off | {"default_port": {"trunk": "1,10"}}, TRIANGLE[:links])
    findings = [each for each in found(document) if each.kind != "single-point-of-failure"]
    assert [each.kind for each in findings] == [*kinds, "spanning-tree-off"]
    assert all("off for VLAN 10 on s1, s2 and s3" in each.text for each in findings)


@pytest.mark.parametrize(("mode", "told"), [("auto", True), ("trunk", False)])
def test_a_port_with_a_trunks_vlans_may_be_no_trunk(mode, told):
    ends = {name: port(1, switchport={"mode": mode, "allowed": "20"}) for name in ("s1", "s2")}
    finding = only(triangle(("s1", "s2"), links=TRIANGLE[:1], **ends), "vlan-cut-off")
    assert ("'switchport mode trunk' on s1:1 and s2:1" in finding.remedy) == told


def test_a_filter_off_any_cycle_is_only_a_warning():
    findings = found(triangle(links=TRIANGLE[:2], s3=port(1, bpdu_filter=True)))
    assert {each.severity for each in findings} == {"warning"}


def test_a_root_by_address_in_one_instance_only():
    finding = only(triangle(defaults={"region": REGION}), None)
    assert finding.text.startswith("s1 is the root of MSTI 1 only by its address")


def test_single_points_of_failure_in_each_part():
    links = [*TRIANGLE, ["s3:3", "s4:1"], ["s5:1", "s6:1"]]
    tail, apart = found(triangle(links=links), "single-point-of-failure")
    assert (tail.after, apart.after) == (("link s3:3 - s4:1", "bridge s3"), ("link s5:1 - s6:1",))
    assert tail.text.endswith("bridge s3 (cuts off s4).") and "among s5 and s6" in apart.text


def test_a_network_without_any_spare_link_gets_a_remark_that_programs_still_see(tmp_path):
    path = tmp_path / "n.json"
    path.write_text(json.dumps(triangle(links=TRIANGLE[:2])))
    assert spantree("review", path).stdout.splitlines() == [
        "No link has a spare, so each is a single point of failure.",
        "No design fault found.",
    ]
    (finding,) = json.loads(spantree("review", path, "--json").stdout)["findings"]
    assert (finding["kind"], len(finding["after"])) == ("single-point-of-failure", 3)


def test_the_worst_comes_first():
    links = [*TRIANGLE, ["s3:3", "s4:1"], ["s4:2", "s5:1"]]
    document = triangle(links=links, s1={"priority": 32768}, s3=port(2, trunk="1", edge=True))
    *others, weak = found(document)
    kinds = ["vlan-cut-off", "edge-port-between-switches", "root-by-address"]
    assert [each.kind for each in others] == kinds
    assert weak.after[0] == "link s3:3 - s4:1" and len(weak.after) == 4


@pytest.mark.parametrize("member", [False, True])
def test_a_shut_cable_is_not_called_missing(member):
    defaults = {"aggregates": {1: {"members": [1, 2]}}} if member else None
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2"]]
    finding = only(triangle(("s1", "s2"), defaults, links, s2=port(2, shutdown=True)), None)
    assert (finding.ports, finding.remedy) == (("s2:2",), "Bring s2:2 up.")


@pytest.mark.parametrize("bundled", ["s1", "s2"])
def test_an_aggregate_at_one_end_only(bundled):
    links, keys = [["s1:1", "s2:1"], ["s1:2", "s2:2"]], {"aggregates": {1: {"members": [1, 2]}}}
    finding = only(triangle(("s1", "s2"), links=links, **{bundled: keys}), None)
    assert (finding.kind, finding.severity) == ("aggregate-mismatch", "error")
    assert finding.ports[0] == f"{bundled}:Eth-Trunk1" and len(finding.ports) == 3


@pytest.mark.parametrize(("paired", "kinds"), [(True, []), (False, ["aggregate-mismatch"])])
def test_an_aggregate_to_two_switches_needs_them_to_be_a_pair(paired, kinds):
    half = {"aggregates": {1: {"members": [2], "multi_chassis": paired}}}
    document = triangle(s1=half, s2=half, s3={"aggregates": {1: {"members": [1, 2]}}})
    assert [each.kind for each in found(document)] == kinds


@pytest.mark.parametrize(("peer_link", "cut"), [("1,10", []), ("1", [("s4:1",)])])
def test_a_pairs_peer_link_never_blocks_and_pairs_may_reuse_its_subnet(peer_link, cut):
    """Two pairs, joined by one aggregate. Port 1 is each peer link."""
    up = {"aggregates": {1: {"members": [2, 3], "multi_chassis": True, "trunk": "1"}}}
    halves = {f"s{n}": up | gateway(f"10.0.0.{n % 2}/31") for n in (1, 2, 3, 4)}
    halves["s2"] |= {"priority": 0}
    halves["s4"] |= port(1, trunk=peer_link)
    links = [["s1:1", "s2:1"], ["s3:1", "s4:1"]]
    links += [[f"s{a}:{b - 1}", f"s{b}:{a + 1}"] for a in (1, 2) for b in (3, 4)]
    assert [each.ports for each in found(triangle((), links=links, **halves))] == cut


def gateway(ip, priority=None, vlan=10):
    group = {1: {"ip": "10.0.0.254", "priority": priority}} if priority else None
    return {"vlan_interfaces": {vlan: {"ip": ip, "virtual_routers": group}}}


@pytest.mark.parametrize("ip", [None, "10.0.0.9/24"])
def test_a_host_that_neither_uplink_joins_to_its_gateway(ip):
    closed = {"ports": {1: {"trunk": "1"}, 2: {"trunk": "1"}}}
    document = triangle(["s3"], s1=gateway("10.0.0.1/24"), s3=closed)
    document["hosts"]["h1"]["ip"] = ip
    finding = only(document, None)
    assert (finding.severity, finding.ports, finding.after) == ("error", ("s3:1",), ())
    document["bridges"]["s1"]["vlan_interfaces"][10]["shutdown"] = True
    assert found(document) == []


def test_routed_uplinks_may_reuse_a_vlan_number():
    core = {"ports": {1: {"trunk": "1"}}}
    uplinks = {f"s{n}": core | gateway(f"10.0.{n}.1/30") for n in (1, 2)}
    assert found(triangle(("s1", "s2"), links=TRIANGLE[:1], **uplinks), "vlan-cut-off") == []


@pytest.mark.parametrize(("trunk", "ports"), [("1,10", []), ("1", [("s1:9",)])])
def test_a_routers_trunk_must_carry_its_vlans(trunk, ports):
    document = triangle(["s3"], s1=port(9, trunk=trunk))
    document["hosts"]["r1"] = {"at": "s1:9", **gateway("10.0.0.1/24")}
    assert [each.ports for each in found(document)] == ports


@pytest.mark.parametrize(("priority", "warned"), [(90, False), (100, False), (120, True)])
def test_the_gateways_master_should_be_the_root(priority, warned):
    document = triangle(s1=gateway("10.0.0.1/24", 100), s2=gateway("10.0.0.2/24", priority))
    expected = [("gateway-not-root", ("s2", "s1"), 1 << 10)] * warned
    assert [(each.kind, each.bridges, each.vlans) for each in found(document)] == expected


def test_masters_off_one_root_share_a_finding_and_need_a_working_cycle():
    def gateways(n, *priorities):
        own = (gateway(f"10.{v}.0.{n}/24", p, v) for v, p in zip((10, 20), priorities, strict=True))
        return {"vlan_interfaces": {v: k for g in own for v, k in g["vlan_interfaces"].items()}}

    document = triangle((), s2=gateways(2, 120, 90), s3=gateways(3, 90, 120))
    finding = only(document, None)
    assert finding.remedy == "Make s2 the root for VLAN 10 and s3 the root for VLAN 20."
    document["bridges"]["s3"] |= port(2, shutdown=True)
    assert found(document, "gateway-not-root") == []


def test_a_root_matters_only_to_a_tree_with_hosts_and_a_blocked_port():
    assert found(triangle(defaults={"region": REGION | {"instances": {1: "20"}}})) == []
    local = {"default_port": {"trunk": "20"}}
    assert found(triangle(["s3:9"], local, s1={"priority": 32768}, s3=port(9, access=10))) == []
    chain = triangle(links=TRIANGLE[:2], s1={"priority": 32768})
    assert found(chain, "root-by-address") == []


@pytest.mark.parametrize(("trunk", "cut"), [("1,10", []), ("1", [("s2:1",)])])
def test_a_routed_link_must_work_but_needs_no_spare_way(trunk, cut):
    ends = {f"s{n}": gateway(f"10.0.0.{n}/30") for n in (1, 2)}
    ends["s2"] |= port(1, trunk=trunk)
    document = triangle((), s3={"default_port": {"trunk": "1"}}, **ends)
    assert [each.ports for each in found(document)] == cut


@pytest.mark.parametrize(("second", "cuts"), [("10.0.0.1/24", 0), ("10.0.0.2/24", 1)])
def test_gateways_with_one_address_need_not_reach_each_other(second, cuts):
    ends = {"s1": gateway("10.0.0.1/24") | port(1, trunk="1"), "s2": gateway(second)}
    assert len(found(triangle(("s1", "s2"), links=TRIANGLE[:1], **ends), "vlan-cut-off")) == cuts


def test_native_vlans_do_not_matter_on_a_routed_link():
    ends = {f"s{n}": port(1, access=n + 1) | gateway(f"10.0.0.{n}/30", vlan=n + 1) for n in (1, 2)}
    assert found(triangle((), links=TRIANGLE[:1], **ends), "native-vlan-mismatch") == []


def test_an_aggregate_is_neither_a_loop_nor_a_single_point():
    links = [["s1:1", "s2:1"], ["s1:2", "s2:2"]]
    assert found(triangle(("s1", "s2"), {"aggregates": {1: {"members": [1, 2]}}}, links)) == []


def test_a_routed_link_is_no_way_for_a_vlan():
    document = triangle(s2=port(2, routed=True), s3=port(2, routed=True))
    assert {each.kind for each in found(document)} == {"single-point-of-failure"}


@pytest.mark.parametrize(("declared", "missing"), [("20", [("s1",)]), ("10,20", [])])
def test_a_vlan_that_a_vendors_switch_on_the_way_never_created(declared, missing):
    defaults = {"vendor": "huawei", "default_port": {"trunk": "all"}}
    edge = port(9, access=10)
    document = triangle(("s2:9", "s3:9"), defaults, s1={"vlans": declared}, s2=edge, s3=edge)
    assert [each.bridges for each in found(document, "vlan-not-created")] == missing


def test_a_network_that_never_settles_does_not_pass(monkeypatch):
    monkeypatch.setattr(Simulator, "converge", lambda self: False)
    assert (found(triangle())[0].kind, found(triangle())[0].severity) == ("no-convergence", "error")


@pytest.mark.parametrize("seed", range(6))
def test_cuts_are_those_that_tracing_a_frame_shows(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(5, 4, 0.5, seed=seed), "s1{}".format)
    graph.remove_edges_from(rng.sample(sorted(graph.edges), 3))
    lists = ["all"] * 9 + ["1,10", "1,20"]
    document = {
        "defaults": {"mode": rng.choice(["rstp", "mstp", "pvst"]), "region": REGION},
        "bridges": {
            name: {
                "ports": {n + 1: {"trunk": rng.choice(lists)} for n in range(graph.degree[name])}
            }
            for name in graph
        },
        "links": list(graph.edges),
    }
    ends = {vlan: rng.sample(sorted(graph), 2) for vlan in (10, 20)}
    document["hosts"] = {f"h{v}{at}": {"at": at, "vlan": v} for v in ends for at in ends[v]}

    def cut(bench, wires):
        return {
            vlan
            for vlan, (a, b) in ends.items()
            if a in wires and b in wires and nx.has_path(wires, a, b)
            if "No open links" in explain_path(bench.fabric, (a, None), (b, None), vlan)[0]
        }

    now = cut(Bench(document), graph)
    expected = {(vlan, None) for vlan in now}
    for (a, p), (b, q) in Bench(document, converge=False).wiring.links:
        bench = Bench(document)
        bench.cut(a, p)
        bench.converge()
        left = nx.restricted_view(graph, [], [(a, b)])
        expected |= {(vlan, f"link {a}:{p} - {b}:{q}") for vlan in cut(bench, left) - now}
    for name in graph:
        bench = Bench(document)
        bench.kill(name)
        bench.converge()
        left = nx.restricted_view(graph, [name], [])
        expected |= {(vlan, f"bridge {name}") for vlan in cut(bench, left) - now}
    errors = [each for each in found(document) if each.severity == "error"]
    reported = {
        (v, f) for each in errors for v in vlans.each(each.vlans) for f in each.after or [None]
    }
    assert reported == expected
