"""Hosts that move, that use too many addresses, and that send BPDUs in a bridge's name."""

import time
from functools import partial
from itertools import count

import pytest

from controller.openflow.flows.addresses import MAX_ADDRESSES_PER_PORT
from tests.live import frames
from tests.live.harness import wait_until
from tests.live.observe import (
    assert_becomes,
    assert_delivered,
    wait_calm,
    wait_flushed,
    wait_revalidated,
    whole_log,
)
from tests.live.watching import FAST, TRIANGLE, assert_unharmed, learned, links, port_view, shell
from tests.live.wire import ethernet

METERED_BPDUS = 210
WANDERER = "02:aa:00:00:00:77"


def test_a_host_that_moves_is_relearned_from_its_first_frame(start_lab):
    lab = start_lab(TRIANGLE)
    wait_calm(lab)
    captures = {host: lab.capture(host) for host in ("h2", "h3", "h4")}

    def receivers():
        for capture in captures.values():
            capture.clear()
        lab.inject("h1", ethernet(WANDERER, payload=b"where?"), ethernet(payload=b"over"))
        wait_until(lambda: all(capture.count(b"over") for capture in captures.values()))
        return [host for host, capture in captures.items() if capture.count(b"where?")]

    for host in "h2", "h3", "h4", "h2":
        wait_revalidated()
        wait_flushed(lab)
        lab.inject(host, ethernet(source=WANDERER))
        wait_until(lambda: receivers() == [host])  # noqa: B023

    # One that moves while the cache has frames of its to count is at least never lost.
    for old, new in ("h2", "h3"), ("h3", "h2"), ("h2", "h4"):
        for host in old, old, new:
            lab.inject(host, ethernet(source=WANDERER))
            receivers()
        wait_revalidated()
        assert new in receivers()


@pytest.mark.both_datapaths
def test_hundreds_of_hosts_that_move_and_speak_once_are_all_followed(start_lab, datapath):
    lab = start_lab(TRIANGLE, datapath=datapath)
    crowd = [f"02:cc:00:00:{n >> 8:02x}:{n & 255:02x}" for n in range(300)]
    wait_calm(lab)
    for host in "h2", "h3":
        arrivals, capture = lab.capture("h1"), lab.capture(host)
        hello = f"hello, {host}".encode()
        for start in range(0, len(crowd), 30):  # no more at once than a port's queue holds
            lab.inject(host, *(ethernet(source=s, payload=b"here") for s in crowd[start:][:30]))
            wait_until(lambda: arrivals.count(b"here") == start + 30)  # noqa: B023
        wait_revalidated()  # till then the cache has the old way, as it does in a plain bridge
        for start in range(0, len(crowd), 30):
            lab.inject("h1", *(ethernet(to, payload=hello) for to in crowd[start:][:30]))
            assert_becomes(partial(capture.count, hello), start + 30)


def test_a_flood_of_new_addresses_is_bounded_and_starves_nobody(start_lab):
    lab = start_lab(TRIANGLE, defaults=FAST)
    roles, traffic, sink = lab.roles(), lab.traffic("h1", "h3"), lab.node("h3").MAC()
    wait_until(lambda: learned(lab, "s3", sink))
    before, bursts = len(whole_log(lab)), iter(range(2000))

    def flood_until(condition):
        for burst in bursts:
            sources = (f"02:cc:00:{burst >> 8:02x}:{burst & 255:02x}:{n:02x}" for n in range(25))
            lab.inject("h4", *(ethernet(sink, source) for source in sources))
            if condition(burst):
                return
            time.sleep(0.05)  # 500 addresses a second
        raise AssertionError("50,000 addresses were not enough")

    def taken():
        return sum("dl_dst=02:cc" in flow for flow in lab.flows("s3"))

    flood_until(lambda _: "s3: its address table is full" in lab.log())
    lab.inject("h3", ethernet(source=WANDERER))
    flood_until(lambda _: learned(lab, "s3", WANDERER))

    assert taken() == MAX_ADDRESSES_PER_PORT
    assert "(was " not in whole_log(lab)[before:]
    assert lab.roles() == roles
    assert_unharmed(traffic)
    assert lab.pingall()


def test_forged_and_replayed_bpdus_plant_no_link(start_lab):
    lab = start_lab(TRIANGLE, defaults=FAST)
    roles, known, traffic = lab.roles(), links(lab), lab.traffic("h2", "h3")
    overheard = lab.capture("h1")
    root = lab.tree("s1")["bridge_id"]

    with frames.repeating(lab, "h4", frames.rst(root, port=2)):  # as if from s1:2
        wait_until(lambda: port_view(lab, "s3:8")["counters"].get("forged", 0) >= 8)
        assert (lab.roles(), links(lab)) == (roles, known)
    table = shell(lab, "s3", "display stp bpdu-statistics interface 8").splitlines()
    assert table[0].split()[-1] == "Forged" and int(table[-1].split()[-1]) >= 8

    genuine = wait_until(lambda: overheard.bpdus("in"))[-1]  # s1:9 did send this one

    def heard():
        counters = port_view(lab, "s3:8")["counters"]
        return counters["forged"] + counters.get("received_mst", 0)

    before = heard()
    with frames.repeating(lab, "h4", genuine):
        assert_unharmed(traffic, seconds=3)
        wait_until(lambda: heard() >= before + 8)
        # While it waits for a proof that cannot come, the host's own port may block.
        assert ({**lab.roles(), "s3:8": "designated"}, links(lab)) == (roles, known)
        lab.wait_for_roles(roles)
        assert links(lab) == known
    assert lab.pingall()


def test_a_host_that_floods_bpdus_starves_no_other_port(start_lab):
    lab = start_lab(TRIANGLE, defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h1", "h3")
    inferior, began = frames.topology_change(lab.tree("s1")["root"]), time.monotonic()

    def heard():
        return port_view(lab, "s3:8")["counters"].get("received_rst", 0)

    with frames.repeating(lab, "h4", inferior, interval=0.001, limit=40):
        assert_unharmed(traffic, seconds=5)
        wait_until(lambda: heard() > 100)
        assert lab.roles() == roles
    assert heard() <= METERED_BPDUS * (time.monotonic() - began + 2)


@pytest.mark.both_datapaths
def test_floods_spare_a_blocked_link_until_it_opens(start_lab, datapath):
    lab = start_lab(TRIANGLE, datapath=datapath)
    blocked, numbers = lab.capture("s3:2"), count()

    def is_spared():
        payload = b"broadcast %d." % next(numbers)
        blocked.clear()
        heard = lab.capture("h3")
        lab.inject("h2", ethernet(payload=payload))
        wait_until(lambda: heard.count(payload))  # by the longer way
        heard.close()
        return not blocked.count(payload)

    wait_until(is_spared)
    lab.cut("s1:2")
    lab.wait_for_roles({"s3:2": "root"})
    wait_revalidated()
    assert_delivered(lab, "h2", dict.fromkeys(["h1", "h3", "h4"]))
