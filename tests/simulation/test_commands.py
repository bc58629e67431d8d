"""`spantree simulate`, `explain` and `path`, run as users run them."""

import json
import subprocess
from xml.etree import ElementTree

import pytest

from tests.live.harness import spantree


def test_json_has_the_promised_shape_after_each_failure():
    result = spantree("simulate", "ring,5", "--cut", "s3:1", "--kill", "s1", "--json")
    assert result.returncode == 0
    bridge = json.loads(result.stdout)["bridges"]["s4"]
    tree = bridge["trees"]["0"]
    assert bridge["mode"] == "mstp"
    assert (tree["root"], tree["root_path_cost"]) == ("32768.00:00:00:00:00:03", 2000)
    assert tree["ports"][str(tree["root_port"])]["role"] == "root"


def test_timeline_capture_and_picture(tmp_path):
    pcap, svg = tmp_path / "out.pcap", tmp_path / "out.svg"
    arguments = ("--mode", "stp", "--cut", "s1:1", "--timeline", "--pcap", pcap, "--svg", svg)
    lines = spantree("simulate", "triangle", *arguments).stdout.splitlines()
    assert any(line.split()[:4] == ["30.000", "s2:1:", "root,", "forwarding"] for line in lines)
    assert any("*** the link at s1:1 is cut" in line for line in lines)
    assert ElementTree.parse(svg).getroot().tag.endswith("svg")
    fields = ("-e", "frame.interface_name", "-e", "stp.type", "-e", "_ws.malformed")
    rows = subprocess.check_output(["tshark", "-r", pcap, "-T", "fields", *fields], text=True)
    decoded = {tuple(row.split("\t")) for row in rows.splitlines()}
    assert {("s1:1", "0x00", ""), ("s3:1", "0x80", "")} <= decoded
    assert all(kind and not malformed for _, kind, malformed in decoded)


def test_each_failure_tells_partitions_and_times(tmp_path):
    network = tmp_path / "kite.yaml"
    network.write_text("links: [[s1, s2], [s1, s3], [s2, s3], [s3, s4]]\n")
    result = spantree("simulate", network, "--mode", "stp", "--each-failure", "--json")
    outcomes = {each["failure"]: each for each in json.loads(result.stdout)["failures"]}
    assert {name: each["cut_off"] for name, each in outcomes.items() if each["cut_off"]} == {
        "link s3:3 - s4:1": ["s4"],
        "bridge s3": ["s4"],
    }
    assert outcomes["link s1:2 - s3:1"]["recovery"] == 30
    assert "cuts off s4" in spantree("simulate", network, "--each-failure").stdout


def test_explain_and_path():
    assert "alternate" in spantree("explain", "s3:1", "--network", "campus", "--tree", 2).stdout
    after = spantree("path", "h2", "h1", "--network", "triangle", "--cut", "s1:1")
    assert "s2 -> s3 -> s1" in after.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("simulate triangle --cut s1:7", "its ports are 1, 2, 3"),
        ("simulate triangle --cut s1", "BRIDGE:PORT"),
        ("simulate triangle --kill s9", "no bridge s9"),
        ("simulate triangle --mode fast", "rstp"),
        ("simulate triangle --pcap /nowhere/x.pcap", "cannot write"),
        ("explain s1:1 --network triangle --tree 5", "no tree 5"),
        ("path h1 h9 --network triangle", "h9"),
    ],
)
def test_bad_input_is_named(arguments, words):
    result = spantree(*arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr and "Traceback" not in result.stderr


def test_the_tables_explain_a_boundary_and_a_bridge_that_is_off_is_no_root():
    assert "a region alone" not in spantree("simulate", "campus").stdout
    shown = spantree("simulate", "triangle", "--kill", "s1").stdout
    assert "a region alone" in shown and "s1 is off" in shown
    assert "Common tree: root s2 (" in shown
