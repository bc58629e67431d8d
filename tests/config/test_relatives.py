"""Cisco NX-OS and Arista EOS, and the systems that are refused."""

import pytest

from controller.config import ConfigError, parse_network
from controller.config.commands.arguments import IOS_ARGUMENTS
from controller.config.commands.grammar import expansions
from controller.config.commands.relatives import VIEWS
from tests.config.devices import CISCO, HUAWEI, bridge, carried, read, text, warnings
from tests.simulation.bench import Bench

NXOS = "version 9.3(8) Bios:version; hostname A; feature lacp; "
EOS = "! device: A (vEOS, EOS-4.30.1F); !; hostname A; !; "


def test_every_pattern_names_known_arguments():
    commands = [each for views in VIEWS.values() for view in views.values() for each in view]
    atoms = {atom for each in commands for form in expansions(each.pattern) for atom in form}
    assert {atom for atom in atoms if atom[0] == "<"} <= IOS_ARGUMENTS.keys()


@pytest.mark.parametrize(
    ("start", "port", "mode", "cost"),
    [
        (NXOS, "Eth1/1", "pvst", 2),
        (f"{NXOS}interface Ethernet1/1;   speed 1000; ", "Eth1/1", "pvst", 4),
        (f"{NXOS}spanning-tree mode mst; ", "Eth1/1", "mstp", 2000),
        (EOS, "Et1", "mstp", 2000),
        (f"{EOS}spanning-tree mode rapid-pvst; ", "Et1", "pvst", 2000),
        (f"{EOS}interface Ethernet1;    speed forced 1000full; ", "Et1", "mstp", 20000),
    ],
)
def test_modes_and_costs_by_default(start, port, mode, cost):
    keys = {"commands": text(start)}
    document = {"bridges": {"s1": keys, "s2": keys}, "links": [[f"s1:{port}", f"s2:{port}"]]}
    s2 = Bench(document).bridge("s2")
    (root_port,) = next(iter(s2["trees"].values()))["ports"].values()
    assert (s2["mode"], root_port["role"], root_port["cost"]) == (mode, "root", cost)


@pytest.mark.parametrize(
    ("lines", "vendor"),
    [
        ("!; hostname a; !; interface Ethernet1;    switchport mode trunk; !", "arista"),
        ("!; hostname a; !; interface Ethernet1/0;    switchport mode trunk; !", "cisco"),
        (f"{EOS}hardware tcam;    feature acl port;    feature pbr;    feature qos", "arista"),
        ("conf t; interface Ethernet1/1; spanning-tree port type edge; exit", "nxos"),
    ],
)
def test_which_system_wrote_it(lines, vendor):
    assert read(lines).vendor("s1") == vendor


def test_the_key_cisco_covers_nx_os():
    assert read(NXOS, vendor="cisco").vendor("s1") == "nxos"


@pytest.mark.parametrize(
    ("lines", "routed"),
    [
        ("interface Ethernet1/1;   switchport; interface Ethernet1/2", [False, True]),
        ("interface Ethernet1/1; interface Ethernet1/2;   no switchport", [False, True]),
        ("no system default switchport; interface Ethernet1/1", [True, True]),
    ],
)
def test_whether_a_nexus_starts_its_ports_routed(lines, routed):
    assert [bridge(NXOS + lines).port(n).routed for n in (1, 2)] == routed


def test_nx_os_port_types():
    kinds = ("edge", "edge trunk", "network")
    ports = "; ".join(
        f"interface Ethernet1/{n};   switchport mode trunk;   spanning-tree port type {kind}"
        for n, kind in enumerate(kinds, 1)
    )
    settings = bridge(f"{NXOS}spanning-tree port type edge bpduguard default; {ports}")
    assert [settings.port(n).edge for n in (1, 2, 3)] == [None, True, False]
    assert settings.bpdu_protection


def test_eos_commands():
    settings = bridge(f"{EOS}spanning-tree root primary; spanning-tree hello-time 1000")
    assert (settings.priority, settings.timers.hello, settings.region.name) == (8192, 1, "")
    assert not bridge(f"{EOS}spanning-tree mode none").enabled
    per_vlan = f"{EOS}spanning-tree mode rapid-pvst; no spanning-tree vlan-id 4094"
    assert not bridge(per_vlan).instances[4094].enabled
    assert (
        bridge(f"{EOS}banner login; spanning-tree is on; EOF; spanning-tree mode rstp").mode
        == "rstp"
    )


def test_a_trunk_group_keeps_its_vlans_from_other_trunks():
    trunk = "interface Ethernet{};    switchport mode trunk; "
    lines = f"{EOS}vlan 4093-4094;    trunk group peer; !; {trunk.format(1)}{trunk.format(2)}"
    settings = bridge(f"{lines}   switchport trunk group peer")
    assert [carried(settings.port(n)) for n in (1, 2)] == ["1-4092", "1-4094"]


def test_an_eos_phone_trunk_carries_its_two_vlans():
    lines = "trunk native vlan 110", "phone vlan 120", "phone trunk tagged", "mode trunk phone"
    port = bridge(
        f"{EOS}interface Ethernet1" + "".join(f";    switchport {each}" for each in lines)
    ).port(1)
    assert (carried(port), port.membership.pvid) == ("110,120", 110)


@pytest.mark.parametrize("far", [NXOS, EOS])
def test_neither_negotiates_a_trunk(far):
    bridges = {
        "s1": {"commands": text(f"{CISCO}interface Gi0/1;  switchport mode dynamic desirable")},
        "s2": {"commands": text(f"{far}interface Ethernet1/1;  switchport mode trunk")},
    }
    network = parse_network({"bridges": bridges, "links": [["s1:Gi0/1", "s2:Eth1/1"]]})
    assert carried(network.settings("s1").port(1)) == "1"


@pytest.mark.parametrize(
    ("start", "line", "name"), [(NXOS, "vpc 7", "vPC"), (EOS, "mlag 7", "MLAG")]
)
def test_multi_chassis_aggregation_is_named(start, line, name):
    lines = f"{start}interface Port-Channel7;   {line}"
    assert f"Spantree lacks {name};" in warnings(lines)[0]
    assert read(lines).keys("s1")["aggregates"][7]["multi_chassis"]


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("set system host-name a; set protocols rstp interface all", "Juniper Junos"),
        ("!; !Version ArubaOS-CX 10.08; hostname a; !; vlan 10", "Aruba AOS-CX"),
        ("!! IOS XR Configuration 7.1; !; hostname a; !; end", "Cisco IOS XR"),
        ("!; version RGOS 10.4(3); hostname a; !; spanning-tree mode mstp", "Ruijie"),
        ('hostname "a"; !; netservice svc-dns udp 53; !; vlan 10; !', "ArubaOS"),
        ("SYSTEM CONFIG FILE ::= BEGIN; spanning-tree mst configuration; interface g1", "Netgear"),
        ("!; hostname a; !; interface GigaEthernet0/1;  switchport pvid 5; !", "FS FSOS"),
        ("no cli default prefix-modes enable;    vlan 10", "NVIDIA Onyx"),
        ("!; vlan 7 name a;  router-interface ve 7; !; interface ve 7; !", "Extreme or Brocade"),
        ("net vlan inside {;     tag 10; }", "F5"),
        ("; ".join(["vlan 10", *(f"radio {n} power 5" for n in range(20))]), "an unknown system"),
        ("!; hostname a; !; interface 0/1;  no shutdown; !", "an unknown system"),
        ("; ".join(f"bridge br{n} priority 0" for n in range(20)), "an unknown system"),
    ],
)
def test_another_system_is_refused(lines, name):
    with pytest.raises(ConfigError, match=f"configuration of {name}"):
        read(lines)


def test_a_long_list_of_vlans_is_no_other_system():
    lines = "; ".join(f"vlan {n};  name floor-{n}; !" for n in range(2, 22))
    assert read(lines).keys("s1")["vlans"] == "2-21"


@pytest.mark.parametrize(
    "lines",
    [
        f"{HUAWEI}interface Vlanif10;  ip address 10.0.0.2 255.255.255.0; "
        " vrrp vrid 1 virtual-ip 10.0.0.1;  vrrp vrid 1 priority 120",
        "int vlanif 10; ip add 10.0.0.2 24; vrrp vrid 1 vir 10.0.0.1; vrrp vrid 1 pri 120",
        f"{CISCO}interface Vlan10;  ip address 10.0.0.2 255.255.255.0;  standby version 2; "
        " ip address 10.9.0.2 255.255.255.0 secondary;  standby 1 ip 10.0.0.1; "
        " standby 1 priority 120; !; router ospf 1;  priority 5",
        f"{NXOS}interface Vlan10;   no shutdown;   ip address 10.0.0.2/24;   hsrp 1; "
        "    priority 120;     ip 10.0.0.1",
        f"{EOS}interface Vlan10;    ip address 10.0.0.2/24;    vrrp 1 priority-level 120; "
        "   vrrp 1 ipv4 10.0.0.1",
    ],
)
def test_a_vlan_interface_is_kept_with_its_virtual_router(lines):
    group = {"ip": "10.0.0.1", "priority": 120}
    kept = {10: {"ip": "10.0.0.2/24", "virtual_routers": {1: group}}}
    assert read(lines).keys("s1")["vlan_interfaces"] == kept
