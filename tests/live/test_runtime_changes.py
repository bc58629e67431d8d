"""Changing a running lab under traffic, through the shell, the API and the file.

In `campus`, h1 and h3 are in VLAN 10 (MSTI 1), and h2 and h4 in VLAN 20 (MSTI 2).
"""

import pytest
import yaml

from controller.api.errors import ApiError
from controller.config import load_network
from tests.live.harness import wait_until
from tests.live.observe import wait_calm
from tests.live.watching import (
    FAST,
    assert_recovers,
    assert_unharmed,
    bridge_view,
    learned,
    patch,
    shell,
)
from tests.live.wire import ethernet
from topologies import shapes

SWITCHES = ("s1", "s2", "s3", "s4")


def all_roles(lab):
    return {tree: lab.roles(tree) for tree in (0, 1, 2)}


@pytest.mark.parametrize("accelerate", [True, False], ids=["accelerated", "plain"])
def test_moving_one_instances_root_loses_nothing_in_another(start_lab, accelerate):
    lab = start_lab("campus", defaults={**FAST, "accelerate": accelerate})
    moved, spared = lab.traffic("h1", "h3"), lab.traffic("h2", "h4", interval=0.002)
    roles, quiet = all_roles(lab), "02:aa:00:00:00:77"
    wait_calm(lab)
    lab.inject("h2", ethernet(source=quiet))
    wait_until(lambda: learned(lab, "s4", quiet))

    shell(lab, "s1", "stp instance 1 priority 8192")
    lab.wait_for_roles({"s3:2": "root", "s4:2": "root"}, tree=1)
    assert_recovers(moved)
    shell(lab, "s1", "stp instance 1 priority 0")
    lab.wait_for_roles(roles[1], tree=1)
    assert_recovers(moved)

    assert all_roles(lab) == roles
    assert_unharmed(spared)
    assert learned(lab, "s4", quiet)


def test_the_shell_the_api_and_the_file_change_one_configuration(start_lab, tmp_path):
    path = tmp_path / "campus.yaml"
    document = shapes.campus()
    path.write_text(yaml.safe_dump(document))
    lab = start_lab(path, source=path)
    flows = lab.traffic("h1", "h3"), lab.traffic("h2", "h4")

    document["bridges"]["s4"] = {"ports": {1: {"instances": {1: {"cost": 9000}}}}}
    path.write_text(yaml.safe_dump(document))
    assert lab.spantree("reload").returncode == 0
    lab.wait_for_roles({"s4:1": "alternate", "s4:2": "root"}, tree=1)
    shell(lab, "s3", "interface g0/0/2", "stp instance 2 cost 9000")
    lab.wait_for_roles({"s3:1": "root", "s3:2": "alternate"}, tree=2)
    patch(lab, "s1", priority=8192)
    lab.wait_for_roles({"s1:1": "root"})
    assert_recovers(*flows)
    changed = all_roles(lab)

    with pytest.raises(ApiError, match="steps of 4096"):
        patch(lab, "s1", mode="rstp", priority=100)
    refused = lab.spantree("shell", "s1", "stp", "priority", "100")
    assert refused.returncode == 2 and "4096" in refused.stdout + refused.stderr
    path.write_text(yaml.safe_dump({**document, "defaults": {"mode": "rapid"}}))
    refused = lab.spantree("reload")
    assert refused.returncode == 2 and "campus.yaml:" in refused.stderr
    path.write_text(yaml.safe_dump(document))

    running = shell(lab, "s1", "display network-file")
    assert "Saved" in shell(lab, "s1", "save")
    assert lab.spantree("reload").returncode == 0
    assert yaml.safe_load(shell(lab, "s1", "display network-file")) == yaml.safe_load(running)
    assert all_roles(lab) == changed
    assert_unharmed(*flows)

    assert all_roles(start_lab(load_network(path))) == changed


def test_changing_the_mode_one_bridge_at_a_time_repeats_no_frame(start_lab):
    lab = start_lab("campus", defaults=FAST)
    flows = lab.traffic("h1", "h3"), lab.traffic("h2", "h4")

    for mode in "rstp", "pvst", "stp", "mstp":
        for name in SWITCHES:
            patch(lab, name, mode=mode, instances=None)
            assert bridge_view(lab, name)["mode"] == mode
        lab.wait_converged()
        assert_recovers(*flows)
    assert lab.pingall()


def test_changing_the_region_and_the_vlans_repeats_no_frame(start_lab):
    lab = start_lab("campus", defaults=FAST)
    roles, flows = all_roles(lab), (lab.traffic("h1", "h3"), lab.traffic("h2", "h4"))
    swap = ["instance 1 vlan 20", "instance 2 vlan 10", "active region-configuration"]

    for name in SWITCHES:
        shell(lab, name, "stp region-configuration", *swap)
        lab.wait_converged()
        assert_recovers(*flows)
    for tree, wanted in roles.items():
        lab.wait_for_roles(wanted, tree)
    assert lab.tree("s3", 1)["vlans"] == "11-20"

    patch(lab, "s3", ports={1: {"trunk": "1,20"}, 2: {"trunk": "1,10"}})
    lab.wait_converged()
    assert_recovers(*flows)
    assert lab.pingall()

    shell(lab, "s3", "interface 3", "port default vlan 20")  # h1's port
    wait_until(lambda: lab.ping("h1", "h4"))
    assert not lab.ping("h1", "h3", wait=0.5)
    assert_unharmed(flows[1])
    assert flows[0].read().duplicates == 0
