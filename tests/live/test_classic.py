"""Classic STP's sequence of states on real switches, and rapid bridges beside classic ones."""

from itertools import pairwise

from tests.live.harness import FAST_TIMERS, wait_until
from tests.live.observe import assert_becomes, command, events, learned, port_view
from tests.live.wire import ethernet

FORWARD_DELAY, MAX_AGE = FAST_TIMERS["forward_delay"], FAST_TIMERS["max_age"]
TICK = 1.1  # timers count whole seconds, so one can end up to a second early


def cost(value):
    return {"cost": value}


TEXTBOOK = {
    "defaults": {"mode": "stp", "timers": FAST_TIMERS},
    "bridges": {
        "A": {"priority": 0, "ports": {1: cost(5), 2: cost(10)}},
        "B": {"priority": 4096, "ports": {1: cost(5), 2: cost(4)}},
        "C": {"priority": 8192, "ports": {1: cost(10), 2: cost(4)}},
    },
    "links": [["A:1", "B:1"], ["A:2", "C:1"], ["B:2", "C:2"]],
    "hosts": {"ha": "A:9", "hb": "B:9", "hc": "C:9"},
}


def assert_opens_in_two_forward_delays(lab, bridge, port):
    """Returns when it began to listen. Only lower bounds: a busy machine may be late."""
    history = {}
    for event in events(lab, kind="port", bridge=bridge, port=port):
        if event["state"] in ("blocking", "disabled"):
            history.clear()
        else:
            history.setdefault(event["state"], event["time"])
    assert list(history) == ["listening", "learning", "forwarding"]
    assert all(b - a > FORWARD_DELAY - TICK for a, b in pairwise(history.values()))
    return history["listening"]


def test_the_textbook_sequence(start_lab):
    lab = start_lab(TEXTBOOK)
    tree = lab.tree("C")
    assert (tree["root"], tree["root_port"]) == (lab.tree("A")["bridge_id"], 2)
    assert (tree["root_path_cost"], tree["ports"]["1"]["state"]) == (9, "blocking")
    assert_opens_in_two_forward_delays(lab, "C", 2)

    # While the root sets TC, addresses age in Forward Delay instead of five minutes.
    # A host's own address would not do: its ARP probes teach it again.
    quiet = "02:aa:00:00:00:77"
    wait_until(lambda: lab.inject("hc", ethernet(source=quiet)) or quiet in learned(lab, "A"))
    assert lab.tree("A")["topology_change"]
    assert lab.pingall()
    wait_until(lambda: quiet not in learned(lab, "A"))
    wait_until(lambda: not lab.tree("A")["topology_change"])
    change = events(lab, kind="topology-change", bridge="A")[-1]
    end = events(lab, kind="protocol", bridge="A")[-1]
    assert end["time"] - change["time"] > MAX_AGE + FORWARD_DELAY - TICK

    # An indirect failure: what C holds from B must age out before C's blocked port stirs.
    traffic = lab.traffic("ha", "hb", interval=0.02)
    lab.cut("A:1")
    lab.wait_for_roles({"C:1": "root", "C:2": "designated", "B:2": "root"})
    failed = events(lab, kind="port", bridge="B", port=1, role="disabled")[-1]["time"]
    listening = assert_opens_in_two_forward_delays(lab, "C", 1)
    assert listening - failed > MAX_AGE - 2 - 2 * TICK  # less its age, and the time since Hello
    wait_until(lambda: lab.tree("C")["topology_change"])
    assert traffic.wait_steady().duplicates == 0
    wait_until(lab.pingall)


def test_a_direct_failure_starts_the_alternate_port_at_once(start_lab):
    lab = start_lab(TEXTBOOK)
    lab.cut("C:2")
    lab.wait_for_roles({"C:1": "root", "C:2": "disabled"})
    failed = events(lab, kind="port", bridge="C", port=2, role="disabled")[-1]["time"]
    assert assert_opens_in_two_forward_delays(lab, "C", 1) == failed
    assert lab.pingall()


def test_a_port_speaks_classic_stp_until_mcheck_or_a_link_flap(start_lab):
    """s1 and s3 each have a link to the classic s2, on which they are designated."""
    lab = start_lab(
        {
            "defaults": {"timers": FAST_TIMERS, "accelerate": False},
            "bridges": {"s2": {"mode": "stp", "priority": 61440}, "s3": {"mode": "rstp"}},
            "links": [["s1:1", "s2:1"], ["s3:1", "s2:2"], ["s1:2", "s3:2"]],
            "hosts": {"h1": "s1", "h2": "s2", "h3": "s3"},
        }
    )

    def protocols():
        return [port_view(lab, port)["protocol"] for port in ("s1:1", "s3:1", "s1:2", "s3:2")]

    lab.wait_for_roles({"s2:1": "root", "s2:2": "alternate", "s3:2": "root"})
    assert_becomes(protocols, ["stp", "stp", "mstp", "rstp"])
    assert lab.pingall()

    # The classic bridge goes quietly, as when a hub stands in between: nothing tells s1 or s3.
    lab.silence("s2:1", "s2:2", one_way=True)
    command(lab, "s2", "system-view", "stp mode rstp")
    capture = lab.capture("s1:1")
    wait_until(lambda: len(capture.bpdus("out")) >= 2)
    assert protocols() == ["stp", "stp", "mstp", "rstp"]

    command(lab, "s1", "system-view", "interface s1-eth1", "stp mcheck")
    assert protocols() == ["mstp", "stp", "mstp", "rstp"]
    lab.cut("s3:1")
    assert_becomes(lambda: lab.port("s3:1")["role"], "disabled")
    lab.restore("s2:1", "s2:2", "s3:1")
    lab.wait_for_roles({"s2:1": "root", "s2:2": "alternate", "s3:1": "designated"})
    assert_becomes(protocols, ["mstp", "rstp", "mstp", "rstp"])
    wait_until(lab.pingall)
    assert_becomes(lambda: capture.tshark("stp.version", direction="out")[-1], {"stp.version": "3"})
