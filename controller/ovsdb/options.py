"""The keys of `other_config`, where Open vSwitch keeps its spanning trees' settings."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from controller.config import values


class Found(NamedTuple):
    value: Any
    source: str  # as `ovs-vsctl` takes it, such as `tag=10`


def _number(least: int, most: int, step: int = 1) -> Callable[[str], int]:
    """Rounded down, as Open vSwitch does."""

    def read(text: str) -> int:
        is_hex = re.fullmatch("0x[0-9a-f]{1,8}", text, re.IGNORECASE)
        number = values.Number(least, most)(int(text, 16) if is_hex else text)
        return number - number % step

    return read


def _word(meanings: Mapping[str, object]) -> Callable[[str], object]:
    """A meaning of None is the default."""
    return lambda text: meanings[values.Choice(*meanings)(text)]


def _address(text: str) -> int:
    return int(values.mac(text).replace(":", ""), 16)


# Each key, with the field of our settings that it gives. Of two for one field, the first counts.
Options = Mapping[str, tuple[str, Callable[[str], object]]]
BRIDGE: Options = {
    "rstp-priority": ("priority", _number(0, 0xFFFF, 4096)),
    "stp-priority": ("priority", _number(0, 0xFFFF)),
    "rstp-address": ("mac", _address),
    "stp-system-id": ("mac", _address),
    "hwaddr": ("mac", _address),
    "stp-hello-time": ("hello", values.HELLO),
    "rstp-max-age": ("max_age", values.MAX_AGE),
    "stp-max-age": ("max_age", values.MAX_AGE),
    "rstp-forward-delay": ("forward_delay", values.FORWARD_DELAY),
    "stp-forward-delay": ("forward_delay", values.FORWARD_DELAY),
    "mac-aging-time": ("mac_ageing", values.MAC_AGEING),
    "rstp-ageing-time": ("mac_ageing", values.MAC_AGEING),
    "rstp-force-protocol-version": ("mode", _word({"0": "stp", "2": None})),
    "rstp-transmit-hold-count": ("transmit_limit", values.TRANSMIT_LIMIT),
}
PORT: Options = {
    "rstp-enable": ("enabled", _word({"false": False, "true": None})),
    "stp-enable": ("enabled", _word({"false": False, "true": None})),
    "rstp-path-cost": ("cost", values.COST),
    "stp-path-cost": ("cost", _number(1, 0xFFFF)),
    "rstp-port-priority": ("priority", _number(0, 0xFF, 16)),
    "stp-port-priority": ("priority", _number(0, 0xFF, 16)),
    "rstp-port-admin-edge": ("edge", _word({"true": True, "false": None})),
    "rstp-port-auto-edge": ("edge", _word({"false": False, "true": None})),
    "rstp-admin-p2p-mac": ("point_to_point", _word({"0": False, "1": True, "2": None})),
}
# What we do in place of these, and the value that asks for nothing else.
_NOT_HONOURED = {
    "forward-bpdu": ("frames to 01:80:c2:00:00:0x are never passed on", "false"),
    "mac-table-size": ("the address table has a fixed size", None),
    "priority-tags": ("untagged frames leave without a priority tag", "never"),
    "rstp-admin-port-state": ("the port takes part in the tree", "true"),
    "rstp-port-num": ("a port's ID goes by its OpenFlow number", None),
    "stp-port-num": ("a port's ID goes by its OpenFlow number", None),
}


def read(config: Mapping[str, str], options: Options) -> tuple[dict[str, Found], list[Found]]:
    """What it sets, by field; and what is not honoured, each with the cause as its value."""
    found: dict[str, Found] = {}
    left = []
    for key, (field, parse) in options.items():
        if key in config:
            source = _source(key, config[key])
            try:
                if (value := parse(config[key])) is not None:
                    found.setdefault(field, Found(value, source))
            except ValueError as error:
                left.append(Found(str(error), source))
    for key, (instead, harmless) in _NOT_HONOURED.items():
        if config.get(key, harmless) != harmless:
            left.append(Found(instead, _source(key, config[key])))
    return found, left


def _source(key: str, text: str) -> str:
    return f"other_config:{key}={text[:40]}"
