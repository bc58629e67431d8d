"""One switch's learned addresses.

Both of an address's flows have hard timeouts, so they age without the controller. The source's is
half the ageing time: a host that still talks is reported again before its destination flow ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

from controller.fabric.model import Gate
from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.layout import PortLayout
from controller.openflow.flows.marks import Kind
from controller.openflow.messages import MAX_TIMEOUT, DeleteFlows, Flow, Message
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

MAX_ADDRESSES = 8192
MAX_ADDRESSES_PER_PORT = 2048
_REPEAT = 0.5  # seconds in which further reports are those already under way
_EPOCHS = 1 << 16

_Address = tuple[int, int]  # VLAN, MAC address


class _Entry(NamedTuple):
    port: PortLayout
    vlan_class: int
    learned: float
    expires: float


class Addresses:
    def __init__(self, ageing: int) -> None:
        self.epoch = 0
        self._ageing = ageing
        self._entries: dict[_Address, _Entry] = {}
        self._by_port: dict[int, dict[_Address, None]] = {}
        self._next_sweep = 0.0

    def listed(self, now: float) -> list[tuple[int, int, int]]:
        return sorted(
            {
                (vlan or 1, mac, e.port.number)
                for (vlan, mac), e in self._entries.items()
                if e.expires > now
            }
        )

    def is_full(self, port: int) -> bool:
        crowded = len(self._by_port.get(port, ())) >= MAX_ADDRESSES_PER_PORT
        return crowded or len(self._entries) >= MAX_ADDRESSES

    def learn(
        self, port: PortLayout, gate: Gate, vlan_class: int, address: _Address, now: float
    ) -> Iterator[Message]:
        old = self._entries.get(address)
        if old and old.port == port and now - old.learned < _REPEAT:
            return
        if old and old.port != port:
            self._remove(address)
            yield from (flow.key for flow in _flows(address, old, now, forwarding=True))
        if address in self._entries or not self.is_full(port.number):
            entry = self._entries[address] = _Entry(port, vlan_class, now, now + self._ageing)
            self._by_port.setdefault(port.number, {})[address] = None
            yield from _flows(
                address, entry, now, forwarding=vlans.has(gate.forwarding, address[0])
            )

    def flush(self, port: int, which: Vlans) -> Iterator[Message]:
        doomed = [address for address in self._by_port.get(port, ()) if which >> address[0] & 1]
        classes = {self._entries[address].vlan_class for address in doomed}
        for address in list(self._by_port.get(port, ())) if classes else ():
            if self._entries[address].vlan_class in classes:
                self._remove(address)
        for number in classes:
            yield DeleteFlows(marks.cookie(Kind.ADDRESS, number, port), marks.WHOLE_COOKIE)

    def new_epoch(self) -> Flow:
        self.epoch = (self.epoch + 1) % _EPOCHS
        return pipeline.unknown_source(self.epoch)

    def opened(self, port: int, which: Vlans, now: float) -> Iterator[Message]:
        """What the port learned before it forwarded can be reached through it now."""
        for address in self._by_port.get(port, ()):
            if vlans.has(which, address[0]) and self._entries[address].expires > now:
                yield from _flows(address, self._entries[address], now, forwarding=True)

    def age(self, ageing: int, gates: dict[int, Gate], now: float) -> Iterator[Message]:
        if now >= self._next_sweep:
            # A little later than the switch, so that no flow is ever out of a flush's sight.
            self._next_sweep = now + 10
            for address in [a for a, entry in self._entries.items() if entry.expires + 10 < now]:
                self._remove(address)
        shorter, self._ageing = ageing < self._ageing, ageing
        for address, entry in self._entries.items() if shorter else ():
            if entry.expires > now + ageing:
                sooner = self._entries[address] = entry._replace(expires=now + ageing)
                forwarding = vlans.has(gates[entry.port.number].forwarding, address[0])
                yield from _flows(address, sooner, now, forwarding=forwarding)

    def _remove(self, address: _Address) -> None:
        del self._by_port[self._entries.pop(address).port.number][address]


def _flows(address: _Address, entry: _Entry, now: float, *, forwarding: bool) -> Iterator[Flow]:
    seconds = min(max(1, round(entry.expires - now)), MAX_TIMEOUT)
    if forwarding:
        yield from pipeline.destination_flows(entry.port, entry.vlan_class, *address, seconds)
    yield pipeline.source_flow(entry.port.number, entry.vlan_class, *address, max(1, seconds // 2))
