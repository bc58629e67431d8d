"""Holds a live test to one of Open vSwitch's datapaths, and proves that it used that one."""

import shutil
import socket
from contextlib import contextmanager, suppress

from tests.live.wire import SO_RCVBUFFORCE
from topologies.lab import ovs
from topologies.lab.system import run

RTMGRP_LINK = 1
# Open vSwitch makes a datapath's device along with its first bridge.
DEVICES = {"kernel": b"ovs-system\0", "user": b"ovs-netdev\0"}


@contextmanager
def only(datapath):
    """For use in a test's own namespaces."""
    if datapath == "user" and ovs.has_kernel_datapath():
        # The product asks genl, so to it this is now a machine without the module.
        run("mount", "--bind", shutil.which("false"), shutil.which("genl"))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK) as links:
        links.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        links.bind((0, RTMGRP_LINK))
        yield
        used = set()
        with suppress(BlockingIOError):
            while news := links.recv(1 << 16):
                used.update(name for name, device in DEVICES.items() if device in news)
    assert used == {datapath}, f"wanted the {datapath} datapath; the test used {sorted(used)}"
