"""The real controller, less its framework, and its slow channels to the model switches."""

from controller.cluster.election import Election
from controller.fabric.fabric import Fabric
from controller.openflow import messages
from controller.openflow.driver import Driver
from controller.runtime import Runtime
from tests.faults.switch import Header

_STALE, _IS_SLAVE = "OFPET_ROLE_REQUEST_FAILED, OFPRRFC_STALE", "OFPET_BAD_REQUEST, OFPBRC_IS_SLAVE"
_READS = (
    messages.ReadFlows
    | messages.CountFlows
    | messages.ReadPorts
    | messages.ReadCounters
    | messages.ReadMeters
    | messages.ReadGroups
)


class Channel:
    """One connection: messages keep their order, and each takes its time."""

    def __init__(self, controller, name):
        self.world, self.controller, self.name = controller.world, controller, name
        self.open = True
        self._down = self._up = 0.0
        self.session = controller.driver.connected(self.world.network.dpid(name), self._send)

    def _delay(self):
        return self.world.rng.random() * self.world.slowness[self.name]

    def _send(self, batch):
        self._down = max(self._down, self.world.now + self._delay())
        for xid, message in batch:
            self._down += self._delay() / 50
            self.world.at(self._down, self._apply, xid, message)

    def tell(self, method, *arguments, **keywords):
        self._up = max(self._up, self.world.now + self._delay())
        self.world.at(self._up, self._arrive, lambda: method(*arguments, **keywords))

    def _arrive(self, action):
        if self.open:
            self.controller.hears(action)

    def _apply(self, xid, message):
        if not self.open or self.world.is_put_off(self.name, self._apply, xid, message):
            return
        world, session, driver = self.world, self.session, self.controller.driver
        switch = world.switches[self.name]
        if isinstance(message, messages.Barrier):
            self.tell(session.barrier_reply, xid)
        elif isinstance(message, messages.Role):
            if switch.claim(self, message):
                self.tell(driver.role_reply, session, xid, switch.generation)
            else:
                self.tell(driver.error, session, xid, _STALE)
        elif isinstance(message, _READS):
            self._read(xid, message, switch)
        elif switch.master is not self:
            self.tell(driver.error, session, xid, _IS_SLAVE)
        elif isinstance(message, messages.PacketOut):
            world.send((self.name, message.port), message.data)
        elif isinstance(message, messages.Inject):
            outputs = switch.inject(message.in_port, Header.of(message.data), message.metadata)
            world.emit((self.name, message.in_port), message.data, outputs)
        elif switch.apply(message, world.now):
            world.applied += 1
            world.check(self.name)
        else:
            self.tell(driver.error, session, xid, world.refusal)

    def _read(self, xid, request, switch):
        world, session = self.world, self.session
        if isinstance(request, messages.ReadFlows):
            self.tell(self._list_flows, xid, switch.select(*request))
        elif isinstance(request, messages.CountFlows):
            count = len(switch.select(*request))
            self.tell(lambda: session.address_table.counted(count))
        elif isinstance(request, messages.ReadPorts):
            ports = [(port, world.interface((self.name, port))) for port in world.ports[self.name]]
            self.tell(session.ports_listed, ports)
        elif isinstance(request, messages.ReadCounters):
            self.tell(session.counters_listed, dict(switch.received), more=False)
        elif isinstance(request, messages.ReadMeters):
            meters = [messages.Meter(*each) for each in switch.meters.items()]
            self.tell(session.audit.listed, meters)

    def _list_flows(self, xid, flows):
        self.session.flows_listed(xid, flows, more=False)
        self.controller.driver.listed(self.session)


class Controller:
    def __init__(self, world, seat, names):
        """`seat` stands for its address. Those switches call it within half a second."""
        self.world, self.seat = world, seat
        self.channels, self._backlog = {}, []
        self.alive = True
        self._born = self._stalled_until = self._alarm = world.now
        self.fabric = Fabric(world.rng.randbytes, has_counters=True)
        self.runtime = Runtime(self.fabric, world.network, None, self._commit)
        election = Election(seat, next(world.runs) % 256)
        self.driver = Driver(self.fabric, self.runtime.settings_for, election, world.rng.randbytes)
        for name in sorted(names):
            world.at(world.now + 0.001 * world.network.dpid(name) * 97 % 0.5, self.connect, name)

    def hears(self, action):
        """A controller that is busy takes in several messages before it commits."""
        if not self.world.reaction:
            self.does(action)
            return
        if not self._backlog:
            self.world.at(self.world.now + self.world.reaction, self.does, lambda: None)
        self._backlog.append(action)

    def does(self, action):
        self._backlog.append(action)
        if self.alive and self.world.now >= self._stalled_until:
            backlog, self._backlog = self._backlog, []
            self.fabric.set_time(self.world.now - self._born)
            for each in backlog:
                each()
            self._commit()

    def _commit(self):
        now = self.world.now
        self.driver.close_dead_ports()
        self.fabric.advance(now - self._born)
        self.driver.commit()
        due = max(now, self._born + self.driver.next_due) + 1e-6
        if due < self._alarm or self._alarm <= now:
            self._alarm = due
            self.world.at(due, lambda: self._alarm == due and self.does(lambda: None))

    def stall(self, seconds):
        self._stalled_until = self.world.now + seconds
        self.world.at(self._stalled_until, self.does, lambda: None)

    def kill(self):
        self.alive = False
        for channel in self.channels.values():
            channel.open = False

    def connect(self, name):
        def accept():
            if name not in self.channels and name not in self.world.off:
                self.channels[name] = Channel(self, name)

        self.does(accept)

    def disconnect(self, name, noticed_after=0.0):
        if channel := self.channels.pop(name, None):
            channel.open = False
            notice = self.driver.disconnected
            self.world.at(
                self.world.now + noticed_after, self.does, lambda: notice(channel.session)
            )
