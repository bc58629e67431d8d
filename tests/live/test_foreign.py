"""One tree with bridges that others wrote: Linux's STP, and Open vSwitch's STP and RSTP."""

import pytest

from controller.protocol import codec
from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import assert_becomes, learned, port_view
from tests.live.wire import ethernet
from topologies import shapes

NATIVE_MODE = {"linux": "stp", "ovs-stp": "stp", "ovs-rstp": "rstp"}
COST = 4

# The root is s1. For each shape: the port to cut, and the ports that are not designated before
# and after. A root port is given with its bridge's distance from the root.
SHAPES = {
    "ring": (
        "s1:1",
        {"s2:1": 1, "s3:1": 2, "s4:2": 1, "s3:2": "alternate"},
        {"s2:2": 3, "s3:2": 2, "s4:2": 1, "s1:1": "disabled", "s2:1": "disabled"},
    ),
    "mesh": (
        "s1:3",
        {"s2:1": 1, "s3:1": 1, "s4:1": 1} | dict.fromkeys(["s3:2", "s4:2", "s4:3"], "alternate"),
        {"s2:1": 1, "s3:1": 1, "s4:2": 2, "s1:3": "disabled", "s4:1": "disabled"}
        | dict.fromkeys(["s3:2", "s4:3"], "alternate"),
    ),
}


def defaults(kind, mode):
    # Open vSwitch's RSTP cannot change its Hello Time, and is quick with the default timers.
    timers = {} if kind == "ovs-rstp" else {"timers": FAST_TIMERS}
    return {"mode": mode, "default_port": {"cost": COST}, **timers}


def assert_tree(lab, expected):
    ports = [str(end) for name in lab.plan.bridges for end in lab.ends_of(name)]
    roles = dict.fromkeys(ports, "designated")
    roles |= {port: "root" if isinstance(role, int) else role for port, role in expected.items()}
    lab.wait_for_roles(roles, timeout=60)

    def roots():
        trees = {name: lab.tree(name) for name in lab.plan.bridges}
        return {name: (tree["root"], tree["root_path_cost"]) for name, tree in trees.items()}

    hops = {"s1": 0} | {port[:2]: hops for port, hops in expected.items() if isinstance(hops, int)}
    assert_becomes(roots, {name: ("32768.00:00:00:00:00:01", n * COST) for name, n in hops.items()})


@pytest.mark.parametrize("root", ["ours", "theirs"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", NATIVE_MODE)
def test_both_sides_agree_before_and_after_a_cut(start_lab, kind, shape, root):
    """In the ring we run MSTP and must adapt; in the mesh, the foreign bridges' own protocol."""
    network = shapes.build(shape, 4)
    network["defaults"] = defaults(kind, "mstp" if shape == "ring" else NATIVE_MODE[kind])
    for name in ("s2", "s3") if root == "ours" else ("s1", "s4"):
        network["bridges"][name] = {"kind": kind}
    cut, before, after = SHAPES[shape]
    lab = start_lab(network, wait=False)
    traffic = lab.traffic("h2", "h4", interval=0.02, wait=False)
    lab.wait_converged()
    assert_tree(lab, before)
    assert lab.pingall()

    lab.cut(cut)
    assert_tree(lab, after)
    # Classic bridges do not flush: addresses on the old path last one more Forward Delay.
    assert lab.pingall() if kind == "ovs-rstp" else wait_until(lab.pingall)
    assert traffic.wait_steady().duplicates == 0


def signals_change(capture):
    return any(codec.decode(frame).bpdu.signals_change for frame in capture.bpdus())


def wait_for_calm(captures):
    """Until two BPDUs in a row on each link tell of no change. The captures then hold no more."""

    def is_calm():
        if any(map(signals_change, captures)):
            for capture in captures:
                capture.clear()
        return all(len(capture.bpdus()) >= 2 for capture in captures)

    wait_until(is_calm, timeout=60)


@pytest.mark.parametrize("root", ["ours", "theirs"])
@pytest.mark.parametrize(
    ("kind", "mode"), [("linux", "mstp"), ("ovs-stp", "stp"), ("ovs-rstp", "mstp")]
)
def test_topology_changes_cross_the_border_both_ways(start_lab, kind, mode, root):
    """A chain, s1 to s3 ours and s4 to s6 theirs. A change is an end's link coming up."""
    bridges = {f"s{n}": {"kind": kind} if n > 3 else {} for n in range(1, 7)}
    bridges["s3" if root == "ours" else "s4"]["priority"] = 0
    links = [[f"s{n}:2", f"s{n + 1}:1"] for n in range(1, 6)]
    network = {"bridges": bridges, "links": links, "hosts": {"h2": "s2:9"}}
    lab = start_lab(network, defaults=defaults(kind, mode), wait=False)
    lab.cut("s1:2", "s6:1")
    lab.wait_converged()
    our_side, border, their_side = captures = [lab.capture(f"s{n}:2") for n in (2, 3, 4)]

    wait_for_calm(captures)
    lab.restore("s1:2")
    wait_until(lambda: signals_change(border) and signals_change(their_side))

    wait_for_calm(captures)
    address = lab.plan.hosts["h2"].mac
    lab.inject("h2", ethernet(source=address))
    wait_until(lambda: address in learned(lab, "s3"))
    lab.restore("s6:1")
    wait_until(lambda: signals_change(our_side) and address not in learned(lab, "s3"))


@pytest.mark.parametrize("mode", ["rstp", "mstp"])
def test_the_rapid_handshake_completes_with_open_vswitch(start_lab, mode):
    """We propose to s2, and s2 to us. No port may be an edge, and every timer outlasts the wait."""
    lab = start_lab(
        {
            "defaults": {"mode": mode, "timers": {"forward_delay": 30, "max_age": 40}},
            "bridges": {
                "s1": {"ports": {1: {"edge": False}}},
                "s2": {"kind": "ovs-rstp", "ports": {1: {"edge": False}, 2: {"edge": False}}},
                "s3": {"ports": {1: {"edge": False}}},
            },
            "links": [["s1:1", "s2:1"], ["s2:2", "s3:1"]],
            "hosts": {"h1": "s1", "h3": "s3"},
        },
        wait=False,
    )
    captures = {port: lab.capture(port) for port in ("s1:1", "s2:2")}
    joined = {"s1:1": "designated", "s2:1": "root", "s2:2": "designated", "s3:1": "root"}
    lab.wait_converged(timeout=28)
    lab.wait_for_roles(joined)

    lab.cut(*captures)
    lab.wait_for_roles(dict.fromkeys(joined, "disabled"))
    for capture in captures.values():
        capture.clear()
    lab.restore(*captures)
    lab.wait_for_roles(joined, timeout=28)
    assert lab.pingall()
    for capture in captures.values():
        assert capture.tshark("stp.flags", where="stp.flags.proposal == 1", direction="out")
        assert capture.tshark("stp.flags", where="stp.flags.agreement == 1", direction="in")
    assert [port_view(lab, port)["protocol"] for port in ("s1:1", "s3:1")] == [mode, mode]
