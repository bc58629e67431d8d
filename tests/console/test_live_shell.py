"""`spantree shell` and `spantree reload` against a real controller."""

import pytest

from controller.config import load_network
from tests.live.harness import spantree

TRIANGLE = "links: [[s1, s2], [s1, s3], [s2, s3]]\nhosts: {h1: s1, h3: s3}\n"


@pytest.mark.live
def test_piped_commands_save_and_reload(start_lab, tmp_path):
    (path := tmp_path / "n.yaml").write_text(TRIANGLE)
    lab = start_lab(str(path), source=path)

    done = spantree("shell", "s3", stdin="sys\r\nstp root primary\r\nsave\r\nstp x\r\nstp disable")
    assert done.returncode == 2 and "Stopped at line 4" in done.stderr
    lab.wait_for_roles({"s1:2": "root", "s2:1": "alternate"})
    assert load_network(path).own_keys("s3") == {"root": "primary"}
    assert "ROOT  FORWARDING" in spantree("shell", "s1", "dis", "stp", "br").stdout

    path.write_text(TRIANGLE + "defaults: {priority: 1}")
    refused = spantree("reload")
    assert refused.returncode == 2 and "n.yaml:3" in refused.stderr
    path.write_text(TRIANGLE)
    assert spantree("reload").returncode == 0
    lab.wait_for_roles({"s3:1": "root", "s3:2": "alternate"})
    lab.wait_converged()
    assert lab.pingall()
