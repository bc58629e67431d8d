"""Files as people save them, faulty files, and the limits."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.config import ConfigError, load_network, parse_network, save_network, schema

CLEAN = """\
# COMMENT
defaults:
  mode: mstp
  region: {name: campus, instances: {1: "10-20,30"}}
bridges:
  s1:
    mac: "02:00:00:00:00:10"
    timers: {forward_delay: 20}
    commands: |
      stp root primary  # COMMENT
      interface GigabitEthernet0/0/1
       stp cost 5
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content):
        (tmp_path / "n.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_network("n.yaml")

    return load


@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        *(
            (encoding, "核心")
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk")
        ),
        ("cp1252", "café…"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", " \t\r"])
def test_encodings_and_line_endings(load, encoding, comment, ending):
    saved = CLEAN.replace("COMMENT", comment).replace("\n", ending).encode(encoding)
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("mode: mstp", "Mode:\u3000MSTP\u3000"),
        ("forward_delay: 20", "Forward-Delay: 2000"),
        *(('"10-20,30"', text) for text in ("10 to 20 30", "[10-20, 30]", "30\uff0c10 - 20")),
        *(
            ('"02:00:00:00:00:10"', text)
            for text in (
                *("02:00:00:00:00:10", "0200-0000-0010", "0200.0000.0010", "020000000010"),
                *("02-00-00-00-00-10", "2:0:0:0:0:10", "200-0-10", "020000-000010"),
            )
        ),
        ("stp root primary", "STP\u3000Root\tPRI"),
        ("stp cost 5", "stp cost \uff15"),
    ],
)
def test_spellings(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


def test_json_anchors_and_merges(load):
    network = load("bridges:\n  s1: &core {priority: 0}\n  s2: {<<: *core, mode: stp}\n")
    assert (network.settings("s2").priority, network.settings("s2").mode) == (0, "stp")
    assert load(json.dumps(network.document, indent="\t")) == network


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("bridges:\n  s1:\n    priority: 100", 3, "'100' is not allowed; expected 0 to 61440 in"),
        ("bridges:\n  s1:\n    Prority: 0", 3, "unknown key (did you mean 'priority'?); allowed:"),
        ('{"bridges": {\n"s1": {\n"mode": "x"}}}', 3, "expected stp, rstp, mstp or pvst"),
        ("links:\n- [s1:1, s2:1]\n- [s3, s2:1]", 3, "port s2:1 is already used by link 1"),
        ("links: [[s1:1, s2]]\nhosts:\n  h1: s1:1", 3, "port s1:1 is already used"),
        ("links:\n- [s1]", 2, "two or more ends"),
        ("links:\n- [s1:65280, s2]", 2, "a port from 1 to 65279"),
        ("links:\n- [s1, h1]\nhosts: {h1: s1}", 2, "h1 is a host"),
        ("hosts:\n  h1: {vlan: 2}", 2, "a host needs 'at'"),
        ("bridges:\n  leaf1:\n  spine1:", 3, "both have datapath ID 1; set another 'dpid'"),
        ("bridges:\n  s1:\n  s2:\n    mac: 0-0-1", 4, "both have the address 00:00:00:00:00:01"),
        ("bridges:\n  s1:\n  s1:", 3, "duplicate key 's1', first given on line 2"),
        ('{"bridges": {"s1": {},\n"s1": {}}}', 2, "duplicate key 's1'"),
        ("defaults:\n  mode: stp\n  MODE: rstp", 3, "duplicate key"),
        ("bridges:\n\ts1: {}", 2, "a tab is used as indentation"),
        ("```yaml\nbridges:\n```", 1, "Markdown fence"),
        ("links: [[s1, s2]\nhosts:", 2, "starts on line 1"),
        ("links:\n---\nhosts:", 2, "a second document"),
        ("# \x07", 1, "a control character"),
        ("- s1", 1, "expected a mapping"),
        ("defaults:\n  region: {name: 核心}".encode("gbk"), 2, "save the file as UTF-8"),
        ("defaults:\n  timers: {max_age: 30}", 2, "at most 2 x (Forward Delay - 1) = 28 s"),
        ("defaults:\n  root: primary\n  priority: 0", 3, "give only one"),
        ("defaults:\n region:\n  instances:\n   1: 5-9\n   2: 9", 5, "VLAN 9 is already in"),
        ("defaults:\n instances:\n  1: {enabled: no}", 3, "only in pvst mode"),
        ("defaults:\n mode: pvst\n vlans: 1-300", 3, "at most 256 VLANs"),
        ("defaults:\n ports:\n  1: {access: 1, trunk: 2}", 3, "one of access, hybrid and trunk"),
        ("defaults:\n ports:\n  1: {edge: yes, loop_protection: yes}", 3, "on an edge port"),
        (
            "defaults:\n aggregates: {1: {members: 1-2}}\n ports:\n  2: {cost: 1}",
            4,
            "set this there",
        ),
        (
            "bridges:\n s1: {cost_standard: legacy}\ndefaults:\n ports:\n  1: {cost: 200001}",
            5,
            "1 to 200000 under the cost standard legacy",
        ),
        ("bridges:\n s1:\n  commands: |\n   stp mode rstp\n   stp priority 1", 5, "steps of 4096"),
        ("bridges:\n s1:\n  commands:\n  - sys\n  - stp timer max-age 40", 5, "Max Age is 40 s"),
        ("bridges:\n s1:\n  commands_file: absent.cfg", 3, "absent.cfg: cannot be read"),
        pytest.param("links: " + "[" * 100_000, 1, "nest", id="deep"),
        pytest.param('{"links": ' + "[" * 100_000, 1, "nest", id="deep-json"),
        pytest.param("links: " + "[" * 40 + "]" * 40, 1, "limit of 32 levels", id="nested"),
        pytest.param("a: &a [*a]", 1, "no finished anchor", id="cycle"),
        pytest.param(
            "a0: &a0 [x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            7,
            "counting what aliases repeat",
            id="aliases",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(load, content, line, words):
    with pytest.raises(ConfigError) as caught:
        load(content)
    assert str(caught.value).startswith(f"n.yaml:{line}: ")
    assert words in str(caught.value)


def test_size_limits(load):
    with pytest.raises(ConfigError, match="limit of 16 MB"):
        load(b"#" * (17 << 20))
    with pytest.raises(ConfigError, match="limit of 10000"):
        parse_network({"links": [["s1:1", "s2:1"], [f"s{n}" for n in range(3, 10_002)]]})


def test_messages_carry_no_terminal_escapes(load):
    with pytest.raises(ConfigError) as caught:
        load('defaults: {"\\e[2J": 1}\nbridges: {s1: {mode: "\\e[2J"}}')
    assert str(caught.value).count("\\x1b[2J") == 2 and "\x1b" not in str(caught.value)


def test_settings_without_effect_get_a_warning(load):
    (warning,) = load("bridges:\n  s1:\n    instances:\n      3: {priority: 0}").warnings
    assert warning.startswith("n.yaml:4: bridges.s1.instances.3: no effect")
    assert "empty" in load("").warnings[0]


SECTIONS = (schema.Bridge, schema.Aggregate, schema.Region, schema.Hybrid, schema.Timers)
KEYS = st.sampled_from(sorted({key for s in SECTIONS for key in s.__annotations__} | {"0", "1"}))
SCALARS = st.sampled_from([None, True, 0, 1, 16, 1.5, "", "all", "pvst", "s1:1", "\ud800", [], [1]])
VALUES = st.recursive(SCALARS, lambda inner: st.dictionaries(KEYS, inner, max_size=3), max_leaves=5)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.dictionaries(KEYS, VALUES, max_size=2), st.sampled_from(["ports", "aggregates", None]))
def test_any_data_is_either_accepted_or_refused_with_a_message(keys, section):
    document = {"bridges": {"s1": {section: {1: keys}} if section else keys}, "hosts": {"h": "s1"}}
    try:
        network = parse_network(document).for_lab()
    except ConfigError:
        return
    assert parse_network(network.document) == network


@pytest.mark.parametrize("name", ["null", "010", "a: b #c", "核心", "\x1b[31m", "a\u3000b\n"])
def test_any_name_reads_back(tmp_path, name):
    network = parse_network({"defaults": {"region": {"name": name}}})
    save_network(network, tmp_path / "n.yaml")
    assert load_network(tmp_path / "n.yaml") == network


def test_saving_keeps_a_link_and_the_mode(tmp_path):
    (real := tmp_path / "real.yaml").touch(mode=0o600)
    (link := tmp_path / "link.yaml").symlink_to(real)
    save_network(network := parse_network({"defaults": {"mode": "stp"}}), link)
    assert link.is_symlink() and load_network(real) == network
    assert real.stat().st_mode & 0o777 == 0o600


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "n.yaml").write_text("# mine")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ConfigError, match="No space left"):
        save_network(parse_network({}), path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "# mine"


@pytest.mark.parametrize(
    ("content", "status", "output"),
    [
        ("links: [[s1, s2]]", 0, "n.yaml is valid: 2 bridges, 1 link, 0 hosts\n"),
        ("\nlinks: 3", 2, "n.yaml:2: links: '3' is not allowed"),
    ],
)
def test_spantree_check(tmp_path, content, status, output):
    (tmp_path / "n.yaml").write_text(content)
    command = [Path(sys.executable).with_name("spantree"), "check", tmp_path / "n.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status
    assert output in (done.stderr if status else done.stdout)
