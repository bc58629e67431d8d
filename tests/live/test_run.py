"""`./run` on other systems than this, with stand-ins for the programs that would install."""

import subprocess
import sys
from pathlib import Path

import pytest

from topologies.lab.system import run

RUN = Path(__file__).parents[2] / "run"

OLD_PYTHON = f"""
[ "$1" = --version ] && echo Python 3.8.10 && exit
exec {sys.executable} -c "import sys; sys.version_info = (3, 8, 10); $2"
"""


@pytest.fixture
def machine(tmp_path):
    """Runs `./run test` where no package is installed; gives the result and what it called."""
    venv, calls = tmp_path / "venv", tmp_path / "calls"
    (venv / "bin").mkdir(parents=True)
    calls.touch()

    def start(release, python="", **others):
        scripts = dict.fromkeys(("apt-get", "dpkg-query", "playwright", "pytest", "spantree"), "")
        scripts |= {"ryu-manager": "", "python3": python, "python": f"echo {tmp_path}", **others}
        for name, text in scripts.items():
            (venv / "bin" / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{calls}\n{text}')
            (venv / "bin" / name).chmod(0o755)
        (tmp_path / "os-release").write_text(release)
        run(
            "mount", "--bind", str(tmp_path / "os-release"), "/etc/os-release"
        )  # for this test only
        environment = {"PATH": f"{venv}/bin:/usr/bin:/bin", "SPANTREE_VENV": str(venv)}
        result = subprocess.run(
            [RUN, "test", "-q"], env=environment, capture_output=True, text=True
        )
        return result, calls.read_text()

    return start


def installed(calls):
    installs = [line for line in calls.splitlines() if line.startswith("apt-get install -qq")]
    return set(" ".join(installs).split())


def test_too_old_a_python_is_refused_before_anything_is_installed(machine):
    result, calls = machine("ID=ubuntu\n", OLD_PYTHON)
    assert result.returncode == 1
    assert "3.10 or later is needed, and python3 is Python 3.8.10" in result.stderr
    assert "apt-get" not in calls and "pip" not in calls


@pytest.mark.parametrize(
    ("release", "is_packaged"),
    [("ID=debian", True), ("ID=ubuntu\nID_LIKE=debian", False), ('ID_LIKE="ubuntu debian"', False)],
)
def test_chromium_is_a_package_except_where_that_is_a_snap(machine, release, is_packaged):
    result, calls = machine(release)
    assert result.returncode == 0, result.stderr
    packages = installed(calls)
    assert {"openvswitch-switch", "etcd-server"} <= packages
    assert ("chromium" in packages) == is_packaged
    assert ("playwright install" in calls) != is_packaged
    assert calls.splitlines()[-1].startswith("pytest")


@pytest.mark.parametrize(
    ("programs", "is_installed"),
    [
        ({"genl": "exit 1"}, True),
        ({"genl": "exit 0"}, False),
        ({"genl": "exit 1", "apt-get": '[ "$2" != --simulate ]'}, False),
    ],
    ids=["no module", "module", "no package"],
)
def test_the_guest_is_installed_where_it_is_needed_and_can_be_had(machine, programs, is_installed):
    result, calls = machine("ID=debian", **programs)
    assert result.returncode == 0, result.stderr
    assert ("user-mode-linux" in installed(calls)) == is_installed
    assert calls.splitlines()[-1].startswith("pytest")
