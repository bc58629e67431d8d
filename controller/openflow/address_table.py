"""Questions to one switch about the addresses that it has learned."""

from collections import deque
from collections.abc import Callable, Iterable

from controller.openflow.flows.addresses import Address
from controller.openflow.messages import CountFlows, Flow, ReadFlows


class AddressTable:
    """A switch answers in order, so each answer is to the oldest question."""

    def __init__(self, post: Callable[[ReadFlows | CountFlows], None]) -> None:
        self._post = post
        self._readers: deque[Callable[[list[Address]], None]] = deque()
        self._counters: deque[Callable[[int], None]] = deque()
        self._listed: list[Address] = []

    def read(self, request: ReadFlows, then: Callable[[list[Address]], None]) -> None:
        self._readers.append(then)
        self._post(request)

    def count(self, request: CountFlows, then: Callable[[int], None]) -> None:
        self._counters.append(then)
        self._post(request)

    def listed(self, flows: Iterable[Flow], *, more: bool) -> None:
        self._listed += filter(None, map(Address.of, flows))
        if not more:
            addresses, self._listed = self._listed, []
            if self._readers:
                self._readers.popleft()(addresses)

    def counted(self, number: int) -> None:
        if self._counters:
            self._counters.popleft()(number)
