"""Switches, ports and links, for testing one part of the fabric without the others."""

from controller.fabric.discovery import probes
from controller.fabric.discovery.links import Links
from controller.fabric.model import End, Outbox, Segment, Switch
from controller.protocol.bpdu import ROLE_DESIGNATED, Bpdu, Frame, Message
from controller.protocol.bridge import Bridge
from controller.protocol.ports import Interface
from controller.protocol.settings import BridgeSettings
from controller.protocol.vectors import Times, Vector

_STEP = 0.001  # seconds; the soonest that a frame or an answer arrives


def foreign_bpdu(address=0xFF):
    vector = Vector(address, 0, address, 0, address, 0x8001)
    return Frame(Bpdu("rst", Message(ROLE_DESIGNATED, vector, Times(0, 20, 2, 15, 20))))


def reply(echo, reflector, stamp=0):
    return probes.REPLY_ADDRESS + probes.reflector_address(reflector.switch.dpid, stamp) + echo[12:]


class Parts:
    """`parts["s1:2"]` is that port's end. It and its switch are made when first named."""

    def __init__(self, *, has_counters=True, **settings):
        self.now = 0.0
        self.outbox = Outbox()
        self.links = Links(self.outbox, lambda: self.now, has_counters=has_counters)
        self.changes = []
        self.links.on_change = self.changes.append
        self.switches = {}
        self._settings = settings

    def __getitem__(self, label):
        dpid, number = map(int, label[1:].split(":"))
        if dpid not in self.switches:
            bridge = Bridge(BridgeSettings(f"s{dpid}", dpid, **self._settings))
            self.switches[dpid] = Switch(dpid, bridge)
        switch = self.switches[dpid]
        if number not in switch.ends:
            switch.bridge.set_interface(number, Interface(label, True, 1_000_000))
            switch.ends[number] = End(switch, number, switch.bridge.ports[number], usable=True)
        return switch.ends[number]

    def segment(self, *labels):
        """A link that `links` knows nothing of."""
        segment = Segment([self[label] for label in labels])
        for end in segment.ends:
            end.segment = segment
        return segment

    def link(self, first, *others):
        for other in others:
            self.links.join(self[first], self[other])
        return self[first].segment

    def set_interface(self, label, **fields):
        end = self[label]
        bridge = end.switch.bridge
        bridge.set_interface(end.number, bridge.interfaces[end.number]._replace(**fields))
        end.usable = end.port.usable

    def set_carrier(self, *labels, up):
        for label in labels:
            self.set_interface(label, up=up)
            self.links.carrier_changed(self[label])

    def senders(self):
        """The port of each frame that has been sent since the last call."""
        orders = self.outbox.take().items()
        return [f"{switch.name}:{port}" for switch, each in orders for port, _ in each.frames]

    @property
    def news(self):
        return [change.news for change in self.changes if change.news]


class Wires(Parts):
    """Links that carry echoes, between switches that return them and report their counters."""

    def __init__(self, *wires, **settings):
        super().__init__(**settings)
        self.wires = [wire.split() for wire in wires]
        self.mute = set()  # ports whose frames are lost
        self.full = set()  # ports that receive traffic
        self.unused = set()  # ports that do not forward
        self.stalled = set()  # switches that take no orders, though no heartbeat has shown it yet
        self.loses = lambda _echo: False
        self.echoes = []  # (time, sender, the number of its inquiry or 0)
        self._received = {}
        for wire in self.wires:
            self.link(*wire)
        self.run_for(1)
        self.changes.clear()
        self.echoes.clear()

    def state(self, label):
        return self.links.state(self[label].segment)

    def run_for(self, seconds, until=lambda: False):
        """Returns the time that it took for `until` to hold, or None."""
        start = self.now
        while self.now < start + seconds:
            if orders := self.outbox.take():
                self.now += _STEP
                self._carry_out(orders)
            else:
                self.now = max(self.now + _STEP, min(self.links.next_due(0), start + seconds))
            self.links.advance(lambda end: end.label not in self.unused, 0)
            if until():
                return self.now - start
        return None

    def time_until(self, label, state):
        return self.run_for(10, lambda: self.state(label) is state)

    def _carry_out(self, orders):
        orders = {switch: each for switch, each in orders.items() if switch not in self.stalled}
        for switch, each in orders.items():
            for number, echo in each.frames:
                self._echo(switch.ends[number], echo)
        for label in self.full:
            self._count(self[label], 100_000)
        for switch, each in orders.items():
            if each.counters and not switch.behind:
                counts = {number: self._received.get(end, 0) for number, end in switch.ends.items()}
                self.links.counted(switch, counts)

    def _echo(self, sender, echo):
        self.echoes.append((self.now, sender.label, probes.inquiry_of(echo)))
        for reflector in [] if self.loses(echo) else self._beyond(sender):
            self._count(reflector, len(echo))
            for end in self._beyond(reflector):
                self._count(end, len(echo))
                if end.switch.prompt:
                    self.links.echo_returned(end, reply(echo, reflector))

    def _count(self, end, size):
        self._received[end] = self._received.get(end, 0) + size

    def _beyond(self, end):
        wire = next((wire for wire in self.wires if end.label in wire), [])
        ends = [] if end.label in self.mute else [self[label] for label in wire]
        return [far for far in ends if far is not end and far.usable]

    def send_bpdu(self, label):
        for end in self._beyond(self[label]):
            self.links.bpdu_arrived(self[label], end)
