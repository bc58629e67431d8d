"""An app's floods by listed ports end at a foreign bridge once the controller has died."""

from tests.live.harness import wait_until
from tests.live.observe import assert_delivered, wait_revalidated
from tests.live.test_app_meaning import HABITS, RING
from tests.live.watching import FAST, assert_unharmed


def test_listed_floods_make_no_loop_when_the_foreign_bridge_opens_its_port(start_lab, monkeypatch):
    monkeypatch.setenv("HABIT", "lists-in-flows")
    network = {**RING, "bridges": {"s1": {"priority": 0}, "s3": {"kind": "ovs-rstp"}}}
    defaults = {**FAST, "mode": "rstp"}
    lab = start_lab(network, defaults=defaults, apps=["controller.app", HABITS], forwarding="app")
    assert lab.port("s3:2")["role"] == "alternate"
    at_s3 = lab.capture("s3:1")
    traffic = lab.traffic("h2", "h4", interval=0.02)
    assert_unharmed(traffic, seconds=2.5)  # for longer than a lease
    traffic.close()
    assert at_s3.count(b"\x88\xb5") > 100
    lab.kill_controller()
    opened = {"role": "designated", "state": "forwarding"}
    wait_until(lambda: lab.tree("s3")["ports"] == {"1": opened, "2": opened})
    wait_revalidated()
    assert_delivered(lab, "h2", {"h1": None, "h4": None})
