"""Huawei and H3C devices display as those switches do; VLANs, interfaces and `| include`."""

import re
from pathlib import Path

import pytest

from controller import console
from controller.config import load_network, parse_network

EXAMPLE = Path(__file__).parents[2] / "examples" / "three-vendors.yaml"


@pytest.fixture
def device(open_terminal):
    def device(vendor, **defaults):
        def at(bridge, port):
            return f"{bridge}:GigabitEthernet{int(vendor == 'h3c')}/0/{port}"

        pairs = [("s1", 1, "s2", 1), ("s1", 2, "s3", 1), ("s2", 2, "s3", 2)]
        network = {
            "defaults": {"vendor": vendor, **defaults},
            "bridges": {"s1": {"root": "primary", "mac": "4c1f-cc00-0001"}},
            "links": [[at(*pair[:2]), at(*pair[2:])] for pair in pairs],
        }
        return open_terminal(parse_network(network))

    return device


def fields(text):
    return {name.strip(): value for name, value in re.findall(r"(?m)^([^:\n]+): ?(.*)", text)}


def test_huawei_in_stp_mode_discards_and_has_the_fields_of_the_lab_guides(device):
    s3 = device("huawei", mode="stp")
    assert s3.type("display stp brief").splitlines() == [
        " MSTID  Port                        Role  STP State     Protection",
        "   0    GigabitEthernet0/0/1        ROOT  FORWARDING      NONE",
        "   0    GigabitEthernet0/0/2        ALTE  DISCARDING      NONE",
    ]
    s3.type("sys; stp timer hello 100; int g0/0/2; stp cost 50000; stp port priority 32")
    shown = s3.type("display stp interface g0/0/2")
    assert shown.splitlines()[:7] == [
        "-------[CIST Global Info][Mode STP]-------",
        "CIST Bridge         :32768.0000-0000-0003",
        "Config Times        :Hello 1s MaxAge 20s FwDly 15s MaxHop 20",
        "Active Times        :Hello 2s MaxAge 20s FwDly 15s MaxHop 20",
        "CIST Root/ERPC      :0    .4c1f-cc00-0001 / 20000",
        "CIST RegRoot/IRPC   :32768.0000-0000-0003 / 0",
        "CIST RootPortId     :128.1",
    ]
    assert "----[Port2(GigabitEthernet0/0/2)][DISCARDING]----" in shown
    assert {
        "Port Role": "Alternate Port",
        "Port Priority": "32",
        "Port Cost(Dot1T )": "Config=50000 / Active=50000",
        "Designated Bridge/Port": "32768.0000-0000-0002 / 128.2",
    }.items() <= fields(shown).items()
    assert fields(s3.on("s1").type("display stp"))["CIST Root Type"] == "Primary root"


def test_huawei_follows_a_topology_change_and_drops_a_dead_port_from_the_brief_form(device):
    s3 = device("huawei")
    s2, simulator = s3.on("s2"), s3.simulator
    s2.type("reset stp")
    simulator.cut("s3", 1)
    simulator.run_for(75.5)
    shown = fields(s2.type("display stp").partition("----[Port")[0])
    assert shown["Time since last TC"] == "0 days 0h:1m:15s"
    assert shown["Last TC occurred"] == "GigabitEthernet0/0/2"
    ports = s2.runtime.fabric.bridges["s2"].ports.values()
    received = sum(port.counters["received_tc"] for port in ports)
    assert received and shown["TC or TCN received"] == str(received)
    assert [row[1:3] for row in s3.rows("dis stp br")] == [["GigabitEthernet0/0/2", "ROOT"]]
    assert "(GigabitEthernet0/0/1)][DOWN]" in s3.type("display stp")
    assert fields(s3.type("sys; stp disable; display stp"))["Protocol Status"] == "Disabled"


def test_h3c_has_comwares_layout_in_each_mode(device):
    s3 = device("h3c")
    assert s3.type("display stp brief").splitlines() == [
        " MST ID   Port                                Role  STP State   Protection",
        " 0        GigabitEthernet1/0/1                ROOT  FORWARDING  NONE",
        " 0        GigabitEthernet1/0/2                ALTE  DISCARDING  NONE",
    ]
    shown = s3.type("display stp")
    assert shown.splitlines()[:9] == [
        "-------[CIST Global Info][Mode MSTP]-------",
        " Bridge ID           : 32768.0000-0000-0003",
        " Bridge times        : Hello 2s MaxAge 20s FwdDelay 15s MaxHops 20",
        " Root ID/ERPC        : 0.4c1f-cc00-0001, 20",
        " RegRoot ID/IRPC     : 32768.0000-0000-0003, 0",
        " RootPort ID         : 128.1",
        " BPDU-Protection     : Disabled",
        " Bridge Config-",
        " Digest-Snooping     : Disabled",
    ]
    assert " Port role           : Alternate Port (Boundary)" in shown
    assert fields(s3.type("sys; undo stp global enable; dis stp"))["Protocol status"] == "Disabled"
    per_vlan = device("h3c", mode="pvst")
    assert fields(per_vlan.type("display stp"))["VlanRoot ID/RPC"] == "0.4c1f-cc00-0001, 20"
    assert per_vlan.type("display stp brief").startswith(" VLAN ID ")


def test_instances_vlans_and_interfaces_of_saved_configurations(open_terminal):
    huawei = open_terminal(load_network(EXAMPLE), "SW3")
    h3c = huawei.on("SW4")
    instance = fields(huawei.type("display stp instance 1"))
    assert instance["MSTI RegRoot/IRPC"] == "24576.0000-0000-0005 / 20000"
    assert fields(h3c.type("display stp instance 2 interface g1/0/1"))["Port ID"] == "16.1"
    vlans = huawei.type("display vlan")
    assert "10   common  UT:GE0/0/9(U)\n             TG:GE0/0/1(U)      GE0/0/2(U)\n" in vlans
    assert h3c.type("display vlan").splitlines()[2] == " 1(default), 10, 20, 30"
    assert " Untagged ports:\n    GigabitEthernet1/0/9" in h3c.type("display vlan 10")
    assert "no such VLAN" in h3c.send("display vlan 99").output

    huawei.type("sys; int g0/0/9; shutdown")
    assert "GigabitEthernet0/0/9        *down down" in huawei.type("display interface brief")
    assert "GE0/0/9(D)" in huawei.type("display vlan 10")
    assert "GE1/0/9              UP   1G(a)   F(a)   A    10" in h3c.type("dis int br")


def test_other_bridges_list_vlans_and_aggregates_in_spantrees_layout(open_terminal):
    s3 = open_terminal(bridges={"s3": {"aggregates": {1: {"members": [1, 2]}}}})
    s3.type("sys; vlan 10; int 9; port link-type access; port default vlan 10")
    assert s3.rows("display vlan") == [["1", "Eth-Trunk1", "-"], ["10", "s3-eth9", "Eth-Trunk1"]]
    assert s3.rows("display interface brief") == [
        ["Eth-Trunk1", "UP", "20G", "trunk", "1"],
        ["s3-eth1", "UP", "10G", "trunk", "1"],
        ["s3-eth2", "UP", "10G", "trunk", "1"],
        ["s3-eth9", "UP", "10G", "access", "10"],
    ]


def test_a_filter_keeps_the_lines_asked_for_and_no_pattern_can_stall_it(terminal):
    def ports(line):
        return re.findall(r"s3-eth\d", terminal.type(line))

    assert ports("display stp brief | include ALTE|ROOT") == ["s3-eth1", "s3-eth2"]
    assert ports("dis stp br | ex ^0.*DISC") == ["s3-eth1", "s3-eth9"]
    assert ports("show spanning-tree | begin Altn") == ["s3-eth2", "s3-eth9"]
    assert terminal.type("display stp | include (.*)*(.*)*(.*)*never") == ""
    assert not console.needs_write("display stp | include x", None)
    assert "exclude" in terminal.type("display stp | ?")
    for line, cause in ("dis stp | inc (", "regular expression"), ("dis stp | sort", "after '|'"):
        reply = terminal.send(line)
        assert not reply.ok and cause in reply.output


def test_h3c_takes_a_slot_and_an_instance_after_the_interface(device):
    s3 = device("h3c")
    for command in "display stp {} brief", "display stp history {}", "display stp tc {}":
        assert s3.type(command.format("slot 1")) == s3.type(command.format(""))
    assert "some in 1" in s3.send("display stp slot 2").output
    *_, row = s3.rows("display stp bpdu-statistics interface GigabitEthernet 1/0/1 instance 0")
    sent = s3.runtime.fabric.bridges["s3"].ports[1].counters["sent_tc"]
    assert sent and row[:3] == ["0", "GigabitEthernet1/0/1", str(sent)]


@pytest.mark.parametrize("vendor", ["h3c", "huawei"])
def test_only_h3c_activates_a_region_on_enabling_and_refuses_tc_snooping(device, vendor):
    s3 = device(vendor)
    s3.type("sys; stp region-configuration; region-name lab; quit; stp global enable")
    assert (s3.settings.region.name == "lab") == (vendor == "h3c")
    assert s3.send("stp tc-snooping").ok == (vendor != "h3c")
    s3.type("undo stp global enable; stp tc-snooping")
    assert s3.settings.tc_snooping
