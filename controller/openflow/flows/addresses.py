"""One switch's learned addresses. The switch learns them by itself; this makes it forget.

Open vSwitch's `learn` action writes a flow for each source address, which names its port. Deleting
such flows is not enough to flush them: the switch's cache credits old frames late, and so teaches
them again. So a flush first *suspends* the port. Its addresses are then flooded as if unknown, and
only when the cache has surely caught up are they deleted, and the port believed again.
"""

from collections.abc import Iterator
from typing import NamedTuple

from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.marks import Kind, Table
from controller.openflow.messages import (
    MAX_TIMEOUT,
    VLAN_PRESENT,
    CountFlows,
    DeleteFlows,
    Flow,
    Masked,
    Match,
    ReadFlows,
    match,
)
from controller.protocol import vlans
from controller.protocol.vlans import Vlans

MAX_ADDRESSES_PER_PORT = 2048
_SUSPENSION = 0.5  # seconds at the least: the longest that the cache goes without a round

_ANY = marks.cookie(Kind.ADDRESS), marks.ANY_ADDRESS
READ_ALL, COUNT_ALL, DELETE_ALL = ReadFlows(*_ANY), CountFlows(*_ANY), DeleteFlows(*_ANY)


class Address(NamedTuple):
    vlan: int
    mac: int
    port: int

    @classmethod
    def of(cls, flow: Flow) -> "Address | None":
        match dict(flow.key.match):
            case {"vlan_vid": int(tag), "eth_dst": int(mac)}:
                return cls(tag & ~VLAN_PRESENT, mac, marks.read_cookie(flow.cookie)[2])
        return None


class _Suspension(NamedTuple):
    which: Vlans = vlans.NONE
    departed: Vlans = vlans.NONE  # where its hosts may turn up at another switch
    until: float = 0.0


def learned_under(cookie: int) -> tuple[Table, Masked]:
    """Where a flow that is learned with this cookie goes, and what it writes in the metadata."""
    kind, _, port = marks.read_cookie(cookie)
    if kind == Kind.MOVE:
        return Table.MOVES, marks.bits(marks.JUST_MOVED)
    return Table.ADDRESSES, marks.bits(out_port=0 if kind == Kind.DOUBTFUL else port)


def on_port(port: int) -> tuple[int, int]:
    """The cookie and mask of its addresses."""
    return marks.cookie(Kind.ADDRESS, 0, port), marks.ANY_ADDRESS | 0xFFFF


def deletion(address: Address, port: int) -> DeleteFlows:
    """An untagged frame is in VLAN 0 on some switches, and in VLAN 1 on others."""
    tag = VLAN_PRESENT | address.vlan if address.vlan > 1 else (VLAN_PRESENT, VLAN_PRESENT | 0xFFE)
    return DeleteFlows(*on_port(port), match(eth_dst=address.mac, vlan_vid=tag))


def _matches(which: Vlans) -> list[Match]:
    is_all = which | 1 == vlans.ALL | 1
    return [()] if is_all else [match(vlan_vid=tag) for tag in pipeline.tags(which)]


class Addresses:
    def __init__(self, ageing: int) -> None:
        self.ageing = min(ageing, MAX_TIMEOUT)
        self._suspensions: dict[int, _Suspension] = {}
        self._longer_ageings: dict[int, float] = {}  # and when what was learned under each must go

    def suspended(self, port: int) -> Vlans:
        return self._suspensions.get(port, _Suspension()).which

    def flush(self, port: int, which: Vlans, departed: Vlans, now: float) -> list[ReadFlows]:
        """Returns the requests for the departed addresses, which other switches must forget too."""
        old = self._suspensions.get(port, _Suspension())
        self._suspensions[port] = _Suspension(
            old.which | which, old.departed | departed, now + _SUSPENSION
        )
        return [ReadFlows(*on_port(port), each) for each in _matches(departed)]

    def tick(self, ageing: int, now: float) -> Iterator[ReadFlows | DeleteFlows]:
        """Call it only while the switch keeps up."""
        for port, (which, departed, until) in list(self._suspensions.items()):
            if now >= until:
                del self._suspensions[port]
                # Other switches' caches may have taught them the departed addresses again.
                yield from (ReadFlows(*on_port(port), each) for each in _matches(departed))
                yield from (DeleteFlows(*on_port(port), each) for each in _matches(which))
        if ageing < self.ageing:
            self._longer_ageings[self.ageing] = now + ageing
        self.ageing = min(ageing, MAX_TIMEOUT)
        # A host that has spoken since has been learned again, with the shorter time.
        for old in [old for old, due in self._longer_ageings.items() if now >= due]:
            del self._longer_ageings[old]
            yield DeleteFlows(marks.cookie(Kind.ADDRESS, old), marks.ANY_ADDRESS | 0xFFFF << 16)
