"""VLANs that share a tree do just what they would do apart."""

import random
from collections import defaultdict

import pytest

from controller import console
from controller.insight.explain import explain_port, explain_root
from controller.insight.snapshot import last_bpdus, snapshot
from controller.protocol import bpdu as flag
from controller.protocol import codec
from controller.protocol.bpdu import TCN, Frame
from controller.protocol.pvst.arrivals import Arrivals
from controller.protocol.vectors import bridge_id
from tests.simulation.bench import Bench, foreign_bpdu

VLANS = range(2, 9)
RING = [[f"s{n}:1", f"s{n % 4 + 1}:2"] for n in range(1, 5)]
SPARE = 9  # the port at which a foreign bridge is played


class Campus(Bench):
    """It can lose single VLANs' BPDUs, and play a foreign PVST+ bridge."""

    def __init__(self, links=RING, bridges=None, **defaults):
        self.lost = set()
        names = sorted({end.split(":")[0] for link in links for end in link})
        network = {
            "defaults": {"mode": "pvst", "vlans": "1-8", "ports": {SPARE: {"trunk": "all"}}},
            "bridges": bridges or {},
            "links": links,
            "hosts": {f"h{name}": {"at": f"{name}:{SPARE}"} for name in names},
        }
        super().__init__(network, converge=False, **defaults)
        self.run_for(8)

    def _arrive(self, place, data, hops):
        if not (data.startswith(codec.PVST_ADDRESS) and codec.decode(data).tag in self.lost):
            super()._arrive(place, data, hops)

    def speak(self, name, frames):
        for frame in frames:
            data = codec.encode(frame, bytes.fromhex("0200000000ff"))
            self.fabric.receive(self.fabric.switch(name), SPARE, data)
        self.runtime.commit()

    def groups(self):
        return [list(tree.numbers) for tree in self.fabric.bridges["s1"].trees.values()]


def foreign(vlan, priority=4096, kind="rst", flags=flag.ROLE_DESIGNATED):
    return Frame(foreign_bpdu(kind, flags, bridge_id(priority, vlan, 0xFF)), vlan, vlan)


def random_keys(dice):
    vlan, port = dice.choice(VLANS), dice.choice([1, 2, SPARE])
    guard = dice.random() < 0.5
    some = ",".join(map(str, [1, *dice.sample(VLANS, 5)]))
    return dice.choice(
        [
            {"priority": dice.choice([0, 8192])},
            {"instances": {vlan: {"priority": dice.choice([0, 32768])}}},
            {"instances": {vlan: {"enabled": dice.random() < 0.5}}},
            {"ports": {port: {"instances": {vlan: {"cost": dice.choice([1, 90000])}}}}},
            {"ports": {port: {"trunk": dice.choice([some, "all"])}}},
            {"ports": {port: {"trunk": "all", "native": dice.choice([1, vlan])}}},
            {"ports": {port % 2 + 1: {"root_protection": guard, "loop_protection": not guard}}},
            {"accelerate": dice.random() < 0.5},
            {"vlans": dice.choice(["1-8", "1-10"])},
        ]
    )


def random_frames(dice):
    kind = dice.choice(["rst", "rst", "config"])
    flags = flag.ROLE_DESIGNATED | dice.choice([0, flag.PROPOSAL, flag.TC, flag.LEARNING])
    priority, odd = dice.choice([0, 4096, 61440]), dice.choice(VLANS)
    usual = [foreign(vlan, priority, kind, flags) for vlan in VLANS if vlan != odd]
    unusual = [
        [foreign(odd, priority, kind, flags)],
        [],
        [foreign(odd, 8192)],
        [foreign(odd, 8192), foreign(odd, priority, kind, flags)],
        [foreign(odd)._replace(tag=dice.choice([None, *VLANS]))],
        [foreign(odd)._replace(bpdu=foreign_bpdu())],
        [Frame(TCN, odd, odd)],
    ]
    return sorted(usual + dice.choice(unusual), key=lambda frame: frame.origin)


def story(seed):
    """Yields all that can be seen of a random network after each of its random steps."""
    dice = random.Random(seed)
    names = ["s1", "s2", "s3", "s4"]
    extra = [[], [["s1:3", "s3:3"]], [["s1:3", "s2:3", "s4:3"]], [["s2:3", "s2:4"]]]
    links = RING + dice.choice(extra)
    bridges = {name: random_keys(dice) for name in names if dice.random() < 0.3}
    if dice.random() < 0.2:
        region = {"name": "r", "instances": {1: "3-4"}}
        bridges["s3"] = {"mode": dice.choice(["mstp", "stp"]), "region": region}
    campus = Campus(links, bridges)
    for _ in range(8):
        yield observed(campus, dice), campus.groups()
        name, port = dice.choice(names), dice.choice([1, 2])
        step = dice.choice(["cut", "restore", "silence", "set", "foreign", "foreign", "lose"])
        if step == "set" and campus.fabric.bridges[name].settings.mode == "pvst":
            campus.change(name, random_keys(dice))
        elif step == "foreign":
            campus.speak(name, random_frames(dice))
        elif step == "lose":
            campus.lost = set(dice.sample(VLANS, dice.choice([0, 2])))
        elif step != "set":
            getattr(campus, step)(name, port)
        campus.run_for(dice.choice([0, 0.5, 2, 9]))


def observed(campus, dice):
    seen = defaultdict(list)
    for time, name, port, data in campus.tapped:
        frame = codec.decode(data)
        seen["sent", name, port, frame.tag].append((time, frame))
    for event in campus.events:
        seen["events", event.bridge, event.tree].append(event)
    campus.tapped.clear()
    campus.events.clear()
    for name, bridge in campus.fabric.bridges.items():
        tree = dice.choice(bridge.tree_numbers)
        seen["root", name] = explain_root(campus.fabric, name, tree)
        for display in ("display stp vlan", "show spanning-tree vlan"):
            reply = console.execute(campus.runtime, name, f"{display} {tree}", None)
            seen[display, name] = reply.output
        for number, port in bridge.ports.items():
            seen["why", name, number] = explain_port(campus.fabric, name, number, tree)
            seen["last", name, number] = last_bpdus(campus.fabric, name, number, tree)
            seen["changes", name, number] = port.tc_counters.copy()
            seen["gate", name, number] = campus.fabric.gates.ordered(
                campus.fabric.switch(name).ends[number]
            )
    return {**seen, **snapshot(campus.fabric)["bridges"]}


def compare(seed, monkeypatch):
    # A group may wait until the next tick for a BPDU of ours that was lost. That is only a delay
    # on the wire, but the VLANs that run apart would not have it.
    release = Arrivals.release
    monkeypatch.setattr(Arrivals, "release", lambda arrivals, unless=None: release(arrivals))
    shared = list(story(seed))
    with monkeypatch.context() as patch:
        each_alone = frozenset(1 << vlan for vlan in range(1, 12))
        patch.setattr("controller.protocol.bridge.distinctions", lambda _settings: each_alone)
        for (ours, _), (expected, groups) in zip(shared, story(seed), strict=True):
            assert all(len(group) == 1 for group in groups)
            assert ours.keys() == expected.keys()
            for key, value in expected.items():
                assert ours[key] == value, key
    assert any(len(group) > 1 for _, groups in shared for group in groups)


@pytest.mark.parametrize("seed", range(12))
def test_sharing_changes_nothing_that_can_be_seen(seed, monkeypatch):
    compare(seed, monkeypatch)


def test_only_a_setting_that_differs_takes_a_vlan_out_of_its_group():
    campus = Campus()
    assert campus.groups() == [[1], [*VLANS]]
    campus.change("s3", {"instances": {2: {"priority": 0}, 5: {"priority": 0}}})
    assert campus.groups() == [[1], [2, 5], [3, 4, 6, 7, 8]]
    assert [campus.tree("s1", vlan)["root_port"] for vlan in (4, 5)] == [None, 1]


def test_a_foreign_bridge_that_differs_in_one_vlan_takes_only_that_one_out():
    campus = Campus()
    campus.speak("s2", [foreign(vlan, 0 if vlan == 5 else 4096) for vlan in VLANS])
    assert campus.groups() == [[1], [2, 3, 4, 6, 7, 8], [5]]
    roots = [campus.tree("s4", vlan)["root"].partition(".")[0] for vlan in (4, 5, 6)]
    assert roots == ["4096", "0", "4096"]


def test_vlans_that_a_lost_hello_divided_join_again():
    campus = Campus()
    campus.run_for(1)
    campus.lost = {4}
    campus.run_for(2)
    assert campus.groups() == [[1], [2, 3, 5, 6, 7, 8], [4]]
    campus.lost = set()
    campus.run_for(3)
    assert campus.groups() == [[1], [*VLANS]]


def test_each_vlan_of_a_group_sends_its_own_bpdus():
    campus = Campus()
    hellos = {frame.origin: frame for _, frame in campus.sent(f"s3:{SPARE}", campus.now - 2)}
    for vlan in VLANS:
        vector = hellos[vlan].bpdu.cist.vector
        named = hellos[vlan].tag, vector.root, vector.bridge
        assert named == (vlan, bridge_id(32768, vlan, 1), bridge_id(32768, vlan, 3))
