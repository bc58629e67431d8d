"""What the app has seen of each host: a copy of the table that a learning app keeps."""

from collections import defaultdict
from typing import Any, NamedTuple

from controller.fabric.model import End

_MAX_ADDRESSES = 8192  # that are remembered of each switch


class Via(NamedTuple):
    """How a packet-in came about. Apps with several tables act on this."""

    table: int
    cookie: int
    reason: int


class Sighting(NamedTuple):
    port: int
    tag: int | None
    via: Via


class Home(NamedTuple):
    """The port where a host is plugged in."""

    end: End
    vlan: int


class Hosts:
    def __init__(self) -> None:
        self.sightings: defaultdict[int, dict[int, Sighting]] = defaultdict(dict)  # by switch, MAC
        self.homes: dict[int, Home] = {}
        self.owners: dict[str, int] = {}  # of IP addresses
        self._lost: defaultdict[int, set[int]] = defaultdict(set)

    def port_of(self, dpid: int, host: int) -> int | None:
        sighting = self.sightings[dpid].get(host)
        return sighting.port if sighting else None

    def is_lost(self, dpid: int, host: int) -> bool:
        """Whether the app's port for it may be wrong, while the right one is not known."""
        return host in self._lost[dpid]

    def is_elsewhere(self, dpid: int, host: int, ports: tuple[int, ...]) -> bool:
        """Whether these ports, one of which led to it, may no longer do so."""
        return self.is_lost(dpid, host) or self.port_of(dpid, host) not in (None, *ports)

    def see(self, dpid: int, host: int, sighting: Sighting) -> None:
        _remember(self.sightings[dpid], host, sighting)
        self._lost[dpid].discard(host)

    def settle(self, host: int, home: Home, ip: str | None) -> None:
        _remember(self.homes, host, home)
        if ip:
            _remember(self.owners, ip, host)

    def lose(self, dpid: int, host: int) -> None:
        lost = self._lost[dpid]
        lost.add(host)
        if len(lost) > 2 * _MAX_ADDRESSES:
            lost.intersection_update(self.sightings[dpid])

    def forget(self, dpid: int) -> None:
        self.sightings.pop(dpid, None)
        self._lost.pop(dpid, None)


def _remember(table: dict[Any, Any], key: object, value: object) -> None:
    """The entry that was refreshed longest ago makes room."""
    table.pop(key, None)
    table[key] = value
    if len(table) > _MAX_ADDRESSES:
        del table[next(iter(table))]
