"""Runs one test and its fixtures in a child with network, mount and PID namespaces of its own.

The test sees an empty network with loopback, an empty /run, and only its own processes; all of that
goes when it ends, however it ends. Its reports come back to pytest through a file.
"""

import os
import select
import signal
import tempfile
import traceback

from _pytest.runner import runtestprotocol

from tests.live import reports
from topologies.lab.system import call_libc, run

CLONE_NEWNS, CLONE_NEWPID, CLONE_NEWNET = 0x00020000, 0x20000000, 0x40000000
PR_SET_PDEATHSIG = 1
GRACE = 30  # seconds that a test which has timed out gets to clean up
CRASHED = "the test's process ended without a result: it crashed, hung or got no namespaces"

inside = False


def run_isolated(item):
    config = item.config
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    # The child must neither inherit live fixtures nor make a temporary root of its own.
    item.session._setupstate.teardown_exact(None)
    config._tmp_path_factory.getbasetemp()
    seconds_left, _ = signal.setitimer(
        signal.ITIMER_REAL, 0
    )  # pytest-timeout's; the child takes it

    with tempfile.TemporaryFile("w+") as results:

        def test():
            signal.setitimer(signal.ITIMER_REAL, seconds_left)
            for report in runtestprotocol(item, log=False):
                print(reports.dump(config, report), file=results, flush=True)

        child = _fork(lambda: _in_namespaces(test))
        _wait(child, seconds_left + GRACE if seconds_left else None)
        results.seek(0)
        reports.log(item, results, CRASHED)


def _fork(function):
    if child := os.fork():
        return child
    try:
        call_libc("prctl", PR_SET_PDEATHSIG, signal.SIGKILL)
        function()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _in_namespaces(test):
    def as_init():
        global inside  # noqa: PLW0603
        run("mount", "--make-rprivate", "/")
        for kind, place in ("proc", "/proc"), ("sysfs", "/sys"), ("tmpfs", "/run"):
            run("mount", "-t", kind, kind, place)
        run("ip", "link", "set", "dev", "lo", "up")
        for variable in [name for name in os.environ if name.startswith(("OVS_", "SPANTREE_"))]:
            del os.environ[variable]
        inside = True
        tester = _fork(test)
        while os.wait()[0] != tester:  # orphans are ours to reap
            pass

    call_libc("unshare", CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWNET)
    os.waitpid(_fork(as_init), 0)


def _wait(child, timeout):
    descriptor = os.pidfd_open(child)
    try:
        select.select([descriptor], [], [], timeout)
    finally:
        os.close(descriptor)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
