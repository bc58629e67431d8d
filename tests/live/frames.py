"""BPDUs as another maker's bridge would send them. The project's codec has no part in them."""

import socket
import struct
import threading
import time
from contextlib import contextmanager

from tests.live.wire import BPDU_ADDRESSES
from topologies.lab.plan import End

STRANGER = "02:bb:00:00:00:01"
BEST, WORST = f"0.{STRANGER}", f"61440.{STRANGER}"
TC, PROPOSAL, ROOT, DESIGNATED, FORWARDING, AGREEMENT = 0x01, 0x02, 0x08, 0x0C, 0x30, 0x40
# From a bridge that has taken our port as its way to the root, and has seen a change.
CHANGE_BELOW = ROOT | FORWARDING | AGREEMENT | TC


def rst(root, bridge=None, *, cost=0, port=1, flags=DESIGNATED | PROPOSAL):
    """Bridge IDs are written as in the state. The timers are the harness's FAST_TIMERS."""
    return _frame(BPDU_ADDRESSES[0], b"\x42\x42\x03" + _body(root, bridge, cost, port, flags))


def pvst(root, vlan):
    body = _body(root, None, 0, 1, DESIGNATED) + struct.pack("!HHH", 0, 2, vlan)
    return _frame(BPDU_ADDRESSES[1], bytes.fromhex("aaaa0300000c010b") + body)


def topology_change(root):
    return rst(root, WORST, cost=100_000, flags=CHANGE_BELOW)


@contextmanager
def repeating(lab, host, frame, interval=0.25, limit=90):
    """Meanwhile, and for `limit` seconds at most, the host sends this frame again and again."""
    with lab.on_host(host):
        sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        sender.bind((lab.plan.interface(End(host, 0)), 0))
    done, deadline = threading.Event(), time.monotonic() + limit

    def repeat():
        sender.send(frame)
        while not done.wait(interval) and time.monotonic() < deadline:
            sender.send(frame)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        sender.close()


def _body(root, bridge, cost, port, flags):
    ids = _identifier(root), cost, _identifier(bridge or root), 0x8000 | port
    age, max_age, hello, forward_delay = (seconds * 256 for seconds in (0, 6, 1, 4))
    return struct.pack("!HBBB8sI8s5Hx", 0, 2, 2, flags, *ids, age, max_age, hello, forward_delay)


def _identifier(text):
    priority, mac = text.split(".")
    return struct.pack("!H", int(priority)) + _octets(mac)


def _frame(to, payload):
    return (to + _octets(STRANGER) + struct.pack("!H", len(payload)) + payload).ljust(60, b"\0")


def _octets(mac):
    return bytes.fromhex(mac.replace(":", ""))
