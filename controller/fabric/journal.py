"""Turns net changes into events. What happens only in memory, and is undone there, has none."""

import math
from collections.abc import Callable, Hashable
from typing import Literal, NamedTuple

from controller.fabric.model import End, Gate, Switch
from controller.protocol.effects import Notice
from controller.protocol.engine import Engine
from controller.protocol.state import TreePort
from controller.protocol.vectors import bridge_text, moved_id
from controller.protocol.vlans import Vlans

_WARNING_LIFE = 15.0  # seconds after its last cause

EventKind = Literal[
    "switch",  # `detail` is connected, quiet, answering, lost or gone
    "link",  # it is found, falls silent or works again
    "port",  # a new role or state
    "root",  # a bridge takes a new root; `detail` is its ID
    "new-root",  # the bridge itself becomes root
    "topology-change",  # `detail` is "detected" or "received"
    "guard",  # a guard trips; `detail` names it, as `held_by` does
    "guard-cleared",
    "protocol",  # a port starts or stops speaking classic STP
    "warning",
    "fault",  # it stands in the state until it is cleared
    "fault-cleared",
    "loop",  # the watchdog has found one; `detail` has its ports, with spaces between them
    "loop-cleared",
    "note",  # something to know that is no fault
    "converged",  # `detail` is the seconds that it took
]


class Event(NamedTuple):
    time: float  # seconds on the fabric's clock
    kind: EventKind
    bridge: str  # empty where it concerns the whole network
    text: str  # a readable line; it can hold names that users chose
    tree: int | None = None
    port: int | None = None
    role: str | None = None
    state: str | None = None
    detail: str | None = None


class _Fault(NamedTuple):
    text: str
    bridge: str
    unsettles: bool  # while it stands, the network does not count as converged
    until: float = math.inf
    loop: tuple[str, ...] = ()  # its ports


def enforced_state(ordered: Gate, engine: Engine, port: TreePort) -> str:
    """The protocol's state, unless the switch was told otherwise."""
    state = engine.state_of(port)
    carried = port.tree.vlans & port.link.port.settings.membership.carried
    if not port.link.enabled:
        return "forwarding" if ordered.forwarding & carried else state
    if ordered.forwarding & carried:
        return "forwarding"
    if port.forwarding and carried:
        return "blocking" if engine.settings.mode == "stp" else "discarding"
    return state


class Journal:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.version = 0
        self.subscribers: list[Callable[[Event], None]] = []
        self._clock = clock
        self._ports: dict[End, dict[int, tuple[str, str, bool]]] = {}
        self._roots: dict[Switch, dict[int, int]] = {}
        self._warnings: dict[str, tuple[str, float, str]] = {}  # text, end and bridge
        self._faults: dict[Hashable, _Fault] = {}
        self.standby: str | None = None
        self.notes: dict[str, str] = {}
        self._unsettled_since: float | None = None

    def touch(self) -> None:
        """Something has changed that is worth no event."""
        self.version += 1

    def record(
        self,
        kind: EventKind,
        bridge: str,
        text: str,
        detail: str | None = None,
        **where: int | None,
    ) -> None:
        tree, port = where.get("tree"), where.get("port")
        self._publish(Event(self._clock(), kind, bridge, text, tree, port, detail=detail))

    def _publish(self, event: Event) -> None:
        self.version += 1
        for subscriber in self.subscribers:
            subscriber(event)

    def warn(self, bridge: str, text: str, topic: str | None = None) -> None:
        """Repeats on one topic keep the warning alive, and add no event."""
        topic, now = topic or text, self._clock()
        known = self._warnings.get(topic)
        if known is None or known[1] < now:
            self._warnings = {key: each for key, each in self._warnings.items() if each[1] >= now}
            self.record("warning", bridge, text)
        elif known:
            text = known[0]
        self._warnings[topic] = text, now + _WARNING_LIFE, bridge

    def withdraw(self, topic: str) -> None:
        """For a warning that is known to hold no longer. Others run out by themselves."""
        self.version += self._warnings.pop(topic, None) is not None

    @property
    def warnings(self) -> list[str]:
        return [text for text, until, _ in self._warnings.values() if until >= self._clock()]

    def set_fault(
        self,
        topic: Hashable,
        text: str,
        bridge: str = "",
        *,
        unsettles: bool = False,
        seconds: float = math.inf,
    ) -> None:
        """It stands until it is cleared, its bridge is forgotten, or those seconds have passed."""
        is_news = topic not in self._faults
        self.version += is_news or self._faults[topic].text != text
        self._faults[topic] = _Fault(text, bridge, unsettles, self._clock() + seconds)
        if is_news:
            self.record("fault", bridge, text)

    def set_loop(self, topic: Hashable, ports: list[str], text: str) -> None:
        """A fault that has events of its own."""
        fault = _Fault(text, "", unsettles=True, loop=tuple(ports))
        if self._faults.get(topic) != fault:
            self._faults[topic] = fault
            self.record("loop", "", text, " ".join(ports))

    def clear_fault(self, topic: Hashable) -> None:
        fault = self._faults.pop(topic, None)
        if fault and fault.loop:
            text = f"the forwarding loop through {', '.join(fault.loop)} has gone"
            self.record("loop-cleared", "", text, " ".join(fault.loop))
        elif fault:
            self.record("fault-cleared", fault.bridge, f"over: {fault.text.partition(', ')[0]}")

    def set_standby(self, sentence: str | None) -> None:
        """None: this controller is the active one."""
        if sentence != self.standby:
            self.standby = sentence
            self.record("note", "", sentence or "This controller is active now.")

    @property
    def faults(self) -> list[str]:
        return [fault.text for fault in self._faults.values()]

    @property
    def loops(self) -> list[list[str]]:
        return [list(fault.loop) for fault in self._faults.values() if fault.loop]

    @property
    def is_unsettled(self) -> bool:
        return bool(self.standby) or any(fault.unsettles for fault in self._faults.values())

    def tick(self) -> None:
        for topic in [t for t, fault in self._faults.items() if fault.until < self._clock()]:
            self.clear_fault(topic)

    def set_note(self, topic: str, text: str) -> None:
        """It stands in the state until another on that topic replaces it. No text: it has gone."""
        if not text:
            self.version += self.notes.pop(topic, None) is not None
        elif self.notes.get(topic) != text:
            self.notes[topic] = text
            self.record("note", "", text)

    def notice(self, switch: Switch, notice: Notice) -> None:
        kind, text, tree, port, detail = notice
        shared = switch.bridge.trees.get(tree) if tree else None
        for number in shared.numbers if shared else (tree,):
            line = f"{_place(switch, port, number)}: {text}"
            if kind == "warning":
                self.warn(switch.name, line, text)
            else:
                self.record(kind, switch.name, line, detail, tree=number, port=port)

    def port(self, end: End, ordered: Gate, refused: Vlans) -> bool:
        """True where a role changed."""
        switch, before, now = end.switch, self._ports.get(end, {}), self._clock()
        current = self._ports[end] = {}
        moved = False
        for engine, port in switch.bridge.tree_ports(end.number):
            role, state = port.role, enforced_state(ordered, engine, port)
            held = bool(refused & port.tree.vlans)
            for tree in port.tree.numbers:
                was, current[tree] = before.get(tree), (role, state, held)
                if was == current[tree]:
                    continue
                moved |= was is None or was[0] != role
                text = f"{_place(switch, end.number, tree)}: {role}, {state}"
                if held:
                    text += ", held by the loop interlock"
                if was and was[:2] != (role, state):
                    text += f" (was {was[0]}, {was[1]})"
                self._publish(Event(now, "port", switch.name, text, tree, end.number, role, state))
        return moved

    def roots(self, switch: Switch) -> None:
        before = self._roots.get(switch, {})
        current = self._roots[switch] = {}
        trees = switch.bridge.trees.values()
        for tree, number in ((each, n) for each in trees for n in each.numbers):
            root = current[number] = moved_id(tree.root_id, number - tree.number)
            if before.get(number) == root:
                continue
            place, name, text = _place(switch, None, number), switch.name, bridge_text(root)
            self.record("root", name, f"{place}: the root is {text}", text, tree=number)
            if tree.root_id == tree.bridge_id and number in before:
                self.record("new-root", name, f"{place}: has become the root", text, tree=number)

    def convergence(self, *, converged: bool) -> None:
        if not converged and self._unsettled_since is None:
            self._unsettled_since = self._clock()
        elif converged and self._unsettled_since is not None:
            took, self._unsettled_since = self._clock() - self._unsettled_since, None
            self.record("converged", "", f"converged in {took:.3f} s", f"{took:.6f}")

    def forget(self, gone: End | Switch) -> None:
        self.version += 1
        if isinstance(gone, End):
            self._ports.pop(gone, None)
        else:
            self._roots.pop(gone, None)
            self._warnings = {t: each for t, each in self._warnings.items() if each[2] != gone.name}
            self._faults = {t: each for t, each in self._faults.items() if each.bridge != gone.name}


def _place(switch: Switch, port: int | None, tree: int | None) -> str:
    place = switch.name if port is None else f"{switch.name}:{switch.bridge.settings.label(port)}"
    if not tree:
        return place
    return f"{place} {'VLAN' if switch.bridge.settings.mode == 'pvst' else 'MSTI'} {tree}"
