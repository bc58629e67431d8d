"""Commands as people type them and copy them from a terminal."""

import pytest

from controller.config import ConfigError
from tests.config.devices import CISCO, HUAWEI, bridge, carried, read, warnings


def test_words_that_are_unique_for_their_vendor():
    assert bridge("int g0/0/1; stp disable; stp e").port(1).enabled
    assert carried(bridge("int g1/0/1; p l t; port trunk permit vlan a").port(1)) == "1-4094"
    assert bridge("int g0/0/1; p l t; p t p v 5").port(1).membership.pvid == 5
    assert list(bridge("port-group group-member g0/0/1 t g0/0/3; shutdown").ports) == [1, 2, 3]
    assert carried(bridge("int 1; p t a v 5 t 7").port(1)) == "1,5-7"
    with pytest.raises(ConfigError, match="ambiguous"):
        bridge("int g1/0/1; stp e", vendor="h3c")


def test_a_group_keeps_its_members():
    lines = "port-group 1; group-member g0/0/1 g0/0/2; undo group-member g0/0/2; quit; port-group 1"
    assert {n: p.edge for n, p in bridge(f"{lines}; stp edged-port enable").ports.items()} == {
        1: True
    }


def test_a_command_falls_from_a_loopback_to_the_system_view():
    assert not bridge("int loop 0; stp disable").enabled


def test_vbst_is_the_per_vlan_mode():
    settings = bridge("stp vlan 10 root primary; stp vlan 20 disable; stp mode vbst")
    assert (settings.mode, settings.instances[10].priority) == ("pvst", 0)
    assert not settings.instances[20].enabled


def test_the_bpdu_filter_by_default_and_by_port():
    settings = bridge("stp bpdu-filter default; int g0/0/1; stp bpdu-filter disable")
    assert (settings.port(1).bpdu_filter, settings.port(2).bpdu_filter) == (False, True)


@pytest.mark.parametrize(
    "between",
    [
        "[A]display stp; -------[CIST Global Info]-------; STP Converge Mode :Normal; TC count :5",
        "[A]dis stp region-c;  Oper configuration;    Region name :a;  Instance VLANs Mapped",
        "display stp; STP Converge Mode :Normal",
        "[A]stp ?;   bpdu-protection  Specify BPDU protection",
        "[A]stp priorty 5;        ^; Error: Unrecognized command found at '^' position.",
        "A#show spanning-tree; VLAN0001;   Spanning tree enabled protocol ieee; Interface Role Sts",
        "A(config)#spanning-tree mode rstp; % Invalid input detected at '^' marker.",
        "A(config)#int f0/1; A(config-if)#span portfast; %Warning: portfast is only for one; "
        " host. Connecting other things to this;  interface  when it is on, can cause loops.; exit",
        "A(config)#spanning-tree mo; A(config)#spanning-tree mode ; A(config)#spanning-tree mode ?",
        "[A]stp m; [A]stp max-hops; [A]stp max-hops 20",
        "banner motd ^C; interface down for; spanning-tree work^C",
        'header login information "; stp is off; "',
    ],
)
def test_output_is_passed_over_and_every_command_counts(between):
    lines = f"stp mode rstp; {between}; stp priority 4096"
    assert (bridge(lines).mode, bridge(lines).priority, warnings(lines)) == ("rstp", 4096, [])


@pytest.mark.parametrize(
    "pager",
    ["  ---- More ----[42D      [42D", " --More-- \b\b\b", "  ---- More ----\x1b[16D  \x1b[16D"],
)
def test_paging_hides_no_command(pager):
    assert not bridge(f"{HUAWEI}aaa; {pager}stp disable").enabled


@pytest.mark.parametrize(
    ("lines", "warned"),
    [
        ("[A]stp root primary; [B]stp root secondary", True),
        ("S1(config)#vlan 2; S2(config)#vlan 3", True),
        (f"{HUAWEI}return; #; sysname B; #; return", True),
        ("[Huawei]sysname A; [A]vlan 2; [Huawei]sysname B", True),
        ("<Huawei>sys; [Huawei]sysname B; [B]aaa; [B-aaa]quit; [B-vlan2]quit", False),
        ("[SW-1-GigabitEthernet0/0/1]stp cost 5; [SW-1-mst-region]quit; [*SW-1]commit", False),
    ],
)
def test_lines_of_two_switches(lines, warned):
    assert ["two switches" in warning for warning in warnings(lines)] == [True] * warned


@pytest.mark.parametrize(
    ("line", "meant"),
    [("prot trunk allow-pass vlan 10", "port"), ("port trnuk permit vlan 5", "trunk")],
)
def test_a_slip_is_not_another_subject(line, meant):
    (warning,) = read(f"int g0/0/1; {line}").warnings
    assert "line 2" in warning and f"did you mean '{meant}'" in warning
    assert warnings("user-interface con 0; user-group a; import-route direct") == []


def test_a_line_that_is_typed_again_with_more_still_counts():
    lines = "[A]int g0/0/1; " + "; ".join(f"[A-g0/0/1]port trunk permit vlan {n}" for n in (2, 20))
    assert carried(bridge(lines).port(1)) == "1-2,20"
    with pytest.raises(ConfigError, match="incomplete"):
        bridge("[A]stp mode; [A]quit")


def test_a_banner_that_never_ends_is_reported():
    assert "never closed" in warnings(f"{CISCO}banner motd #; spanning-tree mode mst")[0]
