"""The script that runs a command in a guest."""

import os
import select
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.kernel import in_guest
from topologies.lab.ovs import has_kernel_datapath

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        os.geteuid() != 0 or not in_guest.is_installed() or has_kernel_datapath(),
        reason="this machine runs no guest",
    ),
]


def start(guest, script, *arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([guest, "sh", "-c", script, "sh", *arguments], **pipes, **options)


def child_of(pid):
    return int(subprocess.check_output(["pgrep", "--parent", str(pid)]))


def test_a_checkout_under_tmp_gets_the_output_the_status_and_the_files():
    script = 'printf "%s|" "$@" "$WORD"; cat ../beside >&2; seq 50000 | tee result; exit 7'
    numbers = "".join(f"{number + 1}\n" for number in range(50000))
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        checkout = Path(folder, "a, checkout")
        copy = shutil.copytree(in_guest.GUEST.parent, checkout / "tests/kernel")
        Path(folder, "beside").write_text("seen")
        environment = {**os.environ, "WORD": "it's"}
        guest = start(copy / "guest", script, "a b", "", "$c", cwd=checkout, env=environment)
        assert guest.communicate() == (f"a b||$c|it's|{numbers}", "seen")
        assert guest.returncode == 7
        assert (checkout / "result").read_text() == numbers


def test_a_killed_guest_leaves_no_process_and_harms_no_other(tmp_path):
    script = "echo up; for second in $(seq 120); do test -e stop && exit; sleep 1; done; exit 1"
    with (
        start(in_guest.GUEST, script, cwd=tmp_path) as killed,
        start(in_guest.GUEST, script, cwd=tmp_path) as other,
    ):
        assert killed.stdout.readline() == other.stdout.readline() == "up\n"
        descriptor = os.pidfd_open(child_of(child_of(killed.pid)))
        killed.kill()
        # That is the first process of the guest's namespace, and so the last to end.
        assert select.select([descriptor], [], [], 30)[0]
        os.close(descriptor)
        assert other.poll() is None
        (tmp_path / "stop").touch()
        assert other.wait() == 0
