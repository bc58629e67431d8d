"""Ports with high numbers, a bridge's own port, and the tags that frames leave with."""

from functools import partial

import pytest

from controller.api import client
from tests.live import wire
from tests.live.harness import spantree, wait_until
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

pytestmark = pytest.mark.live


def port_ids(bridge):
    ports = client.state()["bridges"][bridge]["trees"]["0"]["ports"]
    return {int(number): port["port_id"] for number, port in ports.items()}


def test_ports_of_any_number_and_the_bridges_own_take_part(bench):
    bench.start_controller()
    for number, name in enumerate(["b1", "b2"], 1):
        bench.bridge(name, f"other_config:hwaddr=02:00:00:00:00:0{number}")
    # Cut to twelve bits, these would pass for no port, for port 1, and for each other.
    for near, far in (4096, 8193), (8192, 65279):
        bench.cable(f"a{near}", f"b{far}")
        bench.port("b1", f"a{near}", number=near)
        bench.port("b2", f"b{far}", number=far)
    bench.host("h1", "b1", number=1)
    bench.host("h2", "b1", number=4097)
    bench.host("h3", "b2", number=1)
    bench.attach("b1", "b2")
    bench.wait_converged()
    roles = bench.roles()
    assert (roles["b2:8193"], roles["b2:65279"]) == ("root", "alternate")
    assert len(roles) == 7
    bench.wait_reach("h2", ["h1", "h3"])
    assert "b1:4096" in spantree("explain", "b2:8193").stdout

    before = port_ids("b1")
    lent = int(before[4096].partition(".")[2])
    bench.host("h4", "b1", number=lent)
    run("ip", "link", "set", "b2", "up")
    bench.listen("b2")
    bench.wait_reach("h3", ["h1", "h2", "h4", "b2"])
    bench.wait_reach("b2", ["h1", "h2", "h3", "h4"], source="02:aa:00:00:00:02")
    after = port_ids("b1")
    assert (after[1], after[lent], len(set(after.values()))) == ("128.1", before[4096], 5)
    bench.wait_reach("h2", ["b2"], to="02:aa:00:00:00:02", source="02:aa:00:00:00:03")
    bench.wait_reach("b2", ["h2"], to="02:aa:00:00:00:03", source="02:aa:00:00:00:02")

    bench.start_controller()
    bench.wait_converged()
    vsctl("del-port", "a4096")
    wait_until(lambda: "root" in (bench.roles()["b2:65279"], bench.roles()["b2:8193"]))
    bench.wait_reach("b2", ["h1", "h2", "h3", "h4"], source="02:aa:00:00:00:02")
    vsctl("set", "Port", "a8192", "protected=true")
    wait_until(lambda: "b1: protected=true on port 8192" in " ".join(client.state()["faults"]))
    run("ip", "link", "set", "b2", "down")
    wait_until(lambda: "b2:65534" not in bench.roles())
    assert "rejected" not in bench.log() and "written again" not in bench.log()


def test_frames_leave_with_the_tags_that_they_came_with(bench):
    bench.start_controller()
    bench.bridge("b1")
    for host in "h1", "h2":
        bench.host(host, "b1")
    bench.attach("b1")
    bench.wait_reach("h1", ["h2"])
    bench.wait_reach("h2", ["h1"], source="02:aa:00:00:00:02")
    for tags in (
        "",
        "81000001",
        "8100000181000014",
        "88a8000181000014",
        "8100a00a",
        "8100a000",
        "81000fff",
    ):
        for to in "ff:ff:ff:ff:ff:ff", "02:aa:00:00:00:02":
            mark = f"<{tags} {to}>".encode()
            plain = wire.ethernet(to, payload=mark)
            frame = plain[:12] + bytes.fromhex(tags) + plain[12:]
            wire.send("h1", [frame])
            assert wait_until(partial(bench.received, mark)) == {"h2": [frame]}
