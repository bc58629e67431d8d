"""What a bridge asks of the world. The machines only add to it; the fabric takes it away."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from controller.protocol.bpdu import Bpdu

# "wire": an ordinary transmission. "ahead": for a neighbour in the same controller, at once and
# in memory. "copy": the wire's share of what went ahead, within the transmit limit.
Route = Literal["wire", "ahead", "copy"]
NoticeKind = Literal["topology-change", "guard", "guard-cleared", "protocol", "warning"]


class Send(NamedTuple):
    port: int
    tree: int  # the sender's first tree: 0, or a VLAN in pvst mode
    bpdu: Bpdu
    route: Route


class Notice(NamedTuple):
    kind: NoticeKind
    text: str
    tree: int | None = None
    port: int | None = None
    detail: str | None = None


@dataclass
class Effects:
    sends: list[Send] = field(default_factory=list)
    changed: set[int] = field(default_factory=set)  # ports whose role or state may be new
    flushes: set[tuple[int, int]] = field(default_factory=set)  # (tree, port)
    requested_flushes: set[tuple[int, int]] = field(default_factory=set)  # TC protection's to limit
    notices: dict[Notice, None] = field(default_factory=dict)  # in order, without repeats
    topology_changes: Counter[int] = field(default_factory=Counter)  # by tree; never taken away

    def notify(self, notice: Notice) -> None:
        self.notices[notice] = None
