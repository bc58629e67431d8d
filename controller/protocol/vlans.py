"""Sets of VLANs as integers: bit v stands for VLAN v, so set algebra is one operation."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

Vlans = int

MAX_VLAN = 4094
NONE: Vlans = 0
ALL: Vlans = (1 << MAX_VLAN + 1) - 2


def of(numbers: Iterable[int]) -> Vlans:
    vlans = NONE
    for number in numbers:
        vlans |= 1 << number
    return vlans


def has(vlans: Vlans, number: int) -> bool:
    return bool(vlans >> number & 1)


def lowest(vlans: Vlans) -> int:
    return highest(vlans & -vlans)


def with_0(vlans: Vlans) -> Vlans:
    """Open vSwitch keeps frames with no tag in a VLAN 0, which follows VLAN 1's tree."""
    return vlans | vlans >> 1 & 1


def without_0(vlans: Vlans) -> Vlans:
    return vlans & ~1 | (vlans & 1) << 1


def highest(vlans: Vlans) -> int:
    return vlans.bit_length() - 1


def ranges(vlans: Vlans) -> Iterator[tuple[int, int]]:
    """Each run of consecutive VLANs, as its first and last."""
    while vlans:
        carried = vlans + (vlans & -vlans)
        yield lowest(vlans), lowest(carried) - 1
        vlans &= carried


def each(vlans: Vlans) -> Iterator[int]:
    for first, last in ranges(vlans):
        yield from range(first, last + 1)


@lru_cache(maxsize=512)
def listed(vlans: Vlans) -> tuple[int, ...]:
    return tuple(each(vlans))


def text(vlans: Vlans) -> str:
    """The form `10-19,30`."""
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in ranges(vlans))


def partition(sets: Iterable[Vlans]) -> list[Vlans]:
    """The fewest classes of all VLANs such that none of `sets` divides a class."""
    classes = [ALL]
    for vlans in set(sets):
        classes = [part for whole in classes for part in (whole & vlans, whole & ~vlans) if part]
    return sorted(classes)
