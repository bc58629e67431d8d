"""Seeded random bridges, first under Open vSwitch's own RSTP and then after `spantree attach`.

The same hosts must get the same frames, byte for byte, and the root must be the same.
SEEDS=1,2,3 chooses other networks.
"""

import os
import random
import re
import time
from collections import Counter
from itertools import count, product

import pytest

from tests.live import wire
from tests.live.harness import wait_until
from topologies.errors import GaveUp
from topologies.lab import bridges
from topologies.lab.ovs import vsctl
from topologies.lab.system import ip_batch, run

pytestmark = pytest.mark.live

BRIDGES = ["b1", "b2", "b3", "b4"]
# None, a priority tag, three VLANs, a VLAN with a priority, and QinQ of both kinds.
TAGS = ["", "8100a000", "81000001", "8100000a", "8100001e", "81006014"]
TAGS += ["8100000181000014", "88a8000a81000014"]
FLOODED = [bytes.fromhex(to) for to in ("ffffffffffff", "01005e000101", "02ee00000001")]
HOST_PORTS = [
    "",
    "tag=10",
    "tag=20",
    "tag=1",
    "trunks=10,20",
    "trunks=0,10",
    "trunks=1,30",
    "vlan_mode=native-untagged tag=10",
    "vlan_mode=native-untagged tag=1 trunks=20",
    "vlan_mode=native-tagged tag=20 trunks=0,10",
    "vlan_mode=native-tagged trunks=0,20",
    "vlan_mode=trunk tag=10",
]
LINK_PORTS = ["", "", "", "trunks=0,1,10,20", "vlan_mode=native-tagged tag=30"]
LACP = "lacp=active bond_mode=balance-tcp other_config:lacp-time=fast"


def build(bench, rng, *, kernel):
    numbers = iter(rng.sample([*range(100, 140), *range(4090, 4110), 8192, 65279], 62))
    settings = iter(rng.sample(HOST_PORTS, len(HOST_PORTS)) * 2)
    for name in BRIDGES:
        columns = [f"rstp-priority={rng.choice([4096, 4096, 8192, 32768])}"]
        columns += rng.choice([[], ["rstp-max-age=10", "rstp-forward-delay=8"]])
        columns += rng.choice(
            [
                [f"rstp-address=02:00:00:00:{rng.randrange(256):02x}:0{name[1]}"],
                [f"datapath-id={rng.getrandbits(60):016x}"],
                [],
            ]
        )
        bench.bridge(name, *(f"other_config:{each}" for each in columns))
    pairs = [*zip(BRIDGES, BRIDGES[1:] + BRIDGES[:1], strict=True), rng.sample(BRIDGES, 2)]
    # No two ways cost the same, since Open vSwitch's port IDs do not go by the ports' numbers.
    costs = rng.sample([100 << n for n in range(8)], len(pairs))
    for index, (pair, cost) in enumerate(zip(pairs, costs, strict=True)):
        bench.cable(f"near{index}", f"far{index}")
        for bridge, end in zip(pair, ("near", "far"), strict=True):
            columns = *rng.choice(LINK_PORTS).split(), f"other_config:rstp-path-cost={cost}"
            bench.port(bridge, f"{end}{index}", *columns, number=next(numbers))
    for index in range(8):
        edge = rng.choice([[], ["other_config:rstp-port-admin-edge=true"]])
        columns = *next(settings).split(), *edge, f"protected={str(index % 4 == 0).lower()}"
        bench.host(f"h{index}", BRIDGES[index % 4], *columns, number=next(numbers))

    own = rng.choice(BRIDGES)
    if columns := next(settings).split():
        vsctl("set", "Port", own, *columns)
    inner = *next(settings).split(), "--", "set", "Interface", "inner", "type=internal"
    bench.port(rng.choice(BRIDGES), "inner", *inner)
    for name in own, "inner":
        run("ip", "link", "set", name, "up")
        bench.listen(name)

    def bond(name, columns):
        for member in "ab":
            bench.cable(f"{name}{member}", f"{name}-{member}")
        vsctl("add-bond", rng.choice(BRIDGES), f"to-{name}", f"{name}-a", f"{name}-b", *columns)

    # Servers with a plain bridge and one guest: one speaks LACP, and one has two ordinary ports.
    bond("lacp", [*LACP.split(), *next(settings).split()])
    bond("spare", next(settings).split())
    for name in "lacp", "spare":
        bench.bridge(f"{name}-br")
        bench.host(f"{name}-vm", f"{name}-br")
    vsctl("add-bond", "lacp-br", "uplink", "lacpa", "lacpb", *LACP.split())
    vsctl("add-port", "spare-br", "sparea", "--", "add-port", "spare-br", "spareb")
    if kernel:
        bond("linux", LACP.split())
        commands = ["link add linux type bond mode 802.3ad lacp_rate fast miimon 100"]
        for member in "linuxa", "linuxb":
            commands += [f"link set {member} down", f"link set {member} master linux"]
        commands.append("link set linux up")
        commands += [f"link add link linux name vlan{n} up type vlan id {n}" for n in (1, 10)]
        ip_batch(commands)
        for name in "linux", "vlan1", "vlan10":
            bench.listen(name)
    # Last, since Open vSwitch floods nothing to a bond or internal port that is added under RSTP.
    vsctl(*(word for name in BRIDGES for word in ("--", "set", "Bridge", name, "rstp_enable=true")))


def own_tree_is_ready(bonds):
    """And gives its root."""
    ports = vsctl("--bare", "--columns=rstp_status", "list", "Port").splitlines()
    moving = [p for p in ports if re.search("role=(Root|Desig)", p) and "=Forwarding" not in p]
    roots = {bridges.read()[name].row["rstp_status"].get("rstp_root_id") for name in BRIDGES}
    members = run("ovs-appctl", "bond/show").count(": enabled")
    return not moving and len(roots) == 1 and members == 2 * bonds and roots.pop()


class Survey:
    """Sends every kind of frame from every host, and notes who gets what."""

    def __init__(self, bench, rng):
        self._bench, self._rounds = bench, count()
        macs = {host: bytes([2, 0xAA, 0, 0, 0, n]) for n, host in enumerate(bench.hosts)}
        self._floods, self._unicasts = {}, {}
        for host, source in macs.items():
            tags = [bytes.fromhex(tag) for tag in ([""] if host.startswith("vlan") else TAGS)]
            others = [mac for mac in macs.values() if mac != source]
            self._floods[host] = [rng.choice(FLOODED) + source + tag for tag in tags]
            self._unicasts[host] = [
                to + source + tag for to, tag in product(rng.sample(others, 3), tags)
            ]

    def take(self):
        """How often each host gets each frame. Floods go first, so that addresses are learned."""
        mark, seen = b"round %04d " % next(self._rounds), Counter()
        for headers in self._floods, self._unicasts:
            for capture in self._bench.hosts.values():
                capture.clear()
            for host, own in headers.items():
                text = b"\x88\xb7" + mark + host.encode()
                wire.send(host, [(h + text + h[12:].hex().encode()).ljust(99, b" ") for h in own])
                time.sleep(0.02)  # the userspace datapath drops longer bursts
            before = None
            while before != (before := self._bench.received(mark)):
                time.sleep(0.2)
            for host, frames in before.items():
                seen.update((host, frame.replace(mark, b"").rstrip()) for frame in frames)
        return seen


@pytest.mark.both_datapaths
@pytest.mark.parametrize("seed", os.environ.get("SEEDS", "1").split(","))
def test_hosts_get_the_same_frames_after_attach(bench, datapath, seed):
    rng, kernel = random.Random(seed), datapath == "kernel"
    build(bench, rng, kernel=kernel)
    bench.start_controller()
    survey, taken = Survey(bench, rng), [None]

    def has_settled():
        root = own_tree_is_ready(bonds=3 + kernel)
        taken.append(root and (root, survey.take()))
        return taken[-1] == taken[-2] and taken[-1]

    own_root, control = wait_until(has_settled, 90)
    reached = {host for host, _ in control}
    assert len(reached) > len(bench.hosts) * 0.7
    assert not kernel or reached >= {"linux", "vlan1", "vlan10"}
    assert len(control) > 200 and set(control.values()) == {1}

    bench.attach(*BRIDGES)
    state = bench.wait_converged(BRIDGES)
    priority, _, address = own_root.split(".")
    root = f"{int(priority, 16) << 12}.{bytes.fromhex(address).hex(':')}"
    assert {bridge["trees"]["0"]["root"] for bridge in state["bridges"].values()} == {root}
    try:
        wait_until(lambda: taken.append(survey.take()) or taken[-1] == control, 30)
    except GaveUp:
        lost, extra = list(control - taken[-1]), list(taken[-1] - control)
        pytest.fail(f"{len(lost)} lost, as {lost[:5]}\n{len(extra)} extra, as {extra[:5]}")
    print(f"{len(control)} deliveries are the same, in survey {len(taken)}")
    assert not bench.wait_converged(BRIDGES)["faults"]
