"""The arguments that command patterns name, and the help for words that many commands share."""

import re
from collections.abc import Callable, Sequence

from controller.config import values as v
from controller.config.commands import interface_lists
from controller.config.commands.grammar import Argument
from controller.protocol.settings import MAX_MSTIS

_NUMBERS = re.compile(r"(?:(?:to|[-,0-9]\S*)(?: |$))*")


def _one(read: Callable[[object], object], help: str = "") -> Argument:
    return Argument(help or str(read), lambda words: read(words[0].strip('"')))


def _list_length(words: Sequence[str]) -> int:
    listed = _NUMBERS.match(_spelt_out(words))
    return 1 if _is_all(words[0]) else min(len(words), len(listed[0].split()) if listed else 0)


def _is_all(word: str) -> bool:
    return v.folded(word) in ("a", "al", "all")


def _spelt_out(words: Sequence[str]) -> str:
    return re.sub(
        "(?<=[0-9]) t (?=[0-9])", " to ", " ".join(v.folded(word) or "?" for word in words)
    )


def _numbers(what: str, least: int) -> Argument:
    def read(words: Sequence[str]) -> int:
        if numbers := v.number_set("all" if _is_all(words[0]) else _spelt_out(words), least):
            return numbers
        raise ValueError(f"the list is empty; expected {what} such as 10 to 20 30")

    return Argument(f"{what} such as 10 to 20 30", read, _list_length)


ARGUMENTS = {
    "<priority>": _one(v.BRIDGE_PRIORITY),
    "<port-priority>": _one(v.PORT_PRIORITY),
    "<cost>": _one(v.COST),
    "<hello>": _one(v.HELLO),
    "<forward-delay>": _one(v.FORWARD_DELAY),
    "<max-age>": _one(v.MAX_AGE),
    "<diameter>": _one(v.DIAMETER),
    "<factor>": _one(v.TIMER_FACTOR),
    "<hops>": _one(v.MAX_HOPS),
    "<limit>": _one(v.TRANSMIT_LIMIT),
    "<flushes>": _one(v.TC_THRESHOLD),
    "<ageing>": _one(v.MAC_AGEING),
    "<interval>": _one(v.SHUTDOWN_INTERVAL),
    "<revision>": _one(v.REVISION),
    "<modulo>": _one(v.Number(1, MAX_MSTIS)),
    "<instance>": _one(v.TREE),
    "<slot>": _one(v.Number(0, 255)),
    "<vlan>": _one(v.VLAN),
    "<aggregate>": _one(v.AGGREGATE),
    "<udp-port>": _one(v.UDP_PORT),
    "<speed>": _one(v.speed, "a speed in Mb/s"),
    "<address>": _one(v.ip, "an IPv4 address"),
    "<mac>": _one(v.mac, "a MAC address such as 0200-0000-0001"),
    "<region-name>": _one(v.REGION_NAME),
    "<name>": _one(v.LABEL),
    "<vlans>": _numbers("VLANs", least=1),
    "<instances>": _numbers("instances", least=0),
    "<interfaces>": Argument(
        "interfaces such as g0/0/1 to g0/0/4, Eth-Trunk1 or 3",
        interface_lists.read,
        interface_lists.length,
    ),
}

IOS_ARGUMENTS = ARGUMENTS | {
    "<milliseconds>": _one(v.Number(200, 10_000)),
    "<eos-speed>": _one(
        lambda word: v.speed(re.sub(r"(full|half|-\d)$", "", str(word))), "a speed such as 10gfull"
    ),
    "<kilobits>": _one(lambda word: v.speed(f"{word}k"), "a speed in kb/s"),
    "<interfaces>": Argument(
        "interfaces such as fa0/1-4, gi0/1 or po1",
        interface_lists.read_ios,
        interface_lists.ios_length,
    ),
}

TOPICS = {
    "spanning-tree": "Spanning tree",
    "no": "Turn a setting off, or return it to its default",
    "show": "Show state or configuration",
    "do": "A command of the user view",
    "mst": "MST instances and their region",
    "switchport": "A port's VLANs",
    "stp": "Spanning tree",
    "undo": "Turn a setting off, or return it to its default",
    "display": "Show state or configuration",
    "global": "For the whole bridge",
    "instance": "MST instances",
    "vlan": "VLANs",
    "interface": "Ports and aggregates",
    "slot": "The ports of one card or stack member",
    "timer": "Hello Time, Forward Delay and Max Age",
    "snmp-agent": "SNMP traps",
    "hybrid": "A hybrid port's VLANs",
    "trunk": "A trunk's VLANs",
}
