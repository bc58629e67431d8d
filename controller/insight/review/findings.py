"""What a review reports, and the wording that its checks share."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from controller.protocol import vlans
from controller.protocol.vlans import Vlans

Kind = Literal[  # the worst first
    "no-convergence",
    "loop",
    "aggregate-mismatch",
    "vlan-cut-off",
    "incomplete",
    "vlan-not-created",
    "spanning-tree-off",
    "bpdu-filter-between-switches",
    "native-vlan-mismatch",
    "role-differs",
    "controller-warning",
    "region-inactive",
    "region-mismatch",
    "edge-port-between-switches",
    "cost-standard-mismatch",
    "gateway-not-root",
    "root-by-address",
    "single-point-of-failure",
]

_MOST_LISTED = 6


class Finding(NamedTuple):
    kind: Kind
    text: str
    remedy: str
    bridges: tuple[str, ...] = ()
    ports: tuple[str, ...] = ()  # those at fault
    vlans: Vlans = vlans.NONE
    after: tuple[str, ...] = ()  # each failure that brings it about; none: it is so now
    severity: Literal["error", "warning"] = "warning"  # an error cuts traffic off, or loops


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    def rank(each: Finding) -> tuple[bool, bool, int]:
        return each.severity != "error", bool(each.after), get_args(Kind).index(each.kind)

    return sorted(findings, key=rank)


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    items = list(dict.fromkeys(names))
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED - 1 :] = [f"{len(items) - _MOST_LISTED + 1} others"]
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def vlan_words(members: Vlans) -> str:
    if members == vlans.ALL:
        return "every VLAN"
    return f"VLAN{'s' * (members.bit_count() > 1)} {vlans.text(members)}"


def tree_words(mode: str, numbers: Iterable[int]) -> str:
    if mode == "pvst":
        return vlan_words(vlans.of(numbers))
    return listed(f"MSTI {n}" if n else "the common tree" for n in numbers)


def sentence(text: str, after: Iterable[str]) -> str:
    failures = list(after)
    return f"If {listed(failures, 'or')} fails, {text}." if failures else f"{text}."
