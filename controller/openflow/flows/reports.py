"""One switch's reports of unknown sources: which to learn from, and when there are too many."""

from collections import Counter
from collections.abc import Iterator

from controller.openflow.flows import marks, pipeline
from controller.openflow.flows.tables import Tables
from controller.openflow.messages import Message
from controller.protocol import vlans

_PER_PORT = 300  # a second; above its meter's rate, so this acts where there is none


class Reports:
    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def tick(self) -> None:
        self._counts.clear()

    def refusal(self, interface: int, *, busy: bool) -> list[Message] | None:
        """None if the report is welcome. `busy`: the controller has had its fill this second."""
        self._counts[interface] += 1
        count = self._counts[interface]
        if count < _PER_PORT and not busy:
            return None
        return [pipeline.mute(interface)] if count == 1 or count % _PER_PORT == 0 else []


def learn(tables: Tables, metadata: int, data: bytes, now: float) -> Iterator[Message]:
    epoch = (metadata & marks.EPOCH_BITS) >> marks.EPOCH_SHIFT
    port = tables.ports.get(marks.port_in(metadata))
    if port is None or epoch != tables.addresses.epoch or len(data) < 14 or data[6] & 1:
        return
    vlan = vlan_class = (metadata & marks.CLASS_BITS) >> marks.CLASS_SHIFT
    if tables.is_shared(vlan_class):
        vlan = int.from_bytes(data[14:16], "big") & 0xFFF
    gate, address = tables.gates[port.number], (vlan, int.from_bytes(data[6:12], "big"))
    if vlans.has(gate.learning, vlan):
        yield from tables.addresses.learn(port, gate, vlan_class, address, now)
