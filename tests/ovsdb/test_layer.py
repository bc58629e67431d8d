"""From a database's rows to a bridge's settings, with no Open vSwitch."""

import pytest
import yaml

from controller.config import ConfigError, Network, parse_network
from controller.fabric.fabric import Fabric
from controller.ovsdb import targets
from controller.ovsdb.layer import Layer
from controller.ovsdb.rows import COLUMNS
from controller.ovsdb.setups import setups
from controller.protocol.ports import Interface
from controller.protocol.settings import OWN_PORT, Timers
from controller.runtime import Runtime
from topologies.lab.carrying_over import file_lines


def row(table, **columns):
    return dict.fromkeys(COLUMNS[table], []) | {"other_config": {}} | columns  # noqa: RUF024


def setup_of(ports=None, mirror=None, **columns):
    """`ports` has each port's columns by its number, or by a bond's numbers."""
    tables = {table: {} for table in COLUMNS}
    for numbers, own in (ports or {}).items():
        listed = list(numbers) if isinstance(numbers, tuple) else [numbers]
        for number in listed:
            tables["Interface"][number] = row("Interface", ofport=number) | own
        name = f"p{listed[0]}"
        tables["Port"][name] = row("Port", name=name, interfaces=listed) | own
    if mirror:
        tables["Mirror"]["m"] = row("Mirror", name="spy", output_port=mirror)
    links = {"ports": list(tables["Port"]), "mirrors": list(tables["Mirror"]), "controller": "c"}
    tables["Bridge"]["b"] = row("Bridge", name="br0", datapath_id="00ab", **links, **columns)
    return setups(tables)["b"]


def layered(setup, reported=None, **keys):
    network = parse_network({"bridges": {"br0": {"dpid": 0xAB, **keys}}})
    return Layer(setup, network.settings("br0"), network.keys("br0"), reported or {})


def other(**keys):
    return {"other_config": {key.replace("_", "-"): str(value) for key, value in keys.items()}}


def test_the_trees_settings_are_taken_and_rounded_as_open_vswitch_does():
    port = other(rstp_path_cost=77, rstp_port_priority=33, rstp_port_admin_edge="true")
    bridge = other(rstp_priority="0x1fff", stp_priority=1, rstp_address="02:00:00:00:00:07")
    bridge["other_config"] |= {"rstp-max-age": "10", "stp-hello-time": "1", "mac-aging-time": "60"}
    ports = {1: port, 2: other(rstp_enable="false", rstp_admin_p2p_mac=0), 3: {"type": "internal"}}
    layer = layered(setup_of(ports, **bridge))
    settings, (first, second, third) = layer.settings, map(layer.settings.port, ports)
    assert (settings.priority, settings.mac, settings.mac_ageing) == (4096, 0x020000000007, 60)
    assert settings.timers == Timers(1, 15, 10) and settings.fixed_horizon
    assert (first.cost, first.priority, first.edge) == (77, 32, True)
    assert (second.enabled, second.point_to_point, third.edge) == (False, False, True)
    assert not layer.not_honoured and settings.port(9) == settings.default_port
    assert "priority (other_config:rstp-priority=0x1fff)" in layer.origins(None)[0]


def test_a_classic_cost_is_weighed_against_classic_defaults():
    assert layered(setup_of({1: other(stp_path_cost=100)})).settings.cost_standard == "dot1d-1998"
    mixed = setup_of({1: other(stp_path_cost=100), 2: other(rstp_path_cost=100)})
    assert layered(mixed).settings.cost_standard == "dot1t"


def test_the_users_keys_win_one_by_one_and_explain_says_so():
    ports = {1: {"tag": 10, **other(rstp_path_cost=5)}, 2: {"tag": 20}}
    setup = setup_of(ports, **other(rstp_priority=4096, rstp_max_age=10))
    layer = layered(setup, root="secondary", timers={"hello": 1}, ports={1: {"trunk": "7"}})
    assert layer.settings.timers == Timers(1, 15, 10)
    assert layer.settings.port(1).membership.carried == 1 << 7 and layer.settings.port(1).cost == 5
    assert layer.settings.port(2).membership.pvid == 20
    taken, overridden = layer.origins(1)
    assert "rstp-path-cost=5" in taken and "tag=10" in overridden and "network file" in overridden
    assert layered(setup, priority=None).settings.priority == 32768


def test_a_port_that_is_not_listed_yet_stays_out_only_where_it_could_leak():
    assert layered(setup_of({1: {"tag": 10, "ofport": []}})).settings.port(1).routed
    assert not layered(setup_of({1: {"tag": 10}, 2: {}})).settings.port(2).routed
    assert not layered(setup_of({1: {}})).settings.port(2).routed


def test_a_bond_is_an_aggregate_with_its_members_keys_unless_the_user_has_one():
    lacp = {"lacp": "active", "tag": 10}
    fallback = {"lacp": "active", "bond_active_slave": "aa", **other(lacp_fallback_ab="true")}
    setup = setup_of({(3, 4): lacp, (5, 6): fallback, (7, 8): fallback | {"lacp_current": True}})
    settings = layered(setup, ports={4: {"edge": True}}).settings
    bond = settings.port(3)
    assert (bond.members, bond.name, bond.edge, bond.membership.pvid) == ((3, 4), "p3", True, 10)
    assert [settings.port(n).active_member for n in (3, 5, 7)] == [None, "aa", None]
    own = layered(setup, aggregates={1: {"members": [2, 3, 4]}}).settings.port(2)
    assert (own.members, own.membership.pvid) == ((2, 3, 4), 10)


def test_a_speed_is_taken_where_openflow_has_it_wrong():
    setup = setup_of({n: {"link_speed": 25 * 10**9} for n in (1, 2)})
    reported = {1: Interface("a", True, 0), 2: Interface("b", True, 25_000_000)}
    settings = layered(setup, reported).settings
    assert (settings.port(1).speed, settings.port(2).speed) == (25_000_000, None)


@pytest.mark.parametrize(
    ("bridge", "port", "named"),
    [
        ({"mirror": "p1"}, {}, "the mirror spy"),
        ({"mcast_snooping_enable": True}, {}, "mcast_snooping_enable"),
        ({"flood_vlans": [5, 6]}, {}, "flood_vlans=5-6"),
        (other(forward_bpdu="true"), {}, "forward-bpdu"),
        (other(rstp_priority="high"), {}, "rstp-priority=high is not honoured: 'high' is not"),
        (other(rstp_forward_delay=4), {}, "Max Age is 20 s"),
        ({}, {"vlan_mode": "dot1q-tunnel", "tag": 9}, "dot1q-tunnel tag=9 on port p1"),
        ({}, {"tag": 4095}, "tag=4095"),
        ({}, {"bond_mode": "balance-slb"}, "balance-slb"),
        ({}, other(rstp_port_num=7), "rstp-port-num=7"),
        ({}, other(rstp_path_cost=-1), "rstp-path-cost=-1"),
    ],
)
def test_what_is_not_honoured_is_named(bridge, port, named):
    (text,) = layered(setup_of({(1, 2): port}, **bridge)).not_honoured
    assert named in text


@pytest.mark.parametrize(
    "columns",
    [
        {"tag": 10},
        {"trunks": [10, 20]},
        {"trunks": [0, 10]},
        {"trunks": [1, 10]},
        {"vlan_mode": "native-untagged", "tag": 5},
        {"vlan_mode": "native-untagged", "tag": 5, "trunks": [10]},
        {"vlan_mode": "native-tagged", "tag": 5, "trunks": [10]},
        {"vlan_mode": "access"},
        {"tag": 4095},
    ],
    ids=str,
)
def test_the_lines_for_the_file_give_the_same_settings(columns):
    port = columns | other(rstp_path_cost=9, rstp_port_auto_edge="false")
    ports = {5000: port, (2, 3): port | {"lacp": "active"}, (6, 7): {}, OWN_PORT: columns}
    setup = setup_of(ports, **other(rstp_priority=8192, rstp_max_age=10, hwaddr="02:0:0:0:0:9"))
    read = layered(setup).settings
    written = parse_network(yaml.safe_load("\n".join(file_lines([setup])))).settings("br0")

    def essence(settings):
        ports = [settings.port(number) for number in (5000, 2, 6, OWN_PORT)]
        memberships = [(m.pvid, m.carried, m.untagged) for m in (p.membership for p in ports)]
        own = [(port.cost, port.edge, port.members, port.active_member is None) for port in ports]
        return settings.priority, settings.mac, settings.timers, memberships, own

    assert essence(written) == essence(read)
    assert read.port(5000).membership != read.port(6).membership


def test_bridges_of_one_name_get_names_that_can_be_told_apart():
    fabric = Fabric()
    runtime = Runtime(fabric, Network(), None, lambda: None)
    for dpid in 0x32536979BA46, 0x1E0000007C01, 0x2F0000007C01:
        fabric.connect(dpid, runtime.settings_for(dpid, "br0"), {})
    assert list(fabric.bridges) == ["br0", "br0-7c01", "br0-2f0000007c01"]


def test_targets_are_read_as_ovs_vsctl_takes_them(monkeypatch):
    monkeypatch.setenv("OVS_RUNDIR", "/somewhere")
    monkeypatch.setenv(targets.VARIABLE, " unix:db.sock, TCP:127.0.0.1,ssl:[::1]:7,")
    assert targets.named() == ["unix:/somewhere/db.sock", "tcp:127.0.0.1:6640", "ssl:[::1]:7"]
    assert targets.local() == "unix:/somewhere/db.sock"
    for text in "tcp:6640", "ptcp:6640", "127.0.0.1", "tcp:127.0.0.1:70000", "unix:", "off,unix:a":
        monkeypatch.setenv(targets.VARIABLE, text)
        with pytest.raises(ConfigError, match=r"SPANTREE_OVSDB: .* is not allowed"):
            targets.named()
