"""A learning app on a simulated network. A test says when each message gets through."""

from collections import Counter, defaultdict, deque
from functools import cache
from itertools import count

from controller.apps import actions, wire
from controller.apps.hosts import Via
from controller.apps.rewriter import Rewriter, Sender
from controller.apps.wire import FlowMod, PacketOut, Type
from controller.framework.binding import parser
from tests.apps.built import flow_mod, parts_for
from tests.simulation.bench import Bench

HOST = 9  # each switch's port to its host, whose address is the switch's number
EVERYONE = (1 << 48) - 1


class Learning(Bench):
    parts = None  # until the tree has formed

    def __init__(self, links):
        names = {end.partition(":")[0] for link in links for end in link}
        super().__init__({"links": links, "hosts": {f"h{n[1:]}": f"{n}:{HOST}" for n in names}})
        self.parts = parts_for(self.fabric)
        self.parts.sharing.set_app_forwards(forwards=True)
        self.dpids = sorted(self.fabric.switches)
        self.rewriters = {dpid: Rewriter(dpid, self.parts) for dpid in self.dpids}  # if connected
        self.flows = {dpid: {} for dpid in self.dpids}
        self.packet_ins = {dpid: deque() for dpid in self.dpids}  # on their way to Spantree
        self.questions = deque()  # that the app has yet to answer
        self.copies = Counter()  # by host and frame
        self._learned = defaultdict(dict)
        self._numbers = count(1)

    # The switches

    def send(self, source, destination):
        self._enter(source, HOST, frame := self._frame(source, destination))
        return frame

    def overhear(self, host, dpid, port):
        self._enter(dpid, port, self._frame(host, EVERYONE))
        self.drain()

    def _frame(self, source, destination):
        fields = (destination, 6), (source, 6), (0x88B5, 2), (next(self._numbers), 4)
        return b"".join(value.to_bytes(size, "big") for value, size in fields)

    def _is_open(self, dpid, port):
        end = self.fabric.switches[dpid].ends[port]
        return end.usable and self.fabric.gates.ordered(end).forwarding

    def _enter(self, dpid, port, frame):
        if not self._is_open(dpid, port):
            return
        if flow := self.flows[dpid].get(_flow(port, frame[:12], 1).id):
            self._leave(dpid, port, actions.in_flow(flow), frame)
        elif dpid in self.rewriters:
            self.packet_ins[dpid].append((port, frame))

    def _leave(self, dpid, in_port, steps, frame):
        ends, targets = self.fabric.switches[dpid].ends, actions.targets(actions.Restoring()(steps))
        flooded = [n for n in ends if self._is_open(dpid, n) and self._is_open(dpid, in_port)]
        for port in sorted({*(flooded if targets.floods else targets.named)} - {in_port}):
            if port == HOST:
                self.copies[dpid, frame] += 1
            elif far := ends[port].peer:
                self._enter(far.switch.dpid, far.number, frame)

    def _carry_out(self, dpid, messages):
        for message in messages:
            if message[1] == Type.PACKET_OUT:
                self._leave(dpid, *PacketOut.read(message)[1:])
            elif (flow := FlowMod.read(message)).deletes:
                self.flows[dpid].pop(flow._replace(table=0).id, None)
            else:
                self.flows[dpid][flow._replace(table=0).id] = flow._replace(table=0)

    def hang_up(self, dpid):
        self.rewriters.pop(dpid, None)
        self.packet_ins[dpid].clear()

    def call_again(self, dpid):
        self.rewriters[dpid] = Rewriter(dpid, self.parts)
        for flow in self.flows[dpid].values():
            self.rewriters[dpid].inherit(flow._replace(), Sender("Mine"))

    # The controller

    def read(self, dpid):
        """Spantree takes the switch's next packet-in."""
        port, frame = self.packet_ins[dpid].popleft()
        journey = self.parts.floods.told(dpid, port, frame)
        if question := self.parts.watch.told(dpid, port, frame, Via(0, 0, 0), journey):
            self.questions.append((question, frame))

    def answer(self):
        """The app handles its next packet-in, as `simple_switch_13` would."""
        question, frame = self.questions.popleft()
        dpid, in_port, header = question.dpid, question.in_port, question.header
        self._learned[dpid][header.source] = in_port
        port = self._learned[dpid].get(header.destination)
        messages = [_flow(in_port, frame[:12], port)] if port else []
        messages.append(PacketOut(wire.ANY, in_port, actions.output(port or wire.FLOOD), frame))
        for message in messages if dpid in self.rewriters else ():
            sender = Sender("Mine", question=question)
            self._carry_out(dpid, self.rewriters[dpid].rewrite(message.encode(), sender))

    def pass_on(self, *dpids):
        for dpid in dpids:
            self.read(dpid)
            self.answer()

    def forget(self, dpid):
        """As `simple_switch_stp_13` does at a topology change."""
        self._learned[dpid].clear()

    def heal(self):
        if cure := self.parts.watch.heal(self.rewriters.keys()):
            self.questions += (each[:2] for each in cure.announcements)
            self._remove(cure.removals)

    def _commit(self):
        super()._commit()
        self._remove(self.parts.watch.take_barred() if self.parts else ())

    def _remove(self, removals):
        for dpid, flow in removals:
            if dpid in self.rewriters:
                self._carry_out(dpid, self.rewriters[dpid].remove(flow))

    def drain(self):
        while self.questions or any(self.packet_ins.values()):
            for dpid, waiting in self.packet_ins.items():
                while waiting:
                    self.read(dpid)
            while self.questions:
                self.answer()

    def settle(self):
        for _ in range(3):
            self.drain()
            self.run_for(0.15)
            self.heal()
        self.drain()

    def reaches(self, source, destination):
        frame = self.send(source, destination)
        self.drain()
        return self.copies[destination, frame] == 1


@cache
def _flow(in_port, addresses, port):
    match = {
        "in_port": in_port,
        "eth_dst": addresses[:6].hex(":"),
        "eth_src": addresses[6:].hex(":"),
    }
    return FlowMod.read(flow_mod(parser.OFPActionOutput(port), match=match, priority=1))
