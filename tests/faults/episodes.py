"""One seeded episode: a random network, a run of overlapping faults, then the standard's tree."""

import random
from itertools import product

from controller.config import parse_network
from controller.insight.snapshot import snapshot
from controller.openflow.flows import readback
from controller.openflow.flows.marks import Table
from tests import oracle
from tests.faults.world import BROADCAST, HOST_PORT, VLANS, World, header

FAULTS = 50
_TIMERS = {"hello": 2, "forward_delay": 7, "max_age": 12}
_GAPS = (0.0005, 0.005, 0.05, 0.3, 0.3, 1.5, 7)


class Episode:
    def __init__(self, seed, *, interlock=True):
        self.rng = rng = random.Random(seed)
        self.kind = oracle.KINDS[seed % len(oracle.KINDS)]
        self.document = oracle.random_network(rng, self.kind, rng.randint(3, 6))
        defaults = {"timers": _TIMERS, "interlock": interlock, "accelerate": rng.random() < 0.7}
        if self.kind == "pvst":
            defaults["vlans"] = list(oracle.PVST_VLANS)
        network = parse_network({**self.document, "defaults": defaults})
        neighbours = rng.sample(network.names(), rng.choice([0, 0, 0, 1, 2]))
        self.world = World(network, seed, neighbours=neighbours)
        for name in network.names():
            if seconds := rng.choice([0, 0, 0.005, 0.05, 0.2]):
                self.world.lag_cache(name, seconds)
        self.world.reaction = random.Random(f"reaction {seed}").choice([0, 0.001, 0.004, 0.01])
        self.names, self.ends = list(self.world.switches), list(self.world.wires)
        self.history, self.links_written_off = [], set()
        self.erased = set()  # the ends whose notes went with their switch's power

    def run(self, faults=FAULTS):
        world, rng = self.world, self.rng
        world.run_for(6)  # the promise is for links that have been seen to work once
        choices = [self.cut] * 4 + [self.mend] * 5 + [self.silence, self.power, self.channel] * 2
        choices += [self.restart, self.take_over, self.stall, self.reprioritise]
        while len(self.history) < faults:
            fault = rng.choice(choices)
            if what := fault():
                self.history.append(f"{world.now:.4f} {fault.__name__} {what}")
                world.wires_changed()
                gap = rng.choice(_GAPS)
                world.at(world.now + rng.random() * min(gap, 0.05), self.speak)
                world.run_for(gap)
        world.silent.clear()
        world.off.clear()
        for name in self.names:
            world.connect(name)
        world.wires_changed()
        world.settle(calm=22 if self.kind in ("stp", "mixed") else 9)
        if world.neighbours:
            self.let_all_speak()
        self.check_tree()

    def cut(self):
        end = self.rng.choice(self.ends)
        self.world.cut.add(end)
        return end

    def mend(self):
        faults = self.rng.choice([self.world.cut, self.world.cut, self.world.silent])
        mended = [end for end in sorted(faults) if self.rng.random() < 0.7]
        faults.difference_update(mended)
        return mended

    def silence(self):
        end = self.rng.choice(self.ends)
        ends = self.rng.choice([[end], self.world.wires[end]])
        self.world.silent.update(ends)
        return ends

    def power(self):
        world = self.world
        if world.off:
            name = min(world.off)
            for names, each in (world.own, world.controller), (world.neighbours, world.neighbour):
                self.write_off_links(set(names) - set(each.fabric.bridges))
            world.off.remove(name)
            world.connect(name)
            return f"{name} on"
        if len(world.fabric.bridges) < len(world.own):
            return None  # a restarted controller cannot know the links of two switches it never saw
        name = self.rng.choice(self.names)
        world.off.add(name)
        world.disconnect(name, self.rng.choice([0, 0.1, 3]))
        world.switches[name].wipe()
        self.erased.update(end for end in self.ends if end[0] == name)
        return f"{name} off"

    def channel(self):
        world = self.world
        if lost := sorted(set(world.own) - set(world.channels) - world.off):
            world.connect(lost[0])
            return f"{lost[0]} back"
        name = self.rng.choice(world.own)
        world.disconnect(name, self.rng.choice([0, 4, 60]))
        return f"{name} lost"

    def restart(self):
        if self.flows_tell_the_links():
            late = self.rng.sample(self.names, self.rng.randint(0, 2))
            self.write_off_links(self.world.own)
            self.world.start_controller(late)
            return f"without {late}"
        return None

    def take_over(self):
        if self.flows_tell_the_links():
            pause, late = (
                self.rng.choice([3.2, 4, 8]),
                self.rng.sample(self.names, self.rng.randint(0, 1)),
            )
            self.write_off_links(self.world.own)
            self.world.take_over(pause, late)
            return f"for {pause} s, without {late}"
        return None

    def flows_tell_the_links(self):
        """Nothing else carries them over to another controller."""
        return all(self.world.switches[name].tables.get(Table.NOTES) for name in self.world.own)

    def write_off_links(self, names):
        """No controller remembers these switches. A link between them that has lost all its notes
        too is as good as new, and the promise is for links that have been seen to work."""
        world = self.world
        for name in names:
            if found := readback.findings(world.switches[name].tables.get(Table.NOTES, {})):
                self.erased -= {(name, port) for port in found.peers}
        for link in world.wires.values():
            ends = {end for end in link if end[0] in names}
            if len(ends) > 1 and ends <= self.erased:
                world.written_off |= ends
                self.links_written_off.add(link)

    def stall(self):
        seconds = self.rng.choice([0.5, 8])
        self.world.stall(seconds)
        return seconds

    def reprioritise(self):
        name, priority = self.rng.choice(self.names), self.rng.choice([0, 4096, 61440])
        self.document["bridges"][name]["priority"] = priority
        self.world.configure(name, {"priority": priority})
        return name, priority

    def address(self, name):
        return 0x0A0000000001 + self.names.index(name)

    def speak(self):
        """A host's frame in the thick of a change, for the switches to learn from."""
        name = self.rng.choice(self.names)
        packet = header(BROADCAST, self.address(name), self.rng.choice([1, 10]))
        self.world.arrive((name, HOST_PORT), packet.onto(bytes(60)))

    def let_all_speak(self):
        """A brief cycle through two controllers' switches can leave a wrong address behind."""
        for name, vlan in product(self.names, (1, 10)):
            packet = header(BROADCAST, self.address(name), vlan)
            self.world.arrive((name, HOST_PORT), packet.onto(bytes(60)))
        self.world.run_for(2)

    def check_tree(self):
        world = self.world
        wanted = oracle.roles(self.document, {f"{name}:{port}" for name, port in world.cut})
        state = snapshot(world.fabric)["bridges"] | snapshot(world.neighbour.fabric)["bridges"]
        for name, trees in wanted.items():
            for tree, ports in trees.items():
                for port, role in ports.items():
                    found = state[name]["trees"][tree]["ports"][port]
                    place = f"{name}:{port} in tree {tree}: {found}"
                    assert found["role"] == role, f"wanted {role} for {place}"
                    forwards = role in ("root", "designated", "master")
                    assert (found["state"] == "forwarding") == forwards, place
        for name in self.names:
            root = next(iter(state[name]["trees"].values()))["root"]
            others = [
                n for n in self.names if next(iter(state[n]["trees"].values()))["root"] == root
            ]
            others.remove(name)
            for vlan in VLANS:
                reached = world.deliveries(name, header(BROADCAST, self.address(name), vlan))
                assert reached == sorted(others), f"{name}'s broadcast in {vlan} reaches {reached}"
            for other, vlan in ((other, vlan) for other in others for vlan in (1, 10)):
                packet = header(self.address(other), self.address(name), vlan)
                assert other in world.deliveries(name, packet), (
                    f"{name} to {other} in {vlan} is lost"
                )
