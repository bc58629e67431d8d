"""The variables of clause 13, by their names there, at the three levels that own them.

A `Port` belongs to the bridge. An `EnginePort` is that port in one run of the protocol (a PVST
bridge has a run per VLAN), and a `TreePort` is that in one tree. Classic STP uses a part of them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from controller.protocol.bpdu import TC, Frame, Message
from controller.protocol.effects import Effects, Notice
from controller.protocol.settings import PortSettings
from controller.protocol.vectors import Times, Vector, tree_of
from controller.protocol.vlans import Vlans

Role = Literal["root", "designated", "alternate", "backup", "master", "disabled"]
InfoIs = Literal["disabled", "aged", "mine", "received"]
TreeGuard = Literal["root-protection", "loop-protection", "pvid-inconsistency"]
PortGuard = Literal["bpdu-protection", "pvst-bpdu-protection"]

ACTIVE_ROLES = ("root", "designated", "master")
MIGRATE_TIME = 3
NO_VECTOR = Vector(0, 0, 0, 0, 0, 0)
_NO_TIMES = Times()
_GUARD_CAUSES: dict[TreeGuard, str] = {
    "root-protection": "it heard a superior BPDU",
    "loop-protection": "its BPDUs stopped",
    "pvid-inconsistency": "the other end has another native VLAN",
}


@dataclass(slots=True, eq=False)
class Port:
    number: int
    settings: PortSettings
    id_number: int = 0  # what stands for `number` in the 12 bits of a port ID
    name: str = ""
    working: tuple[int, ...] = ()  # the switch's ports behind this one that have carrier
    default_cost: int = 0
    point_to_point: bool = True
    shut_by: PortGuard | None = None
    shut_while: int = 0
    heard_tc_while: int = 0  # only to say where a guard on topology changes is at work
    look_ahead: bool = False  # the neighbour takes BPDUs in memory
    unreliable: bool = False  # the link is known to lose frames, so it is no way to the root
    waiting: set[int] = field(default_factory=set)  # engines whose last BPDU has not left yet
    damped: bool = False  # the link keeps failing, so it is the last choice as a way to the root
    deaf: bool = False  # BPDUs may not have reached it in this second, so its silence is no news
    counters: Counter[str] = field(default_factory=Counter)
    tc_counters: Counter[tuple[str, int]] = field(default_factory=Counter)  # by direction and tree
    last_sent: dict[int, Frame] = field(default_factory=dict)  # by the engine's first tree
    last_received: dict[int, Frame] = field(default_factory=dict)
    # By `Frame.origin` or 0: the newest BPDU sent, or None if that went ahead in memory.
    undelivered: dict[int, Frame | None] = field(default_factory=dict)

    @property
    def standby(self) -> tuple[int, ...]:
        """The members that wait for their turn, and meanwhile neither send nor take in frames."""
        waiting = () if self.settings.active_member is None else self.settings.members
        return tuple(number for number in waiting if number not in self.working)

    @property
    def usable(self) -> bool:
        return bool(self.working) and not self.shut_by and not self.settings.shutdown

    def has_heard(self, frame: Frame) -> bool:
        """Whether the frame's vector is the one that it heard last."""
        known = self.last_received.get(frame.origin or 0)
        return known is not None and known.bpdu.cist.vector == frame.bpdu.cist.vector

    def count(self, direction: str, frame: Frame, origins: Collection[int] = ()) -> None:
        """`origins`: the PVST VLANs that each have such a frame, if not only its own."""
        bpdu, origins = frame.bpdu, origins or (frame.origin or 0,)
        self.counters[f"{direction}_{bpdu.kind}"] += len(origins)
        if bpdu.signals_change:
            self.counters[f"{direction}_tc"] += len(origins)
            trees = [tree_of(m.vector.regional_root) for m in bpdu.mstis if m.flags & TC]
            if bpdu.kind == "tcn" or bpdu.cist.flags & TC:
                trees += origins
            self.tc_counters.update((direction, tree) for tree in trees)


@dataclass(slots=True, eq=False)
class EnginePort:
    """The per-port variables (13.27) that all trees share."""

    port: Port
    trees: dict[int, TreePort] = field(default_factory=dict)
    cist: TreePort = field(init=False)
    enabled: bool = False
    admin_edge: bool | None = None
    oper_edge: bool = False
    send_rstp: bool = True
    rcvd_internal: bool = False
    info_internal: bool = False
    boundary: bool = False  # the last BPDU came from outside the region
    heard_legacy: bool = False
    unproven: bool = False  # as the last BPDU was, which then may block the port but not lead it
    snooped_digest: bytes | None = None
    upstream_agrees: bool = False  # an Agreement has come since the link came up
    awaits_agreement: bool = False
    new_info: bool = False
    new_info_msti: bool = False
    owes_answer: bool = False  # to an inferior BPDU
    owes_copy: bool = False
    tc_ack: bool = False
    answers: int = 0  # in this second
    # Timers (13.25)
    edge_delay_while: int = 0
    hello_when: int = 0
    mdelay_while: int = 0
    tx_count: int = 0


@dataclass(slots=True, eq=False)
class TreePort:
    """The per-port variables (13.27) that each tree has for itself."""

    number: int
    link: EnginePort
    tree: Tree
    port_id: int = 0
    cost: int = 0
    info_is: InfoIs = "disabled"
    vector: Vector = NO_VECTOR  # the port priority vector
    times: Times = _NO_TIMES
    heard: Message | None = None  # the neighbour's last word, kept or not
    role: Role = "disabled"
    learning: bool = False
    forwarding: bool = False
    untried: bool = False  # designated since its link came up, and has not forwarded yet
    agree: bool = False
    agreed: bool = False
    proposed: bool = False
    proposing: bool = False
    sync: bool = False
    re_root: bool = False
    disputed: bool = False
    master: bool = False
    mastered: bool = False
    tc_active: bool = False
    guard: TreeGuard | None = None
    guard_vector: Vector = NO_VECTOR  # what tripped root protection
    guard_while: int = 0  # 0 with a guard set: until a BPDU comes
    dispute_while: int = 0
    too_far_for: int = 0  # counts seconds from 1 while messages come with no age or hops left
    tc_noted_while: int = 0  # a change is flagged in several BPDUs, and is reported once
    news_while: int = 0  # runs just after the port's own information has changed
    # Timers (13.25)
    fd_while: int = 0
    rb_while: int = 0
    rcvd_info_while: int = 0
    rr_while: int = 0
    tc_while: int = 0

    def wake(self) -> None:
        self.tree.awake[self.number] = self

    def tell(self) -> None:
        """newInfo or newInfoMsti: the neighbour should hear of this."""
        if self.tree.is_msti:
            self.link.new_info_msti = True
        else:
            self.link.new_info = True

    def set_state(self, *, learning: bool, forwarding: bool) -> None:
        """Port State Transition (13.38), in one step. The fabric carries it out."""
        self.learning, self.forwarding = learning, forwarding
        self.tree.effects.changed.add(self.number)
        if not self.tree.is_msti:
            for port in self.link.trees.values():
                if port is not self:
                    port.wake()  # at a boundary, the MSTIs keep behind the CIST

    def take_agreement(self) -> None:
        self.agreed, self.proposing, self.dispute_while = True, False, 0
        self.wake()

    def age(self) -> None:
        if self.info_is == "received":
            self.info_is, self.rcvd_info_while = "aged", 0
            self.tree.reselect = True

    def tick(self) -> None:
        """The timers that both protocols have."""
        if self.link.port.deaf:
            return
        if self.guard_while == 1:
            self.release()
        elif self.guard_while:
            self.guard_while -= 1
        if self.rcvd_info_while == 1:
            if self.link.port.settings.loop_protection and self.role != "designated":
                self.hold("loop-protection", 0)
            self.age()
        elif self.rcvd_info_while:
            self.rcvd_info_while -= 1

    def hold(self, guard: TreeGuard, seconds: int) -> None:
        """Keep the port designated and discarding."""
        self.guard_while = seconds
        if self.guard != guard:
            self.guard = guard
            self.age()
            self._guard_changed("guard", f"{guard} holds it: {_GUARD_CAUSES[guard]}", guard)

    def release(self) -> None:
        if self.guard:
            guard, self.guard, self.guard_while = self.guard, None, 0
            self._guard_changed("guard-cleared", f"{guard} lets it go", guard)

    def _guard_changed(self, kind: Literal["guard", "guard-cleared"], text: str, name: str) -> None:
        self.tree.effects.notify(Notice(kind, text, self.tree.number, self.number, name))
        self.tree.effects.changed.add(self.number)
        for tree_port in self.link.trees.values():
            tree_port.wake()

    @property
    def held_by(self) -> TreeGuard | None:
        """At a region's boundary, what holds the CIST holds every MSTI."""
        return self.guard or (self.link.cist.guard if self.link.boundary else None)


@dataclass(slots=True, eq=False)
class Tree:
    """The per-bridge variables (13.26) that each tree has for itself."""

    number: int
    is_msti: bool
    effects: Effects
    in_region: bool = False  # the bridge runs MSTP
    numbers: tuple[int, ...] = ()  # its own, and those of the PVST VLANs that share it
    vlans: Vlans = 0
    bridge_id: int = 0
    bridge_times: Times = _NO_TIMES
    root: Vector = NO_VECTOR  # the root priority vector
    times: Times = _NO_TIMES
    root_port: TreePort | None = None
    ports: dict[int, TreePort] = field(default_factory=dict)
    reselect: bool = True
    awake: dict[int, TreePort] = field(default_factory=dict)  # ports whose inputs changed
    unsynced: set[int] = field(default_factory=set)
    tc_sources: dict[int, bool] = field(default_factory=dict)  # port -> TC protection applies

    @property
    def root_id(self) -> int:
        return self.root_in(self.root)

    def root_in(self, vector: Vector) -> int:
        return vector.regional_root if self.is_msti else vector.root

    def note_change(
        self, port: int | None, how: Literal["detected", "received"], more: str = ""
    ) -> None:
        notice = Notice("topology-change", f"topology change {how}{more}", self.number, port, how)
        if notice not in self.effects.notices:
            for number in self.numbers:
                self.effects.topology_changes[number] += 1
            self.effects.notify(notice)

    def warn_too_wide(self, setting: str) -> None:
        """The fabric, which knows how wide the network is, adds the remedy."""
        text = "the root is too many hops away"
        self.effects.notify(Notice("warning", text, self.number, detail=setting))
