"""Interface names as the vendors write them, and the ports that they stand for."""

import re
from collections.abc import Mapping, Sequence

from controller.config import values
from controller.config.errors import KeyPath, quoted
from controller.config.layers import Keys, given, lookup
from controller.text import printable

MAX_INTERFACES = 256  # in one command

# An abbreviation means the first type that it fits.
_PORT_TYPES = (
    *("GigabitEthernet", "Ethernet", "FastEthernet", "XGigabitEthernet", "Ten-GigabitEthernet"),
    *("Twenty-FiveGigE", "FortyGigE", "HundredGigE", "MultiGE", "10GE", "25GE", "40GE", "100GE"),
)
_AGGREGATE_TYPES = ("Eth-Trunk", "Bridge-Aggregation")
_SHORT_TYPES = {"ge": "GigabitEthernet", "xge": "Ten-GigabitEthernet", "bagg": "Bridge-Aggregation"}
_MANAGEMENT = re.compile("m-|meth|mge|aux|serial|cellular|wlan|tunnel|stack|irf", re.IGNORECASE)
_NAME = re.compile(
    r"(?P<type>(?:[0-9]*[a-z][a-z-]*)?)(?P<slot>(?:[0-9]+[/:])*)(?P<last>[0-9]{1,9})", re.I
)
_NUMBERS = re.compile("[0-9][0-9/:.]*")


def length(words: Sequence[str]) -> int:
    """How many of `words` make up a list of interfaces."""
    used = _one_length(words)
    while used < len(words):
        more = _one_length(words[used:])
        if words[used].lower() != "to" and not re.search("[0-9]", words[used + more - 1]):
            break
        used += more
    return used


def _one_length(words: Sequence[str]) -> int:
    bare_type = words[0].lower() != "to" and not words[0][-1].isdigit()
    return 2 if bare_type and len(words) > 1 and _NUMBERS.fullmatch(words[1]) else 1


def read(words: Sequence[str]) -> list[str]:
    """Each name in full, with ranges such as `g0/0/1 to g0/0/4` spelt out."""
    names: list[str] = []
    while words:
        ranged = bool(names) and words[0].lower() == "to"
        if ranged and not (words := words[1:]):
            raise ValueError("a range needs its last interface after 'to'")
        used = _one_length(words)
        name, words = full_name("".join(words[:used]).strip('",')), words[used:]
        names += _between(names[-1], name) if ranged else [name]
        if len(names) > MAX_INTERFACES:
            raise ValueError(f"a command takes at most {MAX_INTERFACES} interfaces")
    return [values.LABEL(name) for name in dict.fromkeys(names)]


def _between(first: str, last: str) -> list[str]:
    start, stop = (re.fullmatch("(.*?)([0-9]{1,4})", name) for name in (first, last))
    if not (start and stop and start[1].endswith(stop[1]) and int(start[2]) <= int(stop[2])):
        raise ValueError("a range runs upwards within one slot, as in g0/0/1 to g0/0/4")
    return [f"{start[1]}{number}" for number in range(int(start[2]) + 1, int(stop[2]) + 1)]


def full_name(typed: str) -> str:
    if (found := _NAME.fullmatch(values.folded(typed))) and (short := found["type"]):
        fits = (kind for kind in _PORT_TYPES + _AGGREGATE_TYPES if kind.lower().startswith(short))
        kind = _SHORT_TYPES.get(short) or next(fits, None)
        if kind in _AGGREGATE_TYPES or (kind and (found["slot"] or kind.lower() == short)):
            return f"{kind}{found['slot']}{int(found['last'])}"
    return typed


def is_known_type(name: str) -> bool:
    found = _NAME.fullmatch(full_name(name))
    return bool(found and found["type"] in _PORT_TYPES + _AGGREGATE_TYPES)


def is_vendor_name(name: str) -> bool:
    found = _NAME.fullmatch(full_name(name))
    return is_known_type(name) or bool(found and found["type"] and found["slot"])


def locate(name: str, bridge: Keys, live: Mapping[int, str]) -> KeyPath | None:
    """The place of an interface's keys, or None if it is no switch port, as `Vlanif10` is not.

    `live` holds the names that the switch itself gives its ports.
    """
    for section in ("ports", "aggregates"):
        for number, keys in given(bridge.get(section)).items():
            if full_name(keys.get("name") or "").lower() == name.lower():
                return (section, number)
    found = _NAME.fullmatch(name)
    if found and found["type"] in _AGGREGATE_TYPES:
        return ("aggregates", values.AGGREGATE(found["last"]))
    for number, known in live.items():
        if known.lower() == name.lower():
            return ("ports", number)
    plain = re.fullmatch("(?:.*eth|port|[pge]|[0-9/]*/)?([0-9]+)", name, re.IGNORECASE)
    last = found["last"] if found and is_vendor_name(name) else plain and plain[1]
    if not last or _MANAGEMENT.match(name):
        return None
    if not 1 <= int(last) <= values.PORT.most:
        raise ValueError(f"{quoted(name)} would be port {int(last)}; ports are {values.PORT}")
    rival = lookup(bridge, ("ports", int(last), "name"))
    if rival and is_vendor_name(rival) and is_vendor_name(name):
        raise ValueError(
            f"{name} and {printable(rival)} are two names for port {int(last)}; "
            "give one of them another port with 'name' under 'ports' in the network file"
        )
    return ("ports", int(last))
