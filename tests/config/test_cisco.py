"""Cisco IOS commands in a network file."""

from dataclasses import replace

import pytest

from controller.config import ConfigError, parse_network
from controller.config.commands.arguments import IOS_ARGUMENTS
from controller.config.commands.cisco_table import ANYWHERE, VIEWS
from controller.config.commands.grammar import expansions
from tests.config.devices import CISCO, bridge, carried, read, text, warnings
from tests.simulation.bench import Bench


def pvst(vlan, **keys):
    return {"mode": "pvst", "instances": {vlan: keys}}


BRIDGE = [
    ("spanning-tree mode rapid-pvst", {"mode": "pvst"}),
    ("en; conf t; span vlan 10 root prim; end; wr", pvst(10, priority=24576)),
    ("S1(config)#spanning vlan 10 root secondary diameter 3", pvst(10, priority=28672, diameter=3)),
    ("no spanning-tree vlan 10", pvst(10, enabled=False)),
    ("spanning-tree vlan 10 priority 0; no spanning-tree vlan 10 priority", {"mode": "pvst"}),
    ("spanning-tree vlan 1-4094 priority 4096", {"mode": "pvst", "priority": 4096}),
    (
        "spanning-tree vlan 2 hello-time 1; spanning-tree vlan 2 forward-time 9; "
        "span vl 2 max-age 9",
        pvst(2, timers={"hello": 1, "forward_delay": 9, "max_age": 9}),
    ),
    (
        "spanning-tree vlan 1 priority 0; spanning-tree mst 0-1 priority 4096; "
        "span mst max-hops 9; spanning-tree mode mst",
        {"priority": 4096, "instances": {1: {"priority": 4096}}, "max_hops": 9},
    ),
    (
        "spanning-tree mst configuration; name East; revision 2; instance 1 vlan 10-12, 20; "
        "no instance 1 vlan 11",
        {"region": {"name": "East", "revision": 2, "instances": {1: "10,12,20"}}},
    ),
    ("span mst conf; name a; exit; span mst conf; name b; abort", {"region": {"name": "a"}}),
    ("spanning-tree pathcost method short", {"cost_standard": "dot1d-1998"}),
    ("spanning-tree portfast edge bpduguard default", {"bpdu_protection": True}),
    ("spanning-tree portfast default", {"default_port": {"edge": True}}),
    ("spanning-tree loopguard default", {"default_port": {"loop_protection": True}}),
    ("spanning-tree transmit hold-count 3", {"default_port": {"transmit_limit": 3}}),
    *(
        (
            f"interface range {ports}; spanning-tree cost 5",
            {"ports": {n: {"cost": 5} for n in (1, 2, 4)}},
        )
        for ports in ("fa0/1-2,fa0/4", "FastEthernet 0/1 - 2 , f0/4", "f0/1-f0/2, f0/4")
    ),
    *(
        (lines, {"aggregates": {1: {"members": [1, 2], "trunk": "10"}}})
        for lines in (
            "int r g0/1-2; sw mo tr; sw tr al vl 10; channel-group 1 mode active",
            "int r g0/1-2; channel-group 1 mode on; sw mo tr; int po1; sw tr al vl 10",
            "interface Port-channel1; switchport mode trunk; switchport trunk allowed vlan 10; "
            "int r g0/1-2; switchport mode trunk; channel-group 1 mode desirable",
        )
    ),
    ("int f0/1; sw mo tr; span cost 5; channel-group 1 mode on; default int f0/1", {}),
]
PORT = [
    ("spanning-tree cost 5; spanning-tree port-priority 16", {"cost": 5, "priority": 16}),
    ("span mode mst; int f0/1; span mst 1 cost 5", {"instances": {1: {"cost": 5}}}),
    ("spanning-tree portfast", {"edge": True}),
    ("spanning-tree portfast edge; no spanning-tree portfast", {}),
    ("spanning-tree portfast; switchport mode trunk", {}),
    ("spanning-tree portfast trunk; switchport mode trunk", {"edge": True}),
    ("spanning-tree portfast disable", {"edge": False}),
    ("span bpduguard en; span bpdufilter en", {"bpdu_protection": True, "bpdu_filter": True}),
    ("spanning-tree guard loop; spanning-tree guard root", {"root_protection": True}),
    ("spanning-tree link-type shared", {"point_to_point": False}),
    ("switchport access vlan 10; switchport trunk native vlan 5", {"access": 10}),
    (
        "sw acc vl 9; sw tr enc dot1q; sw tr nat vl 5; sw tr al vl 5,10-12; sw tr al vl add 20; "
        "sw tr al vl rem 11; sw mo tr",
        {"trunk": "10,12,20", "native": 5},
    ),
    ("sw mo tr; switchport trunk allowed vlan except 2-4094", {"trunk": 1}),
    ("sw mo tr; sw tr al vl none; no switchport trunk allowed vlan", {}),
    ("switchport mode trunk; sh; no sh; speed 100", {"speed": 100}),
]


def settings_of(lines, **keys):
    settings = bridge(lines, **keys)
    ports = {number: replace(port, name=None) for number, port in settings.ports.items()}
    return replace(settings, ports={n: p for n, p in ports.items() if p != settings.default_port})


@pytest.mark.parametrize(
    ("lines", "keys"),
    [*BRIDGE, *((f"int f0/1; {lines}", {"ports": {1: keys}}) for lines, keys in PORT)],
)
def test_a_command_gives_the_same_settings_as_its_keys(lines, keys):
    assert settings_of(lines) == settings_of("", **keys)
    assert not [warning for warning in read(lines).warnings if "skipped" in warning]


def test_every_pattern_names_known_arguments_and_none_hides_another():
    for commands in VIEWS.values():
        forms = [tuple(f) for c in (*commands, *ANYWHERE) for f in expansions(c.pattern)]
        assert len(forms) == len(set(forms))
        assert {atom for form in forms for atom in form if atom[0] == "<"} <= IOS_ARGUMENTS.keys()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("spanning-tree vlan 1 priority 100", "steps of 4096"),
        ("span frob", "'frob' is not understood"),
        ("spanning-tree portfast trunk", "belongs in the interface view"),
        ("int f0/1; switchport mode trnk", "did you mean 'trunk'"),
        ("spanning-tree mode mst; int range f0/4-1", "runs upwards"),
    ],
)
def test_errors(lines, words):
    with pytest.raises(ConfigError, match=words):
        read(lines)


def test_root_primary_goes_below_the_best_other_bridge():
    primary = {"commands": "spanning-tree vlan 10,20 root primary"}
    bridges = {"s1": primary, "s2": pvst(10, priority=16384), "s3": primary}
    network = parse_network({"bridges": bridges})
    found = [network.settings(s).instances[v].priority for s in ("s1", "s3") for v in (10, 20)]
    assert found == [12288, 24576, 8192, 20480]


def test_a_devices_own_defaults():
    settings = bridge(f"{CISCO}spanning-tree mode mst", root="secondary")
    assert (settings.priority, settings.region.name, settings.shutdown_interval) == (28672, "", 0)
    interval, cause = "errdisable recovery interval 60", "errdisable recovery cause bpduguard"
    orders = (interval, cause, f"{interval}; {cause}", f"{cause}; {interval}")
    assert [bridge(CISCO + lines).shutdown_interval for lines in orders] == [0, 300, 60, 60]
    guarded = bridge(f"{CISCO}spanning-tree loopguard default; interface Fa0/1;  span portfast")
    assert (guarded.port(1).loop_protection, guarded.port(2).loop_protection) == (False, True)
    assert carried(bridge(f"{CISCO}int f0/1;  sw acc vl 5;  sw voice vl 7").port(1)) == "5,7"


def test_a_list_of_very_many_vlans_spares_those_with_their_own_line():
    lines = f"{CISCO}spanning-tree vlan 10 priority 0; spanning-tree vlan 1-9,11-1005 priority 8192"
    trees = bridge(f"{lines}; vlan 20,2000").instances
    assert [trees[vlan].priority for vlan in (1, 10, 20)] == [8192, 0, 8192]
    assert 2000 not in trees and warnings(lines) == []


def test_a_range_means_the_vlans_that_exist_anywhere_in_the_network():
    off = {"commands": text(f"{CISCO}no spanning-tree vlan 2-1001")}
    settings = parse_network({"bridges": {"s1": off, "s2": {"vlans": "30,2000"}}}).settings("s1")
    assert settings.enabled and {n: t.enabled for n, t in settings.instances.items()} == {30: False}
    assert bridge(f"{CISCO}spanning-tree vlan 1-1005 priority 0; vlan 30").priority == 0


@pytest.mark.parametrize("second", ["300-400", ",".join(map(str, range(300, 900, 2)))])
def test_trunks_may_allow_more_vlans_than_can_have_trees(second):
    trunks = (
        f"interface Gi0/{n};  sw mo tr;  sw tr al vl {v}" for n, v in ((1, "1-200"), (2, second))
    )
    settings = bridge(f"{CISCO}vlan 10; {'; '.join(trunks)}")
    assert (settings.pvst_vlans, carried(settings.port(1))) == (1 << 1 | 1 << 10, "1-200")


def test_the_body_of_a_macro_is_not_run():
    lines = f"{CISCO}int f0/1; macro name desk; spanning-tree portfast; @; spanning-tree mode mst"
    assert (bridge(lines).mode, bridge(lines).port(1).edge, warnings(lines)) == ("mstp", None, [])


def pair(near, far, ports=("Fa0/1",)):
    sides = {"s1": near, "s2": far}
    start = f"{CISCO}interface range {','.join(ports)}; "
    return {
        "bridges": {name: {"commands": text(start + lines)} for name, lines in sides.items()},
        "links": [[f"s1:{port}", f"s2:{port}"] for port in ports],
    }


@pytest.mark.parametrize(
    ("near", "far", "trunk"),
    [
        ("", "", False),
        ("", "switchport mode trunk", True),
        ("", "switchport mode dynamic desirable", True),
        ("", "switchport mode trunk; switchport nonegotiate", False),
        ("switchport mode dynamic desirable", "switchport mode access", False),
        ("channel-group 1 mode on", "switchport mode trunk; channel-group 1 mode on", True),
    ],
)
def test_a_dynamic_port_negotiates_a_trunk(near, far, trunk):
    network = parse_network(pair(near, far))
    for each in (network, network.for_lab()):
        assert carried(each.settings("s1").port(1)) == ("1-4094" if trunk else "1")


@pytest.mark.parametrize(("kind", "cost"), [("Et", 56), ("Fa", 12), ("Gi", 3)])
def test_a_port_channel_costs_by_its_total_speed(kind, cost):
    lines = "channel-group 1 mode on"
    s2 = Bench(pair(lines, lines, (f"{kind}0/1", f"{kind}0/2"))).bridge("s2")
    assert (s2["trees"]["1"]["root_path_cost"], s2["ports"]["1"]["name"]) == (cost, "Port-channel1")


def test_a_saved_global_line_may_follow_a_port_whose_commands_start_alike():
    lines = f"{CISCO}interface Gi0/1;  switchport mode trunk; !; {{}}no spanning-tree vlan 10; end"
    assert not bridge(lines.format("")).instances[10].enabled
    with pytest.raises(ConfigError, match="incomplete"):
        bridge(lines.format(" "))
