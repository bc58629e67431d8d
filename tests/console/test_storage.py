"""`save` and `reload`, alone and in a lab."""

import pytest

from controller import console
from controller.config import ConfigError, load_network

WRITTEN = """\
# my notes
bridges:
  s2: {commands_file: s2.cfg}
links: [[s1, s2], [s1, s2]]
hosts:
  h1: {at: s2, vlan: 10}
  h2: s2
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "s2.cfg").write_text("stp max-hops 9\n")
    (tmp_path / "n.yaml").write_text(WRITTEN)
    return tmp_path / "n.yaml"


@pytest.fixture
def alone(open_terminal, path):
    terminal = open_terminal(load_network(path), "s2")
    terminal.runtime.path = path
    return terminal


@pytest.fixture
def in_lab(open_terminal, path, monkeypatch):
    monkeypatch.setenv("SPANTREE_LAB_SOURCE", str(path))
    terminal = open_terminal(load_network(path), "s2")
    terminal.runtime.path = path.with_name("derived.yaml")
    return terminal


def test_save_reads_back_the_same_and_keeps_what_a_person_wrote(alone, path):
    assert "n.yaml.bak" in alone.type("sys; stp root primary; save")
    assert load_network(path) == alone.runtime.network
    assert "bak" not in alone.type("stp mode rstp; save")
    path.write_text("# edited meanwhile")
    alone.type("save")
    assert {file.name: file.read_text() for file in path.parent.iterdir() if file != path} == {
        "n.yaml.bak": WRITTEN,
        "n.yaml.bak2": "# edited meanwhile",
        "s2.cfg": "stp max-hops 9\n",
    }
    assert load_network(path).settings("s2") == alone.settings


def test_reload_applies_a_file_whole_or_not_at_all(alone, path):
    path.write_text("bridges:\n  s2: {priority: 0}\n  s1: {priority: 1}")
    with pytest.raises(ConfigError, match=r"n\.yaml:3"):
        console.reload(alone.runtime)
    assert (alone.settings.priority, alone.settings.max_hops) == (32768, 9)
    path.write_text("bridges:\n  s2: {priority: 0}")
    console.reload(alone.runtime)
    assert (alone.settings.priority, alone.settings.max_hops) == (0, 20)
    assert alone.trees()["s1", "0"][0] == "0.00:00:00:00:00:02"


def test_a_lab_saves_the_changes_and_not_what_it_added(in_lab, path):
    in_lab.type("sys; int 1; stp cost 5; int 4; undo stp edged-port; save")
    running = in_lab.settings
    assert load_network(path).document == {
        "bridges": {"s2": {"max_hops": 9, "ports": {1: {"cost": 5}, 4: {"edge": None}}}},
        "links": [["s1", "s2"], ["s1", "s2"]],
        "hosts": {"h1": {"at": "s2", "vlan": 10}, "h2": {"at": "s2"}},
    }
    console.reload(in_lab.runtime)
    assert in_lab.settings == running and not in_lab.runtime.path.exists()


def test_a_lab_reloads_settings_but_not_wiring(in_lab, path):
    path.write_text(WRITTEN.replace("vlan: 10", "vlan: 20"))
    console.reload(in_lab.runtime)
    assert (in_lab.settings.port(3).membership.pvid, in_lab.settings.port(3).edge) == (20, True)
    path.write_text(WRITTEN.replace("h2: s2", "h2: s1"))
    with pytest.raises(ConfigError, match="restart the lab"):
        console.reload(in_lab.runtime)


def test_without_a_file_save_says_what_to_do(in_lab, monkeypatch):
    monkeypatch.setenv("SPANTREE_LAB_SOURCE", "")
    reply = in_lab.send("save")
    assert not reply.ok and "display network-file" in reply.output
