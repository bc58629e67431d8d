"""Runs one test in a guest of its own, and reports it as any other test of this run.

In the guest, this module is a plugin of pytest, and writes the reports to descriptor 3.
"""

import fcntl
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from tests.live import reports

GUEST = Path(__file__).parent / "guest"
GRACE = 120  # seconds for the guest to boot, for pytest to start, and for a test to clean up


def is_installed():
    return bool(shutil.which("linux.uml"))


def is_inside():
    return sys.platform == "linux" and "User Mode Linux" in Path("/proc/cpuinfo").read_text()


def run_in_guest(item):
    item.session._setupstate.teardown_exact(None)
    seconds, _ = signal.setitimer(signal.ITIMER_REAL, 0)  # pytest-timeout's; the guest takes it
    command = [GUEST, "sh", "-c", '"$@" 3>&1 >&2', "sh", sys.executable, "-m", "pytest"]
    command += ["-p", __name__, "-p", "no:cacheprovider", f"--timeout={seconds}", item.nodeid]
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    # A guest goes first on its core, so several would starve the other workers' labs.
    with (item.config._tmp_path_factory.getbasetemp().parent / "guest.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        lines, output = _run(command, item.config.rootpath, seconds + GRACE if seconds else None)
    reports.log(item, lines, f"the guest ended without a result:\n{output}")


def _run(command, folder, timeout):
    try:
        ended = subprocess.run(command, cwd=folder, capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired as late:
        ended = late
    return (ended.stdout or b"").splitlines(), (ended.stderr or b"").decode(errors="replace")


def pytest_configure(config):
    os.set_inheritable(3, False)
    config.pluginmanager.register(_Reporter(config))


class _Reporter:
    def __init__(self, config):
        self._config = config

    def pytest_runtest_logreport(self, report):
        with open(3, "a", closefd=False) as results:
            print(reports.dump(self._config, report), file=results)
