"""The page in Chromium, against a live lab."""

import socket
from contextlib import ExitStack

import pytest

from controller.api import client
from controller.api.server import MAX_CONNECTIONS
from tests.api.browser import BLOCKED, chromium, opened
from tests.live.harness import FAST_TIMERS, wait_until


def test_a_click_cuts_a_real_link_and_the_tree_follows(start_lab):
    lab = start_lab("triangle")
    with chromium() as browser, opened(browser, client.page_url(lab.controllers[1].api)) as page:
        page.wait_for_labels({"port s3:2": f"2 A{BLOCKED}", "host h3": "h3"})
        page.click_line("s3:1")
        page.wait_for_labels({"port s3:2": "2 R", "port s1:2": "2"})
        lab.wait_for_roles({"s3:1": "disabled", "s3:2": "root"})
        assert lab.pingall()

        page.click_shape("port s3:1")
        page.wait_for_text("#cut", "Restore link")
        page.tab.click("#cut")
        page.wait_for_labels({"port s3:1": "1 R", "port s3:2": f"2 A{BLOCKED}"})
        page.wait_for_text("#sentences", "s3:1 is the root port")

        page.click_shape("bridge s1")
        page.wait_for_text("#prompt", "<s1>")
        page.tab.click("#power")
        page.wait_for_labels({"bridge s1": "s1\noff", "bridge s2": "s2\nROOT"})
        wait_until(lambda: lab.ping("h2", "h3"))
        assert not lab.ping("h2", "h1")
        page.tab.click("#power")
        page.wait_for_labels({"bridge s1": "s1\nROOT", "port s3:2": f"2 A{BLOCKED}"})
        wait_until(lambda: lab.ping("h2", "h1"))


def test_a_foreign_root_is_named_and_on_top(start_lab):
    network = {
        "bridges": {"s3": {"kind": "linux", "priority": 0}},
        "links": [["s1", "s2"], ["s1", "s3"], ["s2", "s3"]],
    }
    lab = start_lab(network, defaults={"timers": FAST_TIMERS}, wait=False)
    lab.controllers[1].wait_answering()
    with chromium() as browser, opened(browser, client.page_url(lab.controllers[1].api)) as page:
        page.wait_for_labels(
            {"bridge s3": "s3\nROOT, foreign: linux", "port s2:1": f"1 A{BLOCKED}"}
        )
        shapes = page.shapes()
        assert shapes["bridge s3"]["centre"]["y"] < shapes["bridge s1"]["centre"]["y"]


def test_stuck_clients_do_not_hold_up_a_recovery(start_lab):
    lab = start_lab("triangle")
    with ExitStack() as stack:
        # Enough to keep every place taken for three idle timeouts in a row.
        for _ in range(3 * MAX_CONNECTIONS):
            last = stack.enter_context(socket.create_connection(lab.controllers[1].api))
            last.sendall(b"GET /api/state HTTP/1.1\r\n")
        lab.cut("s3:1")
        wait_until(lambda: lab.ping("h1", "h3"))
        last.setblocking(False)
        with pytest.raises(BlockingIOError):  # so it was still stuck
            last.recv(1)
    lab.wait_for_roles({"s3:2": "root"})
