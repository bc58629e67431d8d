"""Where each test runs.

Every test under tests/live, and any other marked `live`, runs in namespaces of its own. One marked
`kernel` does so in a guest, if this machine's kernel has no openvswitch module.
"""

import os
from pathlib import Path

import pytest

from tests.kernel import datapaths, in_guest
from tests.live import isolation
from topologies.lab.ovs import has_kernel_datapath

# No test reads this machine's own Open vSwitch. A live test starts without this, and has its own.
os.environ["SPANTREE_OVSDB"] = "off"

LIVE = Path(__file__).parent / "live"
NO_KERNEL = (
    "the kernel datapath was not tested: this machine has neither the openvswitch module "
    "nor Debian's user-mode-linux"
)


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_datapaths"):
        both = ["user", pytest.param("kernel", marks=pytest.mark.kernel)]
        metafunc.parametrize("datapath", both, indirect=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(LIVE):
            item.add_marker("live")
        if item.get_closest_marker("live") and os.geteuid() != 0 and not os.environ.get("CI"):
            item.add_marker(pytest.mark.skip(reason="live tests need root: sudo ./run test"))
        if item.get_closest_marker("nftables") and in_guest.is_inside():
            item.add_marker(pytest.mark.skip(reason="the guest's nftables lacks these tables"))
    # So that one worker takes the guests in turn, while the others go on.
    items.sort(key=lambda item: not item.get_closest_marker("kernel"))


def pytest_runtest_protocol(item):
    if not item.get_closest_marker("live") or os.geteuid() != 0:
        return None
    if item.get_closest_marker("kernel") and not has_kernel_datapath() and in_guest.is_installed():
        in_guest.run_in_guest(item)
    else:
        isolation.run_isolated(item)
    return True


@pytest.fixture(autouse=True)
def datapath(request):
    """The one that the test is held to, "kernel" or "user". With None, its labs choose."""
    marked = "kernel" if request.node.get_closest_marker("kernel") else None
    wanted = getattr(request, "param", marked)
    if not wanted:
        yield None
        return
    assert isolation.inside, "a live test needs root, and the mark `live` outside tests/live"
    if wanted == "kernel" and not has_kernel_datapath():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_KERNEL)
    with datapaths.only(wanted):
        yield wanted


@pytest.fixture
def start_lab():
    """`start_lab(network, ...)` gives a converged lab; see tests/live/harness.py."""
    from tests.live import harness

    with harness.labs() as start:
        yield start
