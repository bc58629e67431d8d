"""Long work in slices, because the API shares one eventlet hub with the BPDUs."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

import eventlet

T = TypeVar("T")

SLICE = 0.002
# A real wait, not sleep(0): a BPDU needs several turns of the hub to get through the framework.
PAUSE = 0.0005


def give_way() -> None:
    eventlet.sleep(PAUSE)


def paced(items: Iterable[T]) -> Iterator[T]:
    """The items, giving way whenever a slice of time is spent. The fabric can change meanwhile."""
    deadline = time.perf_counter() + SLICE
    for item in items:
        yield item
        if time.perf_counter() > deadline:
            give_way()
            deadline = time.perf_counter() + SLICE
