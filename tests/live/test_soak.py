"""`failtest --random`: a short soak passes, and its judge fails what is really wrong."""

import json
import shutil
from pathlib import Path

import pytest

from tests.live.harness import spantree

NO_FLUSHES = Path(__file__).parent / "apps" / "no_flushes.py"
WITHOUT_INTERLOCK = """
defaults: {interlock: false, accelerate: false, timers: {hello: 1, forward_delay: 4, max_age: 6}}
links: [[s1, s2], [s2, s3], [s3, s1]]
hosts: {h1: s1, h2: s2, h3: s3}
"""
BESIDE_RSTP = """
defaults: {mode: rstp}
bridges: {s2: {kind: ovs-rstp}}
links: [[s1, s2], [s1, s2]]
hosts: {h1: s1, h2: s2}
"""


def soak(network, steps, seed, *flags):
    flags = "--random", str(steps), "--seed", str(seed), "--json", *flags
    done = spantree("failtest", str(network), *flags, timeout=280)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    assert done.returncode == (0 if result["passed"] else 1)
    return result


def kept_files(result):
    folder = Path(result["evidence"])
    files = {each.name: each.read_text(errors="replace") for each in folder.iterdir()}
    shutil.rmtree(folder)
    return files


@pytest.mark.both_datapaths
@pytest.mark.timeout(300)
def test_random_steps_lose_and_loop_nothing(datapath):
    result = soak("ring,4", 14, 40, "--datapath", datapath)
    assert result["passed"], "\n".join([*result["steps"], result["detail"]])
    assert result["taken"] == 14 and result["frames"] > 1000
    assert all(drill in "".join(result["steps"]) for drill in ("stray flow", "300 guests"))


def test_a_foreign_bridge_is_not_asked_while_its_daemon_is_stalled(tmp_path):
    network = tmp_path / "network.yaml"
    network.write_text(BESIDE_RSTP)
    result = soak(network, 1, 23)
    assert result["passed"] and "stall ovs-vswitchd" in result["steps"][0], result


@pytest.mark.timeout(300)
def test_the_judge_finds_the_loop_when_the_interlock_is_off(tmp_path):
    network = tmp_path / "network.yaml"
    network.write_text(WITHOUT_INTERLOCK)
    result = soak(network, 40, 2)
    assert result["wrong"] == "loop"
    assert any("table=103" in text for text in kept_files(result).values())


@pytest.mark.timeout(300)
def test_the_judge_finds_the_black_hole_when_nothing_is_flushed():
    result = soak("ring,4", 40, 1, "--app", str(NO_FLUSHES))
    assert result["wrong"] == "false health" and "quiet" in result["detail"]
    assert any(result["detail"] in text for text in kept_files(result).values())
