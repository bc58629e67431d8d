"""A folder of configurations, with what was saved beside them."""

import json
import re

import pytest

from controller.config import ConfigError, load_network
from tests.live.harness import spantree
from topologies.importers import read_project
from topologies.importers.folder import neighbours, shown
from topologies.networks import resolve, source_of
from topologies.simulator import Simulator
from topologies.simulator.review import report

# A triangle: each switch's Gi0/1 and Gi0/2 lead here.
WIRING = {
    "core": [("left", 1), ("right", 1)],
    "left": [("core", 1), ("right", 2)],
    "right": [("core", 2), ("left", 2)],
}
CDP = "Device ID        Local Intrfce     Holdtme    Capability  Platform  Port ID\n"


def ios(name, *parts):
    return "\n!\n".join(["!\nversion 15.2", f"hostname {name}", *parts, "end\n"]).replace(
        "|", "\n "
    )


def switch(name, description="", *parts):
    trunks = (
        f"interface GigabitEthernet0/{n}|description {description.format(*far) or 'up'}"
        "|switchport mode trunk"
        for n, far in enumerate(WIRING[name], 1)
    )
    root = "spanning-tree vlan 1,10 priority 4096" if name == "core" else "vlan 10"
    access = "interface GigabitEthernet0/3|switchport access vlan 10"
    return ios(name, "spanning-tree mode rapid-pvst", root, *trunks, access, *parts)


def cdp(name):
    rows = (
        f"{far}.example.org\n{'':17}Gig 0/{n}           150     S I   WS-C2960  Gig 0/{port}\n"
        for n, (far, port) in enumerate(WIRING[name], 1)
    )
    return CDP + "".join(rows)


def tree(address, *roles):
    rows = (f"Gi0/{n}    {role} FWD 4     128.{n}  P2p\n" for n, role in enumerate(roles, 1))
    return (
        "VLAN0010\n  Root ID    Priority    4106\n             Address     0000.0000.00ff\n\n"
        f"  Bridge ID  Priority    32778\n             Address     0000.0000.00{address}\n\n"
    ) + "".join(rows)


def folder(path, files):
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def configurations(description=""):
    return {f"{name}.cfg": switch(name, description) for name in WIRING}


def links(network):
    return sorted(sorted(link) for link in network.wiring().links)


def reviewed(path):
    project = read_project(path)
    return report(Simulator(project.network), project.survey)


TRIANGLE = [[("core", 1), ("left", 1)], [("core", 2), ("right", 1)], [("left", 2), ("right", 2)]]


def log(name):
    return f"{name}#sh run\n{switch(name)}\n{name}#show cdp nei\n{cdp(name)}{name}#\n"


@pytest.mark.parametrize(
    "files",
    [
        {f"{name}.log": log(name) for name in WIRING},
        {"all.log": "".join(map(log, WIRING)).replace("\n", "\r\n").encode("utf-16")},
        configurations() | {f"cdp/{name}_neighbors.txt": cdp(name) for name in WIRING},
        {f"{name}/running-config": switch(name) for name in WIRING}
        | {f"{name}/cdp.txt": cdp(name) for name in ("core", "left")},
        configurations() | {"a.txt": "".join(f"=== {n}: show cdp ===\n{cdp(n)}" for n in WIRING)},
        {f"{name}.txt": switch(name) + cdp(name) for name in WIRING},
        {"all.cfg": "".join(switch(name, "{}:Gi0/{}") for name in WIRING), "a.png": b"\x89\0\1"},
        *map(
            configurations, ("*** to {} (g0/{})", "LINK_TO_{}_GigabitEthernet0/{}", "Gi0/{1}.{0}")
        ),
    ],
    ids=range(10),
)
def test_links_come_from_tables_or_descriptions(tmp_path, files):
    assert links(resolve(str(folder(tmp_path, files)))) == TRIANGLE
    assert reviewed(tmp_path).findings == []
    assert source_of(str(tmp_path)) is None


@pytest.mark.parametrize("description", ["", "to {}", "Gi0/{1} to {0}", "{} Gi0/9", "{}-2 Gi0/{}"])
def test_no_link_is_invented_and_the_review_says_so(tmp_path, description):
    assert links(resolve(str(folder(tmp_path, configurations(description))))) == []
    (finding,) = reviewed(tmp_path).findings
    assert (finding.kind, finding.bridges) == ("incomplete", tuple(WIRING))


def test_a_table_wins_over_a_description_and_descriptions_that_conflict_make_no_link(tmp_path):
    stale = configurations("{} Gi0/{}") | {"core.cfg": switch("core", "{} Gi0/2")}
    network = resolve(str(folder(tmp_path, stale)))
    assert ["core" in dict(link) for link in links(network)].count(True) == 2
    assert any("that port names right" in warning for warning in network.warnings)
    crossed = {"core.txt": CDP + "left  Gig 0/2  150  S I  C2960  Gig 0/1\n"}
    network = resolve(str(folder(tmp_path, crossed)))
    assert links(network) == [[("core", 2), ("left", 1)], TRIANGLE[2]]
    assert any("since CDP shows" in warning for warning in network.warnings)


def test_a_log_of_typing_on_two_switches(tmp_path):
    lines = [
        *("<Huawei>sys", "[Huawei]sysname A", "[A]aaa", "[A-aaa]quit", "[A]stp root primary"),
        *("<Huawei>sys", "[Huawei]sysname B", "[B]stp root secondary", "[B]stp global enable"),
    ]
    network = resolve(str(folder(tmp_path, {"typed.log": "\n".join(lines)})))
    assert {name: network.settings(name).priority for name in network.names()} == {
        "A": 0,
        "B": 4096,
    }
    assert [network.vendor(name) for name in "AB"] == ["huawei", "h3c"]


def test_settings_that_follow_output_without_a_prompt_are_read(tmp_path):
    notes = f"left#show cdp neighbors\n{cdp('left')}interface Gi0/3\n switchport access vlan 7\n"
    network = resolve(str(folder(tmp_path, {"notes.txt": notes})))
    assert network.settings("left").port(3).membership.pvid == 7


def test_typed_lines_about_routing_tell_ios(tmp_path):
    typed = "interface Vlan61\n ip helper-address 10.0.0.1\n no shutdown\n"
    assert resolve(str(folder(tmp_path, {"a.txt": typed}))).vendor("a") == "cisco"


def test_an_m_lag_pair_with_one_address_and_a_peer_link(tmp_path):
    def half(name, far, port):
        parts = (
            *("", f"sysname {name}", "vlan batch 11", "stp bridge-address 00e0-fc12-3458"),
            "stp instance 0 root primary",
            "interface Eth-Trunk0|stp disable|peer-link 1",
            f"interface 100GE1/0/1|description {far} 100GE1/0/1|eth-trunk 0",
            f"interface 100GE1/0/{port}|port default vlan 11",
        )
        return "\n#\n".join([*parts, "return\n"]).replace("|", "\n ")

    found = reviewed(folder(tmp_path, {"a.cfg": half("a", "b", 2), "b.cfg": half("b", "a", 3)}))
    assert found.findings == [] and found.remarks[0].bridges == ("a", "b")


def test_the_parts_of_a_support_dump(tmp_path):
    heading = "------------------ show {} ------------------\n"
    parts = {"version": "Base ethernet MAC Address : 00:00:00:00:00:09\n", "cdp": cdp("core")}
    parts["running-config"] = switch("core")
    dump = "".join(heading.format(command) + text for command, text in parts.items())
    network = resolve(str(folder(tmp_path, configurations() | {"core.cfg": dump})))
    assert (network.settings("core").mac, links(network)) == (9, TRIANGLE[:2])


def test_a_missing_cable_is_no_single_point_of_failure(tmp_path):
    files = configurations() | {"core.txt": cdp("core")}
    (finding,) = reviewed(folder(tmp_path, files)).findings
    assert finding.ports == ("left:GigabitEthernet0/2", "right:GigabitEthernet0/2")


def test_an_aggregate_that_names_a_switch_is_a_gap_if_no_table_shows_its_members(tmp_path):
    files = configurations() | {f"{name}.txt": cdp(name) for name in WIRING}
    for near, far in (("left", "right"), ("right", "left")):
        bundle = f"interface Port-channel1|description to {far}|switchport mode trunk"
        member = "interface GigabitEthernet0/4|channel-group 1 mode active"
        files[f"{near}.cfg"] = switch(near, "", bundle, member)
    (finding,) = reviewed(folder(tmp_path, files)).findings
    assert finding.ports == ("left:GigabitEthernet0/4", "right:GigabitEthernet0/4")


@pytest.mark.parametrize(("hint", "cut"), [("to {}", False), ("spare", True)])
def test_no_cut_is_reported_that_a_cable_between_two_hints_would_mend(tmp_path, hint, cut):
    files = configurations(hint) | {"core.txt": cdp("core")}
    closed = "interface GigabitEthernet0/2|switchport trunk allowed vlan 1"
    files["core.cfg"] = switch("core", "", closed)
    kinds = {each.kind for each in reviewed(folder(tmp_path, files)).findings}
    assert kinds - {"incomplete"} == ({"vlan-cut-off"} if cut else set())


@pytest.mark.parametrize(("left", "differing"), [("01", []), ("09", ["left", "right"])])
def test_addresses_and_roles_come_from_saved_output(tmp_path, left, differing):
    outputs = {"left-stp.txt": tree(left, "Root", "Desg"), "right.txt": tree("05", "Root", "Altn")}
    folder(tmp_path, configurations("{} Gi0/{}") | outputs)
    assert resolve(str(tmp_path)).settings("right").mac == 5
    findings, _, compared, matching = reviewed(tmp_path)
    assert [(each.kind, *each.bridges) for each in findings] == [
        ("role-differs", name) for name in differing
    ]
    assert (compared, matching) == (4, 4 - len(differing))


def test_a_port_that_differs_in_many_vlans_is_one_finding(tmp_path):
    rows = tree("05", "Root", "Desg")
    outputs = {"right.txt": rows + rows.replace("VLAN0010", "VLAN0001"), "left.txt": tree("01")}
    (finding,), _, *counts = reviewed(folder(tmp_path, configurations("{} Gi0/{}") | outputs))
    assert finding.text.startswith("In VLANs 1,10, the real switch shows right:Gig")
    assert counts == [4, 2]


def test_differences_that_may_rest_on_one_guess_share_a_finding(tmp_path):
    rows = "VLAN0010\nGi0/1  Root FWD 4  128.1  P2p\nGi0/2  {} FWD 4  128.2  P2p\n"
    outputs = {"left-stp.txt": rows.format("Altn"), "right-stp.txt": rows.format("Desg")}
    (finding,), _, *counts = reviewed(folder(tmp_path, configurations("{} Gi0/{}") | outputs))
    assert (finding.bridges, counts) == (("left", "right"), [4, 2])
    assert finding.text.endswith("the unknown address of left and right.")


def test_outputs_that_disagree_are_not_compared(tmp_path):
    outputs = {"right-1.txt": tree("05", "Root", "Altn"), "right-2.txt": tree("05", "Root", "Desg")}
    outputs = {name: f"right#show spanning-tree\n{text}" for name, text in outputs.items()}
    assert reviewed(folder(tmp_path, configurations("{} Gi0/{}") | outputs)) == ([], [], 1, 1)


def test_a_result_that_rests_on_an_unknown_address_says_so(tmp_path):
    files = {
        name: text.replace("4096", "32768") for name, text in configurations("{} g0/{}").items()
    }
    (finding,) = reviewed(folder(tmp_path, files)).findings
    assert finding.kind == "root-by-address" and "address is not known" in finding.text
    version = "Base ethernet MAC Address       : 00:00:00:00:00:0{}\n"
    folder(tmp_path, {f"{name}.ver": version.format(9 - n) for n, name in enumerate(WIRING)})
    assert reviewed(tmp_path).findings[0].text.startswith("right is the root of VLAN 10 only by")


def test_a_router_on_a_trunk_is_a_gateway(tmp_path):
    router = ios(
        "r1",
        "spanning-tree mode pvst",
        "interface GigabitEthernet0/0|description core Gi0/4|no ip address",
        "interface GigabitEthernet0/0.10|encapsulation dot1Q 10|ip address 10.0.0.1 255.0.0.0",
    )
    trunk = "interface GigabitEthernet0/4|switchport trunk allowed vlan 20|switchport mode trunk"
    files = configurations("{} g0/{}") | {"core.cfg": switch("core", "", trunk), "r1.cfg": router}
    (finding,) = reviewed(folder(tmp_path, files)).findings
    assert (finding.severity, finding.ports) == ("error", ("core:GigabitEthernet0/4",))


@pytest.mark.parametrize(("trunks", "kinds"), [(1, []), (2, ["incomplete"])])
def test_a_lone_switchs_trunk_may_be_its_routers(tmp_path, trunks, kinds):
    router = ios(
        "r1",
        "interface GigabitEthernet0/0|no ip address",
        "interface GigabitEthernet0/0.10|encapsulation dot1Q 10|ip address 10.0.0.1 255.0.0.0",
    )
    ports = (f"interface GigabitEthernet0/{n}|switchport mode trunk" for n in range(trunks))
    found = reviewed(folder(tmp_path, {"r1.cfg": router, "s.cfg": ios("s", *ports)}))
    assert [each.kind for each in found.findings] == kinds


@pytest.mark.parametrize(("mode", "kinds"), [("access", []), ("trunk", ["incomplete"])])
def test_switches_with_only_routed_uplinks_lack_no_link(tmp_path, mode, kinds):
    ports = (
        "interface GigabitEthernet0/1|no switchport",
        f"interface GigabitEthernet0/2|switchport mode {mode}",
    )
    found = reviewed(folder(tmp_path, {f"{name}.cfg": ios(name, *ports) for name in "ab"}))
    assert [each.kind for each in found.findings] == kinds


def test_a_later_prompt_wins_over_a_typed_host_name(tmp_path):
    notes = (
        f"hostname other\nleft#show cdp neighbors\n{cdp('left')}vlan 7\nspanning-tree mode mst\n"
    )
    assert list(resolve(str(folder(tmp_path, {"notes.txt": notes}))).names()) == ["left"]


def test_import_marks_the_gaps_and_review_passes_nothing_unseen(tmp_path):
    files = configurations("to {}") | {"core.txt": cdp("core") + tree("ff")}
    path = folder(tmp_path / "in", files | {"fw.conf": "set system host-name fw\n"})
    result = spantree("import", path)
    assert "configuration of Juniper Junos: fw.conf" in result.stderr
    assert re.findall(r"(\w+):\n +# MISSING: mac", result.stdout) == ["left", "right"]
    assert result.stdout.count("# from CDP") == 2
    assert "left:GigabitEthernet0/2, said to lead to right, probably at Giga" in result.stdout
    (tmp_path / "out.yaml").write_text(result.stdout)
    assert load_network(tmp_path / "out.yaml") == resolve(str(path))
    answer = json.loads(spantree("review", path, "--json").stdout)
    assert [each["kind"] for each in answer["findings"]] == ["incomplete"]


@pytest.mark.parametrize(
    ("files", "named", "words"),
    [
        ({"a.log": "?\n\n" + log("core").replace("4096", "7")}, "", r"a\.log:11: '7' is not"),
        ({"a/s.cfg": switch("core"), "b/s.cfg": switch("core", "x")}, "", "holds one network"),
        ({"notes.txt": "nothing"}, "", "no configuration of a switch"),
        ({"a/lab.topo": "<topo/>"}, "", "eNSP project; name its file"),
        ({"lab.unl": "<lab/>"}, "", "lab.unl is a project of EVE-NG"),
        ({"a.cfg": switch("core")}, "a.cfg", "put it in a folder"),
        ({"a.conf": "set system host-name a\n"}, "a.conf", "configuration of Juniper Junos"),
        ({"a.pkt": b"\x9f\0\1"}, "a.pkt", "project of Packet Tracer"),
        ({"a.gns3": '{"topology": {}}'}, "a.gns3", "project of GNS3"),
        ({"a.yaml": "links: []\nnodes:\n  - node_definition: iosv\n"}, "a.yaml", "project of CML"),
        (
            {"a.yaml": "bridges:\n  s1:\n    comands: |\n      stp enable\n"},
            "a.yaml",
            "unknown key",
        ),
        ({"/".join("a" * 10): ""}, "", "limit of 8 levels"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_says_what_to_do(tmp_path, files, named, words):
    with pytest.raises(ConfigError, match=words):
        resolve(str(folder(tmp_path, files) / named))


@pytest.mark.parametrize(
    "output",
    [
        "Device-ID  Local Intrfce  Hldtme Capability  Platform  Port ID\n"
        "E1(SN9) Eth1/1 9 S N9K Eth1/2",
        "Device ID   Local Intf   Hold-time  Capability  Port ID\n"
        "E1.a-long-domain.exaGi1/1  120  B  Gi1/2",
        "Port  Neighbor Device ID  Neighbor Port ID  TTL\n---- ---\nEt1/1  E1  Ethernet1/2  120",
        "Local Intf  Neighbor Dev  Neighbor Intf  Exptime(s)\nGE1/1  E1  GE1/2  99",
        "Local Interface  Exptime(s)  Neighbor Interface  Neighbor Device\n"
        "10GE1/1  99  10GE1/2  E1",
        "Local Interface Chassis ID  Port ID  System Name\nXGE1/1  0000-0000-0001  GE1/2  E1",
        "System Name  Local Interface Chassis ID  Port ID\nE1  XGE1/1  0000-0000-0001  GE1/2",
        "Device ID: E1\nPlatform: a\nInterface: Ethernet1/1,  Port ID (outgoing port): Ethernet1/2",
        "Chassis id: 0000.0000.0001\nPort id: Eth1/2\nLocal Port id: Eth1/1\nSystem Name: E1",
        "GE1/0 has 0 neighbors\nGE1/1 has 1 neighbor(s):\nPort ID :GE1/2\nSystem name :E1",
        'Interface Et1/1 detected 1 LLDP neighbors:\n Port ID : "Et1/2"\n - System Name: "E1"',
        CDP + "E1     Fas 1/1     167     T S    WS-C3524-XFas 1/2",
    ],
    ids=range(12),
)
def test_each_systems_neighbours(output):
    (found,) = neighbours.read(output)
    assert (found.name[:2], found.port[-3:], found.far_port[-3:]) == ("E1", "1/1", "1/2")


@pytest.mark.parametrize(
    "output",
    [
        "CIST Bridge   :0    .4c1f-cc00-0001\n MSTID Port Role\n"
        "  1  GE0/0/1  ALTE  DISCARDING  NONE",
        "-------[MSTI 1 Global Info]-------\n Bridge ID  : 32768.4c1f-cc00-0001\n"
        "----[Port1(GigabitEthernet0/0/1)][DISCARDING]----\n Port role  : Alternate Port",
        "##### MST1  vlans mapped: 10\nBridge   address 4c1f.cc00.0001  priority 1\n"
        "Root  address 0000.0000.0002\nGi0/1  Altn BLK 20000  128.1  P2p",
        "System MAC address: 4c1f.cc00.0001\nMST1\nEt1  alternate  discarding 2000  128.1  P2p",
        "CIST Global Information:\n  CIST Bridge  :0.4c1f-cc00-0001\nMSTI 1 Port Information:\n"
        "  Port Name  :100GE1/0/1\n  Port State  :Discarding\n  Port Role  :Alternate Port",
        "VLANID BridgeID  HelloTime\n------\n    1 4097.4c1f-cc00-0001  2\n"
        "    1 100GE1/0/1  ALTE discarding  none  200 disable",
        " Bridge ID : 0.4c1f-cc00-0001\n----[MSTI 1][Port1(GigabitEthernet1/0/1)][DISCARDING]----\n"
        " Port role  : Alternate Port",
        " VLAN0001 is executing the rstp compatible Spanning Tree protocol\n"
        "  Bridge Identifier has priority 32768, sysid 1, address 4c1f.cc00.0001\n"
        " Port 4098 (port-channel3, vPC) of VLAN0001 is alternate blocking",
    ],
    ids=range(8),
)
def test_each_systems_address_and_roles(output):
    assert shown.address([output]) == "4c:1f:cc:00:00:01"
    assert [(each.tree, each.role) for each in shown.roles(output)] == [(1, "alternate")]
