"""A bridge's setup, put beneath what the network file and the shell say."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.config.layers import VLAN_KEYS, Keys, given, place_of, port_keys
from controller.config.resolve import timers_conflict
from controller.ovsdb.options import Found
from controller.ovsdb.setups import PortSetup, Setup
from controller.protocol.ports import Interface, aggregates
from controller.protocol.settings import BridgeSettings, PortSettings

TIMERS = ("hello", "max_age", "forward_delay")
# The keys that decide a field, where that is not just the key of its own name.
_BRIDGE_KEYS = {
    "priority": ("priority", "root"),
    "mode": ("mode", "vendor"),
    "cost_standard": ("cost_standard", "vendor"),
}
_PORT_KEYS = {"membership": VLAN_KEYS, "members": ("members",), "active_member": ("members",)}
_TITLES = {
    "membership": "VLANs",
    "members": "aggregate",
    "active_member": "one member at a time",
    "mac": "address",
}


class Layer:
    def __init__(
        self, setup: Setup, settings: BridgeSettings, keys: Keys, reported: Mapping[int, Interface]
    ) -> None:
        """`settings` follow from the user's `keys`. `reported`: the ports as OpenFlow has them."""
        self.settings = settings
        self.not_honoured = list(setup.not_honoured)
        self.protected = [
            number for port in setup.ports if port.is_protected for number in port.numbers
        ]
        # By port, or None for the bridge.
        self._taken: defaultdict[int | None, dict[str, Found]] = defaultdict(dict)
        self._overridden: defaultdict[int | None, dict[str, Found]] = defaultdict(dict)
        self._keys = keys
        self._take_bridge(setup)
        self._take_ports(setup, reported)

    @property
    def confines(self) -> bool:
        """Whether any port's VLANs or bond come from the database."""
        return any("membership" in each or "members" in each for each in self._taken.values())

    def origins(self, port: int | None) -> list[str]:
        """Sentences that say which of the port's values, or the bridge's, are the database's."""
        groups = {
            "From the switch's database": self._taken.get(port),
            "In the switch's database, but set otherwise by the network file or the shell": (
                self._overridden.get(port)
            ),
        }
        return [
            f"{title}: "
            + ", ".join(
                f"{_TITLES.get(name, name)} ({each.source})" for name, each in found.items()
            )
            + "."
            for title, found in groups.items()
            if found
        ]

    def _sort(self, port: int | None, name: str, found: Found, *, is_decided: bool) -> None:
        (self._overridden if is_decided else self._taken)[port].setdefault(name, found)

    def _take_bridge(self, setup: Setup) -> None:
        keys, settings = self._keys, self.settings
        for name, found in setup.values.items():
            if name in TIMERS:
                is_decided = "diameter" in keys or name in given(keys.get("timers"))
            else:
                is_decided = not keys.keys().isdisjoint(_BRIDGE_KEYS.get(name, (name,)))
            if name != "transmit_limit" and (name != "mac" or found.value != settings.mac):
                self._sort(None, name, found, is_decided=is_decided)
        taken = self._taken[None]
        timed = {name: taken[name].value for name in TIMERS if name in taken}
        timers = replace(settings.timers, **timed)
        if cause := timers_conflict(timers):
            sources = " ".join(taken.pop(name).source for name in timed)
            self.not_honoured.append(f"{sources} is not honoured: {cause}")
            timers = settings.timers
        fields = {name: found.value for name, found in taken.items() if name not in TIMERS}
        if "mode" in fields and "accelerate" not in keys:
            fields["accelerate"] = False
        if settings.mode == "pvst" and "priority" in fields:
            fields["priority"] &= 0xF000  # the rest holds the VLAN
        fixed_horizon = settings.fixed_horizon or "max_age" in taken
        self.settings = replace(settings, timers=timers, fixed_horizon=fixed_horizon, **fields)

    def _take_ports(self, setup: Setup, reported: Mapping[int, Interface]) -> None:
        settings = self.settings
        ports, default, owners = dict(settings.ports), settings.default_port, aggregates(settings)
        shared = {name: found for name, found in setup.values.items() if name == "transmit_limit"}
        for port in setup.ports:
            values = shared | port.values | _speed(port, reported)
            if owners.keys().isdisjoint(port.numbers):
                groups = [port.numbers] if port.numbers else []
            else:  # the user's own aggregate
                groups = [(owners.get(number, number),) for number in port.numbers]
                for name in values.keys() & {"members", "active_member"}:
                    self._sort(groups[0][0], name, values.pop(name), is_decided=True)
            for numbers in groups:
                base = next((ports[n] for n in numbers if n in ports), settings.port(numbers[0]))
                if fields := self._port_fields(numbers, base, values):
                    for number in numbers:
                        ports.pop(number, None)
                    fields |= {"name": port.name} if "members" in fields else {}
                    ports[numbers[0]] = replace(base, **fields)
        if any(port.confines for port in setup.ports):
            # The switch tells of a new port before the database tells its number.
            listed = {number for port in setup.ports for number in port.numbers}
            owners = aggregates(replace(settings, ports=ports))
            ports = {n: ports.get(n, default) for n in {owners.get(n, n) for n in listed}}
            default = replace(default, routed=True)
        self.settings = replace(settings, ports=ports, default_port=default)

    def _port_fields(
        self, numbers: tuple[int, ...], base: PortSettings, values: dict[str, Found]
    ) -> dict[str, Any]:
        keys: set[str] = set()
        for number in numbers if values else ():
            keys.update(port_keys(self._keys, place_of(self._keys, number)))
        for name, found in values.items():
            is_decided = not keys.isdisjoint(_PORT_KEYS.get(name, (name,)))
            is_decided |= name == "edge" and base.loop_protection
            self._sort(numbers[0], name, found, is_decided=is_decided)
        return {name: found.value for name, found in self._taken.get(numbers[0], {}).items()}


def _speed(port: PortSetup, reported: Mapping[int, Interface]) -> dict[str, Found]:
    """Only where OpenFlow has it wrong, so that a link's ups and downs change no setting."""
    known = {number: speed for number, speed in port.speeds.items() if speed and number in reported}
    if all(reported[number].speed == speed for number, speed in known.items()):
        return {}
    speed = max(known.values())
    return {"speed": Found(speed, f"link_speed={speed * 1000}")}
