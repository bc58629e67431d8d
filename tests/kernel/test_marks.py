"""A test that is meant for the kernel datapath never passes without it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.kernel import datapaths
from topologies.lab.system import run

pytestmark = pytest.mark.live


@pytest.mark.parametrize(("ci", "status", "result"), [("", 0, "skipped"), ("true", 1, "error")])
def test_with_no_module_and_no_guest_it_is_skipped_but_fails_ci(ci, status, result):
    for program in filter(None, map(shutil.which, ("genl", "linux.uml"))):
        run("mount", "--bind", "/dev/null" if "uml" in program else "/bin/false", program)
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "tests/live/test_kernel.py"],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "CI": ci},
        capture_output=True,
        text=True,
    )
    summary = ended.stdout.splitlines()[-1]
    assert ended.returncode == status and result in summary and "passed" not in summary
    assert "the kernel datapath was not tested" in ended.stdout


def test_it_fails_if_its_lab_takes_the_userspace_datapath(start_lab):
    with pytest.raises(AssertionError, match=r"used \['user'\]"), datapaths.only("kernel"):
        start_lab("triangle", defaults={"kind": "ovs-rstp"}, datapath="user", wait=False)
