"""Single values, from any spelling that people use to the one that is stored.

Both readers use these. Each raises ValueError saying what is allowed. The YAML reader hands over
every scalar as text, so that YAML's own guesses (a MAC address as a base-60 number) never apply.
"""

import ipaddress
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from controller.config.decoding import UNREADABLE, tidy
from controller.config.errors import either, quoted
from controller.protocol import vlans
from controller.protocol.costs import MAX_COST
from controller.protocol.settings import MAX_PORT, OWN_PORT
from controller.protocol.vectors import mac_text

MAX_LIST = 32768  # every VLAN can be written out singly

_SWITCHES = dict.fromkeys(("true", "yes", "on", "enable", "enabled"), True) | dict.fromkeys(
    ("false", "no", "off", "disable", "disabled"), False
)
_SPEED_UNITS = {"k": 1, "m": 1000, "g": 1_000_000}


def refusal(value: object, allowed: str) -> ValueError:
    return ValueError(f"{quoted(value)} is not allowed; expected {allowed}")


def folded(value: object) -> str:
    """A scalar in lower case, with full-width characters as ASCII; empty for anything else."""
    if not isinstance(value, str | int | float):
        return ""
    return unicodedata.normalize("NFKC", str(value)).strip().lower()


def _whole(value: object) -> int | None:
    if type(value) is int:
        return value
    match = re.fullmatch(r"([0-9]{1,20}|[0-9]{1,3}(?:[,_][0-9]{3}){1,6})(?:\.0)?", folded(value))
    return int(match[1].replace(",", "")) if match else None


@dataclass(frozen=True)
class Number:
    least: int
    most: int
    step: int = 1

    def __str__(self) -> str:
        steps = f" in steps of {self.step}" if self.step > 1 else ""
        return f"{self.least} to {self.most}{steps}"

    def __call__(self, value: object) -> int:
        number = _whole(value)
        if number is None or not self.least <= number <= self.most or number % self.step:
            raise refusal(value, str(self))
        return number


@dataclass(frozen=True)
class Seconds:
    """A timer, also in the vendors' centiseconds: the two ranges never overlap."""

    least: int
    most: int

    def __str__(self) -> str:
        centiseconds = Number(self.least * 100, self.most * 100, 100)
        return f"{self.least} to {self.most} seconds, or in centiseconds {centiseconds}"

    def __call__(self, value: object) -> int:
        number = _whole(folded(value).removesuffix("s")) or 0
        seconds = number if number % 100 else number // 100
        if not self.least <= seconds <= self.most:
            raise refusal(value, str(self))
        return seconds


class Choice:
    def __init__(self, *words: str) -> None:
        self.words = words

    def __call__(self, value: object) -> str:
        word = folded(value).replace("_", "-")
        if word not in self.words:
            raise refusal(value, either(self.words))
        return word


@dataclass(frozen=True)
class Text:
    most: int

    def __str__(self) -> str:
        return f"text of 1 to {self.most} bytes"

    def __call__(self, value: object) -> str:
        text = tidy(str(value)) if type(value) in (str, int) else ""
        if UNREADABLE in text:
            raise ValueError("this text is in an unknown encoding; save the file as UTF-8")
        if re.search("[\0\ud800-\udfff]", text) or not 1 <= len(text.encode()) <= self.most:
            raise refusal(value, str(self))
        return text


BRIDGE_PRIORITY = Number(0, 61440, 4096)
PORT_PRIORITY = Number(0, 240, 16)
COST = Number(1, max(MAX_COST.values()))
PORT = Number(1, MAX_PORT)
VLAN = Number(1, vlans.MAX_VLAN)
TREE = Number(0, vlans.MAX_VLAN)
AGGREGATE = Number(0, 4095)
REVISION = Number(0, 65535)
DIAMETER = Number(2, 7)
TIMER_FACTOR = Number(1, 20)
MAX_HOPS = Number(1, 255)
TRANSMIT_LIMIT = Number(1, 255)
TC_THRESHOLD = Number(1, 255)
MAC_AGEING = Number(1, 1_000_000)
SHUTDOWN_INTERVAL = Number(0, 86400)
VIRTUAL_ROUTER = Number(0, 4095)
ROUTER_PRIORITY = Number(0, 255)
UDP_PORT = Number(1, 65535)
HELLO = Seconds(1, 10)
FORWARD_DELAY = Seconds(4, 30)
MAX_AGE = Seconds(6, 40)
REGION_NAME = Text(32)
LABEL = Text(64)


def port_key(value: object) -> int:
    try:
        return OWN_PORT if folded(value) in ("local", str(OWN_PORT)) else PORT(value)
    except ValueError:
        raise refusal(value, f"{PORT}, or local for the bridge's own port") from None


def switch(value: object) -> bool:
    if folded(value) not in _SWITCHES:
        raise refusal(value, "true or false")
    return _SWITCHES[folded(value)]


def switch_or_auto(value: object) -> bool | None:
    word = folded(value).removeprefix("force-")
    if word != "auto" and word not in _SWITCHES:
        raise refusal(value, "true, false or auto")
    return _SWITCHES.get(word)


def tc_protection(value: object) -> int | bool:
    try:
        return _SWITCHES[folded(value)] if folded(value) in _SWITCHES else TC_THRESHOLD(value)
    except ValueError:
        raise refusal(value, f"{TC_THRESHOLD} flushes per 10 s, true or false") from None


def name(value: object) -> str:
    text = str(value).strip() if type(value) in (str, int) else ""
    if not re.fullmatch(r"\w[\w.-]{0,31}", text):
        raise refusal(value, "a name of up to 32 letters, digits, '_', '-' and '.'")
    return text


def mac(value: object) -> str:
    groups = re.split(r"[-:. ]", folded(value))
    width = 12 // len(groups)
    digits = "".join(group.zfill(width) if group and width < 6 else group for group in groups)
    if len(groups) not in (1, 2, 3, 6) or not re.fullmatch("[0-9a-f]{12}", digits):
        raise refusal(value, "a MAC address such as 02:00:00:00:00:01 or 0200-0000-0001")
    return mac_text(int(digits, 16))


def dpid(value: object) -> int:
    text = folded(value).removesuffix(".0")
    if re.fullmatch("[0-9]{1,20}", text) and not re.fullmatch("0.{15}", text):
        if int(text) < 1 << 64:
            return int(text)
    elif re.fullmatch("0x[0-9a-f]{1,16}|[0-9a-f]{16}|([0-9a-f]{2}:){7}[0-9a-f]{2}", text):
        return int(text.replace(":", ""), 16)
    raise refusal(value, "a datapath ID of 64 bits, such as 26, 0x1a or 000000000000001a")


def kilobits(value: object) -> int:
    pattern = r"([0-9]{1,9}(?:\.[0-9]{1,6})?) ?(?:([kmg])(?:bps|b/s|bit/s|bit|b)?)?"
    match = re.fullmatch(pattern, folded(value))
    rate = round(float(match[1]) * _SPEED_UNITS[match[2] or "m"]) if match else 0
    if not 1 <= rate <= 10**10:
        raise refusal(value, "a speed in Mb/s, or with a unit as in 64k, 100M or 10G")
    return rate


def speed(value: object) -> str:
    rate = kilobits(value)
    unit = next(unit for unit in "gmk" if rate % _SPEED_UNITS[unit] == 0)
    return f"{rate // _SPEED_UNITS[unit]}{unit if unit == 'k' else unit.upper()}"


def number_set(value: object, least: int = 1, most: int = vlans.MAX_VLAN) -> int:
    """A list of VLANs, trees or ports, as the bit set that `vlans` works on."""
    items = value if isinstance(value, list | tuple) else [value]
    text = ",".join(folded(item) or quoted(item) for item in items)
    if len(text) > MAX_LIST:
        raise ValueError(f"the list is over the limit of {MAX_LIST} characters")
    return _number_set(text, least, most)


@lru_cache(maxsize=256)
def _number_set(text: str, least: int, most: int) -> int:
    if text in ("all", "true"):
        return vlans.ALL | 1 << least
    if text in ("none", "false"):
        return vlans.NONE
    numbers = vlans.NONE
    spaced = " ".join(re.sub("[,;\u3001]", " , ", text).split())
    for item in re.sub(" ?(?:to|[-~\u2013\u2014]) ?", "-", spaced).replace(",", " ").split():
        match = re.fullmatch("([0-9]{1,5})(?:-([0-9]{1,5}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if not least <= first <= last <= most:
            allowed = f"numbers from {least} to {most}, as in 10-20,30 or 10 to 20 30"
            raise refusal(item, allowed)
        numbers |= (2 << last) - (1 << first)
    return numbers


def set_text(numbers: int) -> str:
    return "all" if numbers == vlans.ALL else vlans.text(numbers) or "none"


def vlan_list(value: object) -> str:
    return set_text(number_set(value))


def tree_list(value: object) -> str:
    trees = number_set(value, least=0)
    return "all" if trees == vlans.ALL | 1 else vlans.text(trees) or "none"


def members(value: object) -> list[int]:
    numbers = number_set(value, most=MAX_PORT)
    if numbers.bit_count() > vlans.MAX_VLAN:
        raise refusal(value, f"at most {vlans.MAX_VLAN} ports")
    return list(vlans.each(numbers))


def traps(value: object) -> list[str]:
    if folded(value) in ("all", "none", *_SWITCHES):
        return ["new-root", "tc"] if _SWITCHES.get(folded(value), folded(value) == "all") else []
    words = re.split("[, ]+", value) if isinstance(value, str) else value
    if not isinstance(words, list | tuple):
        raise refusal(value, "a list of new-root and tc")
    return sorted(set(map(Choice("new-root", "tc"), words)))


def receiver(value: object) -> str:
    """`host:port`, with SNMP's trap port unless another is given."""
    text = ":".join(map(folded, value)) if isinstance(value, list | tuple) else folded(value)
    match = re.fullmatch(r"([a-z0-9][a-z0-9.-]{0,252}|\[[0-9a-f:.]{2,45}\])(?::(.*))?", text)
    if not match:
        raise refusal(value, "an address with an optional port, such as 127.0.0.1:162")
    return f"{match[1]}:{UDP_PORT(match[2] or 162)}"


def ip(value: object) -> str:
    try:
        ipaddress.IPv4Interface(folded(value))
    except ValueError:
        raise refusal(value, "an IPv4 address such as 10.0.0.1 or 10.0.0.1/24") from None
    return folded(value)


def end(value: object) -> str:
    """One end of a link: `s1:2`, `s1:GigabitEthernet0/0/2`, or `s1` for its next free port."""
    if isinstance(value, dict) and len(value) == 1:  # what YAML makes of `s1: 2`
        value = ":".join(str(p) if type(p) in (str, int) else "" for p in next(iter(value.items())))
    if type(value) not in (str, int):
        raise refusal(value, "a bridge and port such as s1:2, or a bridge alone")
    bridge, colon, port = str(value).replace("\uff1a", ":").partition(":")
    if not colon:
        return name(bridge)
    if re.search("[^\\W\\d_]|/", port):
        return f"{name(bridge)}:{LABEL(port.strip())}"
    try:
        number = PORT(port)
    except ValueError:
        allowed = f"a port from {PORT} or an interface after the colon, as in s1:2 or s1:g0/0/2"
        raise refusal(value, allowed) from None
    return f"{name(bridge)}:{number}"
