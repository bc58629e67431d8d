"""Each guard meets the event that it guards against; then it is turned off, to show the harm.

s1 is the root and s3:2 blocks. h4, on s3:8, plays a bridge that nobody asked for.
"""

from itertools import count

from tests.live import frames
from tests.live.harness import wait_until
from tests.live.observe import (
    assert_delivered,
    events,
    wait_calm,
    wait_flushed,
    wait_revalidated,
    whole_log,
)
from tests.live.watching import (
    FAST,
    PLAIN,
    TRIANGLE,
    assert_recovers,
    assert_unharmed,
    explain,
    learned,
    port_view,
    shell,
)
from tests.live.wire import ethernet

USURPER = frames.rst(frames.BEST)
QUIET = "02:aa:00:00:00:77"  # an address that speaks only when a test says so


def triangle(**s3):
    return {**TRIANGLE, "bridges": {"s3": s3}}


def rows(table):
    return [line.split() for line in table.splitlines()[1:]]


def assert_usurped(lab):
    """The stranger is the root, and the direct link between s1 and s2 is lost to traffic."""
    with frames.repeating(lab, "h4", USURPER):
        lab.wait_for_roles({"s3:8": "root", "s2:1": "alternate"})
        assert lab.tree("s1")["root"] == frames.BEST


def assert_h4_is_shut_out(lab):
    """Frames from h3, its neighbour, show that those to and from h4 have had their time."""
    captures = [lab.capture(host) for host in ("h1", "h2", "h3")]
    lab.inject("h4", ethernet(source=lab.plan.hosts["h4"].mac, payload=b"shut out"))
    assert_delivered(lab, "h3", {"h1": None, "h2": None})
    assert [capture.count(b"shut out") for capture in captures] == [0, 0, 0]


def teach(lab, bridge, at="h1", address=QUIET):
    def known():
        lab.inject(at, ethernet(source=address))
        return learned(lab, bridge, address)

    wait_until(known)


def report_change(lab):
    """h4 sends a topology change, and the controller has acted on it."""
    heard = port_view(lab, "s3:8")["counters"].get("received_tc", 0)
    lab.inject("h4", frames.topology_change(lab.tree("s1")["root"]))
    wait_until(lambda: port_view(lab, "s3:8")["counters"].get("received_tc", 0) > heard)


def leaks_to_a_bystander(lab, sender, bystander):
    """Whether a frame for the quiet address is flooded, as it is after a flush."""
    capture = lab.capture(bystander)
    lab.inject(sender, ethernet(QUIET, payload=b"private"), ethernet(payload=b"public"))
    wait_until(lambda: capture.count(b"public"))
    return capture.count(b"private") > 0


def test_bpdu_protection_shuts_an_edge_port_that_hears_a_bridge(start_lab):
    lab = start_lab(triangle(bpdu_protection=True, shutdown_interval=0), defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h1", "h2")

    lab.inject("h4", USURPER)
    lab.wait_for_roles({**roles, "s3:8": "disabled"})
    assert rows(shell(lab, "s3", "display stp down-port")) == [["s3-eth8", "bpdu-protection"]]
    assert "BPDU protection shut it" in explain(lab, "s3:8")
    assert_h4_is_shut_out(lab)

    shell(lab, "s3", "shutdown-interval 2", "interface 8", "undo shutdown")
    lab.wait_for_roles(roles)
    assert lab.pingall()

    lab.inject("h4", USURPER)
    wait_until(lambda: lab.log().count("bpdu-protection lets it go") == 2)
    lab.wait_for_roles(roles)
    assert lab.pingall()
    assert frames.STRANGER not in whole_log(lab)
    assert_unharmed(traffic)

    shell(lab, "s3", "undo stp bpdu-protection")
    assert_usurped(lab)


def test_root_protection_blocks_a_port_while_it_hears_a_better_root(start_lab):
    lab = start_lab(triangle(ports={8: {"root_protection": True}}), defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h1", "h2")

    with frames.repeating(lab, "h4", USURPER):
        wait_until(lambda: lab.port("s3:8")["state"] == "discarding")
        lab.wait_converged()
        held = rows(shell(lab, "s3", "display stp abnormal-port"))
        assert held == [["0", "s3-eth8", "root-protection"]]
        assert f"superior BPDU, naming {frames.BEST}" in explain(lab, "s3:8")
        assert_h4_is_shut_out(lab)
        assert lab.roles() == roles

    wait_until(lambda: lab.port("s3:8")["state"] == "forwarding", 40)
    lab.wait_converged()
    assert lab.pingall()
    assert_unharmed(traffic)

    shell(lab, "s3", "interface 8", "undo stp root-protection")
    assert_usurped(lab)


def test_role_restriction_keeps_a_port_from_leading_to_the_root(start_lab):
    lab = start_lab(triangle(ports={8: {"role_restriction": True}}), defaults=FAST)
    roles, traffic = lab.roles(), lab.traffic("h1", "h2")

    with frames.repeating(lab, "h4", USURPER):
        lab.wait_for_roles({**roles, "s3:8": "alternate"})
        assert "Role restriction keeps it from being the root port" in explain(lab, "s3:8")
        held = rows(shell(lab, "s3", "display stp abnormal-port"))
        assert_h4_is_shut_out(lab)

    lab.wait_for_roles(roles)
    assert lab.pingall()
    assert_unharmed(traffic)

    shell(lab, "s3", "interface 8", "undo stp role-restriction")
    assert_usurped(lab)
    assert held == [["0", "s3-eth8", "role-restriction"]]


def test_loop_protection_keeps_a_port_closed_when_its_bpdus_stop(start_lab):
    lab = start_lab(triangle(ports={2: {"loop_protection": True}}), defaults=PLAIN)
    roles, traffic = lab.roles(), lab.traffic("h2", "h3", interval=0.02)

    shell(lab, "s2", "interface 2", "stp disable")  # it goes on forwarding, and says nothing
    wait_until(lambda: lab.port("s3:2")["held_by"])
    held = rows(shell(lab, "s3", "display stp abnormal-port"))
    assert held == [["0", "s3-eth2", "loop-protection"]]
    assert "Loop protection holds it" in explain(lab, "s3:2")
    assert_unharmed(traffic, seconds=3)

    shell(lab, "s2", "interface 2", "stp enable")
    lab.wait_for_roles(roles)
    assert lab.port("s3:2")["held_by"] is None
    assert_unharmed(traffic)

    shell(lab, "s3", "interface 2", "undo stp loop-protection")
    shell(lab, "s2", "interface 2", "stp disable")
    wait_until(lambda: traffic.read().duplicates, 40)
    lab.cut("s3:2")


def test_pvst_bpdu_protection_shuts_a_port_that_hears_pvst(start_lab):
    lab = start_lab(triangle(pvst_bpdu_protection=True, shutdown_interval=0), defaults=FAST)
    roles, traffic, far_side = lab.roles(), lab.traffic("h1", "h3"), lab.capture("h2")
    bpdu = frames.pvst(frames.BEST, vlan=1)

    lab.inject("h4", bpdu)
    lab.wait_for_roles({**roles, "s3:8": "disabled"})
    assert rows(shell(lab, "s3", "display stp down-port")) == [["s3-eth8", "pvst-bpdu-protection"]]
    assert "it heard a PVST BPDU" in explain(lab, "s3:8")
    assert_h4_is_shut_out(lab)

    shell(lab, "s3", "interface 8", "undo shutdown")
    lab.wait_for_roles(roles)
    assert lab.pingall()
    assert_unharmed(traffic)
    assert far_side.count(bpdu) == 0

    shell(lab, "s3", "undo stp pvst-bpdu-protection")
    with frames.repeating(lab, "h4", bpdu):
        wait_until(lambda: far_side.count(bpdu))  # a PVST bridge there would take this root
    assert_recovers(traffic)


def deferrals(lab):
    """A "guard" for each period in which s3 put flushes off, and a "guard-cleared" at its end."""
    return [event["kind"] for event in events(lab, bridge="s3", detail="tc-protection")]


def while_deferring(lab, observe):
    """What `observe()` gives while s3 puts flushes off. If the period ends first, it runs again."""

    def has_begun():
        report_change(lab)
        return (found := deferrals(lab))[-1:] == ["guard"] and found

    def within_one_period():
        before = wait_until(has_begun)
        result = observe()
        return deferrals(lab) == before and [result]

    return wait_until(within_one_period, 60)[0]


def test_tc_protection_limits_flushes_and_makes_up_for_them_later(start_lab):
    lab = start_lab(triangle(tc_protection=2), defaults=FAST)
    traffic = lab.traffic("h1", "h2")
    unused = (f"02:aa:00:01:{n >> 8:02x}:{n & 255:02x}" for n in count())

    def wait_for_flushes():
        """The switch takes its orders in turn, so a flush comes before a later address."""
        teach(lab, "s3", at="h3", address=next(unused))

    def change_flushes():
        wait_for_flushes()
        wait_flushed(lab)
        teach(lab, "s3")
        report_change(lab)
        wait_for_flushes()
        wait_revalidated()
        return leaks_to_a_bystander(lab, "h3", "h4")

    held = while_deferring(lab, lambda: rows(shell(lab, "s3", "display stp abnormal-port")))
    assert [row[1:] for row in held] == [["s3-eth8", "tc-protection"]]
    assert "TC protection" in while_deferring(lab, lambda: explain(lab, "s3:8"))
    for _ in range(3):
        assert not while_deferring(lab, change_flushes)

    wait_until(lambda: not learned(lab, "s3", QUIET))  # the one at the period's end
    assert (so_far := deferrals(lab))[-1] == "guard-cleared"
    assert_unharmed(traffic)

    shell(lab, "s3", "undo stp tc-protection")
    for _ in range(5):
        assert change_flushes()
    assert deferrals(lab) == so_far


def test_tc_restriction_keeps_a_change_from_the_other_bridges(start_lab):
    network = triangle(ports={8: {"tc_restriction": True}})
    lab = start_lab(network, defaults=FAST)
    report_change(lab)  # the port stops being an edge, which is a change of the bridge's own
    wait_calm(lab)
    teach(lab, "s2", at="h2")
    wait_until(lambda: learned(lab, "s1", QUIET))
    uplink = lab.capture("s3:1")

    with frames.repeating(lab, "h4", frames.topology_change(lab.tree("s1")["root"])):
        for _ in range(8):
            report_change(lab)
        held = rows(shell(lab, "s3", "display stp abnormal-port"))
        reasons = explain(lab, "s3:8")
        assert uplink.tshark("stp.flags", where="stp.flags.tc == 1") == []
        assert learned(lab, "s1", QUIET)

        shell(lab, "s3", "interface 8", "undo stp tc-restriction")
        wait_until(lambda: not learned(lab, "s1", QUIET))
        wait_until(lambda: uplink.tshark("stp.flags", where="stp.flags.tc == 1", direction="out"))
    assert [row[1:] for row in held] == [["s3-eth8", "tc-restriction"]]
    assert "TC restriction" in reasons
