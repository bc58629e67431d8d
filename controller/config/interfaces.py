"""Interface names as the vendors write them, and the ports that they stand for."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from controller.config import values
from controller.config.errors import KeyPath, quoted
from controller.config.layers import Keys, given, lookup
from controller.text import printable

# fmt: off
# In Mb/s. An abbreviation means the first type that it fits.
_SPEEDS = {
    "GigabitEthernet": 1000, "GE": 1000, "Ethernet": 100, "FastEthernet": 100,
    "XGigabitEthernet": 10_000, "Ten-GigabitEthernet": 10_000, "TenGigabitEthernet": 10_000,
    "TenGigE": 10_000, "10GE": 10_000,
    "Twenty-FiveGigE": 25_000, "TwentyFiveGigE": 25_000, "25GE": 25_000,
    "FortyGigE": 40_000, "FortyGigabitEthernet": 40_000, "40GE": 40_000, "50GE": 50_000,
    "HundredGigE": 100_000, "HundredGigabitEthernet": 100_000, "100GE": 100_000,
    "TwoGigabitEthernet": 2500, "MultiGE": 2500, "FiveGigabitEthernet": 5000,
    "TwoHundredGigE": 200_000, "200GE": 200_000, "FourHundredGigE": 400_000, "400GE": 400_000,
}
_AGGREGATE_TYPES = ("Eth-Trunk", "Bridge-Aggregation", "Port-channel")
_SHORT_TYPES = {
    "ge": "GigabitEthernet", "xge": "Ten-GigabitEthernet", "wge": "Twenty-FiveGigE",
    "fge": "FortyGigE", "hge": "HundredGigE", "bagg": "Bridge-Aggregation",
}
_VENDORS_TYPES = {
    "huawei": ("XGigabitEthernet",),
    "cisco": (
        "FastEthernet", "TenGigabitEthernet", "TwoGigabitEthernet", "TwentyFiveGigE",
        "FortyGigabitEthernet",
    ),
}
# fmt: on
_NO_SWITCH_PORT = re.compile(
    "m-|meth|mge|mgmt|aux|serial|cellular|wlan|tunnel|stack|irf|pos|atm|async|virtual|embedded"
    "|service|app|bluetooth|fc|mp-|dot11|manage",
    re.IGNORECASE,
)
_NAME = re.compile(
    r"(?P<type>(?:[0-9]*[a-z][a-z-]*)?)(?P<slot>(?:[0-9]{1,9}[/:])*)(?P<last>[0-9]{1,9})", re.I
)


class Position(NamedTuple):
    """The same for every spelling of one interface. Sorts as a switch numbers its ports."""

    slot: tuple[int, ...]
    speed: int  # Mb/s; 0 for a type that is not known here
    kind: str  # what the speed does not tell apart
    last: int


class NoNumber(ValueError):
    """The interface cannot be the port with its last number, so it needs one of its own."""


@lru_cache(maxsize=4096)
def full_name(typed: str, vendor: str | None = None) -> str:
    found = _NAME.fullmatch(values.folded(typed).replace(" ", ""))
    if not found or not (short := found["type"]):
        return typed
    preferred = _VENDORS_TYPES.get(vendor or "", ())
    kinds = (*preferred, *_SPEEDS, *_AGGREGATE_TYPES)
    fits = (kind for kind in kinds if kind.lower().startswith(short))
    kind = _SHORT_TYPES.get(short) or next(fits, None)
    if short == "xge" and vendor == "huawei":
        kind = preferred[0]
    elif short == "ge" and typed.startswith("GE") and vendor in (None, "huawei"):
        kind = "GE"  # on a CloudEngine switch, this is the whole name
    elif short in ("p", "port"):
        return typed
    if kind in _AGGREGATE_TYPES or (kind and (found["slot"] or short in (kind.lower(), "et"))):
        return f"{kind}{found['slot']}{int(found['last'])}"
    return typed


@lru_cache(maxsize=4096)
def position(name: str) -> Position | None:
    """None for all but a vendor's name of a physical switch port."""
    found = _NAME.fullmatch(full_name(name))
    if not found or found["type"] in _AGGREGATE_TYPES or _NO_SWITCH_PORT.match(name):
        return None
    speed = _SPEEDS.get(found["type"], 0)
    if not speed and not (found["type"] and found["slot"]):
        return None
    slot = tuple(map(int, re.findall("[0-9]+", found["slot"])))
    return Position(slot, speed, found["type"].lower() if speed <= 100 else "", int(found["last"]))


def short_name(name: str) -> str:
    """As IOS lists it: Gi0/1, Po1."""
    found = _NAME.fullmatch(name)
    if not found or not is_known_type(name):
        return name
    short = f"{found['type'][:2]}{found['slot']}{found['last']}"
    return short if same(full_name(short, "cisco"), name) else name


def aggregate_number(name: str) -> int | None:
    found = _NAME.fullmatch(full_name(name))
    return int(found["last"]) if found and found["type"] in _AGGREGATE_TYPES else None


def is_known_type(name: str) -> bool:
    place = position(name)
    return bool(place and place.speed) or aggregate_number(name) is not None


def is_vendor_name(name: str) -> bool:
    return position(name) is not None or aggregate_number(name) is not None


def same(name: str, other: str) -> bool:
    if place := position(name):
        return place == position(other)
    return full_name(name).lower() == full_name(other).lower()


def locate(name: str, bridge: Keys, live: Mapping[int, str]) -> KeyPath | None:
    """The place of an interface's keys, or None if it is no switch port, as `Vlanif10` is not.

    `live` holds the names that the switch itself gives its ports.
    """
    for section in ("ports", "aggregates"):
        for number, keys in given(bridge.get(section)).items():
            if keys.get("name") and same(name, keys["name"]):
                return (section, number)
    if (aggregate := aggregate_number(name)) is not None:
        return ("aggregates", values.AGGREGATE(aggregate))
    for number, known in live.items():
        if same(name, known):
            return ("ports", number)
    if not (place := position(name)):
        plain = re.fullmatch("(?:.*eth|port|[pge]|[0-9/]*/)?([0-9]+)", name, re.IGNORECASE)
        if not plain or _NO_SWITCH_PORT.match(name):
            return None
        if not 1 <= int(plain[1]) <= values.PORT.most:
            raise ValueError(_out_of_range(name, int(plain[1])))
        return ("ports", int(plain[1]))
    remedy = "give it a port with 'name' under 'ports' in the network file"
    if not 1 <= place.last <= values.PORT.most:
        raise NoNumber(f"{_out_of_range(name, place.last)}; {remedy}")
    rival = lookup(bridge, ("ports", place.last, "name"))
    if rival and position(rival):
        cause = f"there is no {printable(name)}, and port {place.last} is {printable(rival)}"
        raise NoNumber(f"{cause}; {remedy}")
    return ("ports", place.last)


def _out_of_range(name: str, number: int) -> str:
    return f"{quoted(name)} would be port {number}; ports are {values.PORT}"
