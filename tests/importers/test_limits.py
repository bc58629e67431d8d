"""Files that are too deep or too large are refused, and those below the limits stay cheap."""

import struct
import tracemalloc

import pytest

from controller.config import ConfigError
from tests.importers.writer import Project, flash
from topologies.networks import resolve


def graphml(inside):
    return f"<graphml><graph>{inside}</graph></graphml>"


CASES = {
    "deep.graphml": (graphml("<node>" * 9000), "32 levels"),
    "deep.topo": ("<topo>" + "<dev>" * 1_000_000, "32 levels"),
    "nodes.graphml": (graphml("<node/>" * 10_001), "10000 <node> elements"),
    "devices.topo": ("<topo>" + "<dev/>" * 2001, "2000 <dev> elements"),
    "ports.topo": (f"<topo><dev>{'<interface/>' * 513}</dev></topo>", "512 interfaces on"),
    "nodes.gml": ("graph [" + " node [ ]" * 10_001, "10000 nodes"),
    "spaces.graphml": (f'<graphml xmlns="{"a" * 300}"/>', "256 characters in a namespace"),
    "lists.graphml": ('<!DOCTYPE a [<!ATTLIST b c CDATA "d">]><a/>', "default attributes"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_limit_is_named(tmp_path, name):
    text, cause = CASES[name]
    (tmp_path / name).write_text(text)
    with pytest.raises(ConfigError, match=f"{name}: .*{cause}"):
        resolve(str(tmp_path / name))


def test_only_the_start_of_a_giant_label_is_read(tmp_path):
    label = "x" * 40 + "\u0315\u0300" * 500_000  # each accent has to be sorted among the others
    (tmp_path / "a.graphml").write_text(graphml(f'<node id="{label}"/>'), "utf-8")
    assert resolve(str(tmp_path / "a.graphml")).names() == ["x" * 32]


def test_the_gaps_of_a_flash_image_take_no_memory(tmp_path):
    project = Project(tmp_path)
    project.add("A", files={"flash.efz": flash()[:-4] + struct.pack("<I4xI8x", 60 << 20, 4)})
    path = project.write()
    resolve(path)  # loads the modules
    tracemalloc.start()
    try:
        assert resolve(path).names() == ["A"]
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()


def test_flash_images_are_limited_together(tmp_path):
    project = Project(tmp_path)
    for name in "ABC":
        device = project.add(name, files={"flash.efz": b""})
        with (tmp_path / device.upper() / "flash.efz").open("r+b") as file:
            file.write(struct.pack("<I", 4096).ljust(16384, b"\xff"))
            file.truncate(50 << 20)
    with pytest.raises(ConfigError, match=r"C: .*together are over the limit of 128 MB"):
        resolve(project.write())
