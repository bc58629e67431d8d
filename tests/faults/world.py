"""The real fabric and OpenFlow layers, driving model switches over slow channels in virtual time.

After every message that a switch applies, broadcasts are traced through the flow tables, and a
forwarding cycle among one controller's switches, in any VLAN, raises `LoopError`.
"""

import heapq
import random
from functools import partial
from itertools import count, product

from controller.openflow.messages import VLAN_PRESENT, PacketIn
from controller.protocol.ports import Interface
from tests.faults.controllers import Controller
from tests.faults.switch import CONTROLLER, Header, ModelSwitch

BROADCAST = (1 << 48) - 1
HOST_PORT = 99
# One from each class that the random networks' regions and PVST trees make.
VLANS = (1, 10, 11, 13, 20, 21, 30, 99)
_LINK_DELAY = 0.0002
_MAX_HOPS = 8  # a cycle through another controller's switches may carry frames for a moment


class LoopError(AssertionError):
    pass


def header(destination, source, vlan):
    return Header(destination, source, 0 if vlan == 1 else VLAN_PRESENT | vlan)


_TRACERS = [header(BROADCAST, 0x0A0000000000, vlan) for vlan in VLANS]


class World:
    """`neighbours` are the switches of a second controller. Attributes speak of the first."""

    def __init__(self, network, seed=0, slowness=(0.001, 0.001, 0.02, 0.2), neighbours=()):
        self.network = network.for_lab()
        self.rng = random.Random(seed)
        self.now = 0.0
        self.applied = 0
        self.refusal = "refused by the model"
        self.reaction = 0.0  # how long a message waits for its controller
        names = self.network.names()
        self.own, self.neighbours = [n for n in names if n not in neighbours], list(neighbours)
        self.wires = {end: link for link in self.network.wiring().links for end in link}
        self.ports = {n: [*(p for name, p in self.wires if name == n), HOST_PORT] for n in names}
        self.switches = {name: ModelSwitch() for name in names}
        self.slowness = {name: self.rng.choice(slowness) for name in names}
        self.cut, self.silent, self.off = set(), set(), set()
        # Ends of links that no controller can know. A cycle over one is outside the promise.
        self.written_off, self.has_looped_outside = set(), False
        self.stalled_until = dict.fromkeys(names, 0.0)
        self.runs = count()
        self._traced = {name: dict.fromkeys(product(self.ports[name], _TRACERS)) for name in names}
        self._queue, self._order = [], count()
        self._carrier = dict.fromkeys(self.wires, True)
        self.controller = Controller(self, 1, self.own)
        self.neighbour = Controller(self, 0, neighbours)
        self.deposed = None
        self._expire()

    def __getattr__(self, name):
        if name in ("fabric", "driver", "runtime", "channels", "stall"):
            return getattr(self.controller, name)
        raise AttributeError(name)

    # The controllers

    @property
    def controllers(self):
        return [each for each in (self.controller, self.neighbour, self.deposed) if each]

    def controller_does(self, action):
        self.controller.does(action)

    def start_controller(self, late=()):
        self.controller.kill()
        self.controller = Controller(self, self.controller.seat, set(self.own) - set(late))

    def take_over(self, pause, late=()):
        """The controller hangs, a standby takes its place, and the first wakes up for a while."""
        if self.deposed:
            self.deposed.kill()
        self.deposed = self.controller
        self.deposed.stall(pause)
        self.at(self.now + pause + 2, self.deposed.kill)
        self.controller = Controller(self, self.deposed.seat + 1, set(self.own) - set(late))

    def configure(self, name, keys):
        self.network = self.network.patched(name, keys)
        for each in self.controllers:
            each.does(partial(each.runtime.apply, self.network))

    def connect(self, name):
        (self.neighbour if name in self.neighbours else self.controller).connect(name)

    def disconnect(self, name, noticed_after=0.0):
        for each in self.controllers:
            each.disconnect(name, noticed_after)

    # The caches

    def lag_cache(self, name, seconds):
        """As in Open vSwitch: each round revises every entry once, in no particular order."""
        switch, slots = self.switches[name], {}

        def revalidate(packet):
            switch.revalidate(packet)
            if packet in self._traced[name]:
                self.check(name, [packet])

        def outdated(packet):
            due, number = 0, int(self.now / seconds)
            while due <= self.now:
                due = (number + slots.setdefault((packet, number), self.rng.random())) * seconds
                number += 1
            self.at(due, revalidate, packet)

        switch.outdated = outdated

    # The wires

    def has_carrier(self, end):
        link = self.wires.get(end, ())
        needed = link if len(link) == 2 else (end,)
        return not any(each in self.cut or each[0] in self.off for each in needed)

    def interface(self, end):
        link = self.wires.get(end, ())
        # About half of the plain links are known to be bare cables.
        cable = link if len(link) == 2 and link[0][1] % 2 == 0 else None
        return Interface(f"{end[0]}-eth{end[1]}", self.has_carrier(end), 10_000_000, cable=cable)

    def wires_changed(self):
        for end, had in self._carrier.items():
            if had != self.has_carrier(end):
                self._carrier[end] = not had
                # Outside the promise: a link that returns before the cache has heard it fail.
                self.switches[end[0]].revalidate()
                self._traced[end[0]] = dict.fromkeys(self._traced[end[0]])
                for each in self.controllers:
                    if channel := each.channels.get(end[0]):
                        channel.tell(channel.session.port_changed, end[1], self.interface(end))
        self._find_cycle(product(self.wires, _TRACERS))

    def beyond(self, end):
        if end in self.silent or not self._carrier.get(end):
            return []
        return [far for far in self.wires[end] if far != end and self._carrier[far]]

    def send(self, end, frame, hops=0):
        for far in self.beyond(end) if hops < _MAX_HOPS else ():
            self.at(self.now + _LINK_DELAY, self.arrive, far, frame, hops + 1)

    def stall_switch(self, name, seconds):
        """Its messages and its frames wait, as they do for a stopped ovs-vswitchd."""
        self.stalled_until[name] = self.now + seconds

    def is_put_off(self, name, action, *arguments):
        if is_stalled := self.now < self.stalled_until[name]:
            self.at(self.stalled_until[name], action, *arguments)
        return is_stalled

    def arrive(self, end, frame, hops=0):
        if self.is_put_off(end[0], self.arrive, end, frame, hops):
            return
        switch = self.switches[end[0]]
        switch.received[end[1]] += len(frame)
        self.emit(end, frame, switch.forward(end[1], Header.of(frame)), hops)
        switch.learn(end[1], Header.of(frame), self.now)

    def emit(self, end, frame, outputs, hops=0):
        name, port = end
        for out, new, metadata in outputs:
            if out != CONTROLLER:
                self.send((name, out), new.onto(frame), hops)
            elif channel := self.switches[name].master:
                report = channel.session, PacketIn(port, metadata, new.onto(frame))
                channel.tell(channel.controller.driver.packet_in, *report)

    def deliveries(self, name, packet):
        """The switches whose hosts would get a frame that this one's host sent now."""
        pending, reached = [((name, HOST_PORT), packet)], []
        for (switch, port), each in pending:
            for out, new, _ in self.switches[switch].forward(port, each):
                if out == HOST_PORT:
                    reached.append(switch)
                pending += [(far, new) for far in self.beyond((switch, out))]
        return sorted(reached)

    def addresses(self, name):
        answers = []
        self.controller_does(lambda: self.driver.read_addresses(name, answers.append))
        while not answers:
            self.run_for(0.01)
        return answers[0]

    # The check

    def check(self, name, packets=None):
        """A new cycle must pass through a port where a broadcast's fate has changed."""
        switch, traced, changed = self.switches[name], self._traced[name], []
        for port, packet in packets or (traced if switch.take_dropped() else ()):
            fate = switch.forward(port, packet)
            if fate != traced[port, packet]:
                traced[port, packet] = fate
                changed.append(((name, port), packet))
        if changed:
            self._find_cycle(changed)

    def _find_cycle(self, starts):
        starts = list(starts)
        self._search(starts, self.written_off)
        if self.written_off and not self.has_looped_outside:
            self.has_looped_outside = self._has_cycle(starts, set())

    def _has_cycle(self, starts, left_out):
        try:
            self._search(starts, left_out)
        except LoopError:
            return True
        return False

    def _reinstate(self):
        """A link is inside the promise again once it is known, and no cycle runs over it."""
        for link in sorted({self.wires[end] for end in self.written_off}):
            ends = self.written_off.intersection(link)
            segments = {self._segment_of(end) for end in ends}
            if len(segments) > 1 or None in segments:
                continue
            if not self._has_cycle(product(ends, _TRACERS), self.written_off - ends):
                self.written_off -= ends

    def _segment_of(self, end):
        fabric = (self.neighbour if end[0] in self.neighbours else self.controller).fabric
        known = fabric.switch(end[0]).ends.get(end[1]) if end[0] in fabric.bridges else None
        return known and known.segment

    def _search(self, starts, left_out):
        done, path = set(), []

        def visit(end, packet):
            if (end, packet) in path:
                cycle = [each for each, _ in path[path.index((end, packet)) :]]
                raise LoopError(f"at {self.now:.4f} s, tag {packet.vlan_vid & 0xFFF}: {cycle}")
            path.append((end, packet))
            for out, new, _ in self.switches[end[0]].forward(end[1], packet):
                for far in self.beyond((end[0], out)):
                    ours = (far[0] in self.neighbours) == (end[0] in self.neighbours)
                    known = far not in left_out or (end[0], out) not in left_out
                    if ours and known and (far, new) not in done:
                        visit(far, new)
            done.add(path.pop())

        for start in starts:
            if start not in done:
                visit(*start)

    # Time

    def at(self, time, action, *arguments):
        heapq.heappush(self._queue, (time, next(self._order), action, arguments))

    def _expire(self):
        for name, switch in self.switches.items():
            switch.expire(self.now)
            self.check(name)
        self._reinstate()
        self.at(self.now + 1, self._expire)

    def run_for(self, seconds):
        end = self.now + seconds
        while self._queue[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(self._queue)
            action(*arguments)
        self.now = end

    def settle(self, calm=8, limit=300):
        """Until the fabric has converged and has been unchanged for a while."""
        version, since, end = None, self.now, self.now + limit
        while self.now - since < calm:
            self.run_for(1)
            fabrics = self.fabric, self.neighbour.fabric
            if version != [f.version for f in fabrics] or not all(f.converged for f in fabrics):
                version, since = [f.version for f in fabrics], self.now
            assert self.now < end, "the network does not converge"
