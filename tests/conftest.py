"""Every test under tests/live, and any other marked `live`, runs in namespaces of its own."""

import os
from pathlib import Path

import pytest

from tests.live import isolation

LIVE = Path(__file__).parent / "live"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(LIVE):
            item.add_marker("live")
        if item.get_closest_marker("live") and os.geteuid() != 0 and not os.environ.get("CI"):
            item.add_marker(pytest.mark.skip(reason="live tests need root: sudo ./run test"))


def pytest_runtest_protocol(item):
    if item.get_closest_marker("live") and os.geteuid() == 0:
        isolation.run_isolated(item)
        return True
    return None


@pytest.fixture
def start_lab():
    """`start_lab(network, ...)` gives a converged lab; see tests/live/harness.py."""
    from tests.live import harness

    with harness.labs() as start:
        yield start
