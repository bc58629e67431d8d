"""From keys to settings: inheritance, shorthands, wiring and changes."""

from dataclasses import fields

import pytest

from controller.config import ConfigError, Host, Network, load_network, parse_network, save_network
from controller.protocol import vlans
from controller.protocol.settings import (
    BridgeSettings,
    Membership,
    PortSettings,
    PortTreeSettings,
    Region,
    Timers,
    TreeSettings,
)
from tests import shared


def settings(defaults=None, **keys):
    return parse_network({"defaults": defaults, "bridges": {"s1": keys}}).settings("s1")


def test_an_unlisted_switch_runs_on_the_defaults():
    assert Network().settings("s5", 0xAB << 48 | 5) == BridgeSettings("s5", mac=5)
    assert parse_network({"defaults": {"mode": "rstp"}}).settings("s5", 5).mode == "rstp"


def test_every_field_has_a_key():
    port = {
        **dict.fromkeys(["shutdown", "digest_snooping", "routed"], True),
        **dict.fromkeys(["no_agreement_check", "bpdu_protection"], False),
        "bpdu_filter": True,
        **dict.fromkeys(["root_protection", "role_restriction", "tc_restriction"], True),
        "name": "up",
        "enabled": False,
        "cost": 5,
        "priority": 16,
        "speed": "1G",
        "edge": True,
        "point_to_point": False,
        "transmit_limit": 3,
        "compliance": "legacy",
        "access": 10,
        "instances": {10: {"cost": 7}},
        "members": [1, 2],
        "active_member": 2,
    }
    bridge = settings(
        **dict.fromkeys(["bpdu_protection", "pvst_bpdu_protection", "tc_snooping"], True),
        **dict.fromkeys(["digest_snooping", "ignore_pvid_inconsistency"], True),
        **dict.fromkeys(["enabled", "accelerate", "interlock", "tc_protection"], False),
        mode="pvst",
        priority=8192,
        instances={10: {"enabled": False}},
        region={"name": "east"},
        timers={"hello": 1},
        timer_factor=3,
        max_hops=7,
        cost_standard="legacy",
        mac_ageing=60,
        shutdown_interval=0,
        port_log="0,10",
        traps=["tc"],
        trap_receiver="127.0.0.1",
        trap_community="lab",
        default_port={"transmit_limit": 5},
        ports={1: {"shutdown": True}, 3: {"loop_protection": True}},
        aggregates={1: port},
    )

    def unset(value, default):
        return [f.name for f in fields(value) if getattr(value, f.name) == getattr(default, f.name)]

    assert unset(bridge, BridgeSettings("", 0)) == ["vendor"]
    assert settings(vendor="h3c").vendor == "h3c"
    assert unset(bridge.port(1), PortSettings()) == ["loop_protection"]
    assert bridge.port(3) == PortSettings(loop_protection=True, transmit_limit=5)
    assert (bridge.port_log, bridge.tc_protection) == ({0, 10}, None)
    assert (bridge.trap_receiver, bridge.port(1).speed) == (("127.0.0.1", 162), 1_000_000)


@pytest.mark.parametrize(("mode", "on"), [("stp", False), ("rstp", True), ("mstp", True)])
def test_look_ahead_is_on_except_in_stp_mode(mode, on):
    assert settings(mode=mode).accelerate is on


def test_a_bridge_inherits_key_by_key_but_a_vlan_map_whole():
    defaults = {"region": {"name": "east", "instances": {1: 10, 2: 20}}, "timers": {"hello": 1}}
    bridge = settings(defaults, region={"instances": {1: "10,20"}}, timers={"max_age": 10})
    assert bridge.region == Region("east", 0, {1: vlans.of([10, 20])})
    assert bridge.timers == Timers(1, 15, 10)


def test_a_key_hides_an_inherited_way_of_saying_the_same():
    assert settings({"priority": 8192}, root="secondary").priority == 4096
    assert settings({"root": "primary"}, priority=8192).priority == 8192
    assert settings({"priority": 8192}, priority=None).priority == 32768
    bridge = settings(default_port={"access": 10}, ports={1: {"trunk": 20}})
    assert bridge.port(1).membership == Membership(1, 1 << 20, 0)


def test_diameter_derives_valid_timers():
    assert settings(diameter=7).timers == Timers()
    assert settings(diameter=2).timers == Timers(2, 7, 10)
    assert settings(diameter=3, timers={"hello": 1}).timers == Timers(1, 9, 12)


def test_a_vlan_inherits_from_its_bridge_and_port_but_an_instance_does_not():
    keys = {
        "priority": 8192,
        "instances": {10: {"enabled": True}},
        "ports": {1: {"cost": 5, "instances": {10: {"priority": 16}}}},
    }
    pvst, mstp = settings(mode="pvst", **keys), settings(**keys)
    assert (pvst.instances[10], mstp.instances[10]) == (TreeSettings(8192), TreeSettings())
    assert pvst.port(1).instances[10] == PortTreeSettings(5, 16)
    assert mstp.port(1).instances[10] == PortTreeSettings(None, 16)


def test_instance_0_is_the_common_tree():
    bridge = settings(instances={0: {"priority": 0}}, ports={1: {"instances": {0: {"cost": 5}}}})
    assert (bridge.priority, bridge.instances, bridge.port(1).cost) == (0, {}, 5)


@pytest.mark.parametrize(
    ("keys", "pvid", "carried", "untagged"),
    [
        ({}, 1, "1-4094", "1"),
        ({"access": 10}, 10, "10", "10"),
        ({"trunk": "10,20"}, 1, "10,20", ""),
        ({"trunk": "10,20", "native": 5}, 5, "5,10,20", "5"),
        ({"trunk": "10,20", "pvid": 5}, 5, "10,20", ""),
        ({"native": 5}, 5, "1-4094", "5"),
        ({"hybrid": {"pvid": 10, "tagged": 30, "untagged": [10, 20]}}, 10, "10,20,30", "10,20"),
        ({"hybrid": {"pvid": 10, "tagged": 30}}, 10, "10,30", "10"),
    ],
)
def test_link_types(keys, pvid, carried, untagged):
    port = settings(ports={1: keys}).port(1).membership
    assert (port.pvid, vlans.text(port.carried)) == (pvid, carried)
    assert (vlans.text(port.untagged), port.access) == (untagged, "access" in keys)


def test_an_aggregate_is_one_port_whichever_members_are_shut():
    bridge = settings(aggregates={7: {"members": "1-3", "cost": 9}}, ports={1: {"shutdown": True}})
    assert bridge.ports == {
        1: PortSettings(name="Eth-Trunk7", cost=9, members=(1, 2, 3), shut_members=(1,)),
    }


def test_too_many_untagged_vlans_are_refused():
    with pytest.raises(ConfigError, match="4094 VLANs untagged; the limit is 256"):
        settings(ports={1: {"hybrid": {"untagged": "all"}}})


def test_pvst_has_a_tree_for_each_vlan_named_anywhere():
    ports = {1: {"access": 3}, 2: {"trunk": "4-5", "native": 6}, 3: {"trunk": "2 to 4094"}}
    bridges = {"s1": {"mode": "pvst", "instances": {7: {"priority": 0}}}, "s2": {"ports": ports}}
    hosts = {"h1": {"at": "s3", "vlan": 8}}
    network = parse_network({"defaults": {"vlans": 2}, "bridges": bridges, "hosts": hosts})
    assert vlans.text(network.settings("s1").pvst_vlans) == "1-8"


def test_datapath_ids_come_from_names_or_are_the_lowest_free():
    network = parse_network({"bridges": {"core": {"dpid": "0x10"}}, "links": [["a", "sw1"]]})
    assert {name: network.dpid(name) for name in network.names()} == {"core": 16, "a": 2, "sw1": 1}
    assert (network.name_of(16), network.name_of(3)) == ("core", None)


def test_ends_without_a_port_take_the_next_free_one():
    network = parse_network(
        {"links": [["s1", "s2"], ["s1:1", "s2:3", "s2"]], "hosts": {"h1": "s2", "h2": "s1:3"}}
    )
    assert network.wiring().links == ((("s1", 2), ("s2", 1)), (("s1", 1), ("s2", 3), ("s2", 2)))
    assert network.wiring().hosts == {"h1": Host("s2", 4), "h2": Host("s1", 3)}


def test_a_lab_spells_out_what_the_wiring_implies():
    network = parse_network(
        {
            "bridges": {"s1": {"ports": {8: {"edge": False, "access": 30}}}},
            "links": [["s1", "s2", "s3"]],
            "hosts": {"h1": {"at": "s1:9", "vlan": 10}, "h2": "s1:8"},
        }
    )
    assert network.settings("s1").port(9) == PortSettings()
    lab = network.for_lab()
    ports = lab.settings("s1").ports
    assert (ports[1].point_to_point, ports[8].edge, ports[9].edge) == (False, False, True)
    assert (ports[9].membership.pvid, lab.wiring().hosts["h2"].vlan) == (10, 30)
    assert lab.for_lab() == lab


def test_a_patch_gives_a_new_network_and_null_removes():
    before = parse_network({"defaults": {"max_hops": 9}, "bridges": {"s1": {"max_hops": 5}}})
    after = before.patched("s1", {"max_hops": None, "ports": {"2": {"cost": "7"}}})
    assert (after.settings("s1").max_hops, after.settings("s1").port(2).cost) == (9, 7)
    assert before.settings("s1").max_hops == 5
    assert before.patched("edge", {"root": "primary"}, dpid=77).name_of(77) == "edge"


def test_patching_the_cost_standard_resets_the_other_costs():
    before = parse_network({"bridges": {"s1": {"ports": {1: {"cost": 300_000}}}}})
    after = before.patched("s1", {"cost_standard": "legacy", "ports": {2: {"cost": 5}}})
    assert [after.settings("s1").port(number).cost for number in (1, 2)] == [None, 5]


@pytest.mark.parametrize("patch", [{"commands_file": "x.cfg"}, {"priority": 1}, {"x": 1}, [1]])
def test_a_bad_patch_is_refused(patch):
    with pytest.raises(ConfigError, match=r"bridges\.s1"):
        Network().patched("s1", patch)


def test_the_shared_networks_load_and_read_back(tmp_path):
    for index, case in enumerate(shared.cases().values()):
        network = parse_network(case["network"]).for_lab()
        save_network(network, path := tmp_path / ("n.yaml" if index % 2 else "n.json"))
        assert load_network(path) == network
