"""What the receiver made of a BPDU, in sentences. The fabric must still be at that moment."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.api.moment import Verdict
from controller.fabric.fabric import Fabric
from controller.fabric.journal import enforced_state
from controller.insight.reasons import Names, compare, port_title
from controller.protocol import bpdu as flag
from controller.protocol.bpdu import Frame, Message
from controller.protocol.vectors import Vector, tree_of
from topologies.simulator.crossings import Crossing, Reading, Traffic


class Story(NamedTuple):
    verdict: Verdict
    sentences: list[str]


def message_for(frame: Frame, tree: int | None) -> Message:
    """That MSTI's record, or else the common tree's."""
    records = (each for each in frame.bpdu.mstis if tree_of(each.vector.regional_root) == tree)
    return next(records, frame.bpdu.cist)


def narrate(
    fabric: Fabric,
    names: Names,
    traffic: Traffic,
    crossing: Crossing,
    frame: Frame,
    tree: int | None,
) -> Story:
    if crossing.lost:
        return Story("lost", ["The link lost it, so nothing arrived."])
    if crossing.receiver is None:
        return Story("unread", ["A host runs no spanning tree, and ignores it."])
    name, interface = crossing.receiver
    number = fabric.bridges[name].port_of(interface)
    if reading := traffic.reading_of((name, number), frame):
        return _Receiver(fabric, names, name, reading, tree).story(traffic)
    return Story("unread", [_why_unread(fabric, name, number, frame)])


def _why_unread(fabric: Fabric, name: str, number: int, frame: Frame) -> str:
    switch = fabric.switch(name)
    port, title = switch.bridge.ports.get(number), port_title(switch, number)
    if port is None:
        return f"{title} is a routed port, and drops it."
    if port.shut_by:
        return f"No BPDU may arrive at {title}: {port.shut_by} has shut the port."
    if not port.usable:
        return f"{title} is shut down, and drops it."
    if port.settings.bpdu_filter:
        return f"The BPDU filter of {title} drops it."
    if not switch.bridge.runs_on(port):
        return f"Spanning tree is off at {title}, so it is not read."
    if frame.origin is not None and switch.bridge.settings.mode != "pvst":
        return f"{name} runs no PVST, so to it this frame is data."
    if frame.origin is not None and not port.look_ahead:
        return f"{title} does not take this VLAN's tree from this frame."
    if port.look_ahead:
        return f"It is only a copy: with look-ahead, {name} already had this news in memory."
    return f"{title} does not read it, as it is not yet known to come from a neighbour."


class _Receiver:
    def __init__(
        self, fabric: Fabric, names: Names, name: str, reading: Reading, tree: int | None
    ) -> None:
        link, self._frame = reading.link, reading.frame
        self._fabric, self._names, self._name = fabric, names, name
        self._switch = fabric.switch(name)
        self._title = port_title(self._switch, link.port.number)
        self._classic = self._switch.bridge.settings.mode == "stp"
        self._message = message_for(self._frame, tree if link.rcvd_internal else None)
        is_msti = self._message is not self._frame.bpdu.cist
        self._port = link.trees.get(tree or 0, link.cist) if is_msti else link.cist
        self._held = reading.held[self._port.tree.number]
        self._is_outside = bool(tree and tree in link.trees and not is_msti and link.boundary)
        self._vector = vector = self._message.vector
        if not link.rcvd_internal:  # what lies inside another region does not count
            self._vector = Vector(*vector[:3], 0, *vector[4:])

    def story(self, traffic: Traffic) -> Story:
        verdict, judgement = self._judge()
        sentences = [judgement, *self._flags(verdict), *self._outcome(), *self._sends(traffic)]
        if self._is_outside and self._switch.bridge.settings.mode == "mstp":
            sentences.insert(0, "It comes from outside the region, so only the common tree counts.")
        return Story(verdict, sentences)

    def _judge(self) -> tuple[Verdict, str]:
        title, held, port, vector = self._title, self._held, self._port, self._vector
        if self._frame.bpdu.kind == "tcn":
            return "notice", self._tcn()
        role = self._message.flags & flag.ROLE
        claims = role == flag.ROLE_DESIGNATED or (
            role == flag.ROLE_UNKNOWN and not port.tree.is_msti
        )
        if not claims:
            return "notice", f"Its sender is not designated, so it makes {title} no offer."
        what = f"{title}'s own offer" if held.is_own else f"what {title} held"
        if vector == held.vector:
            return "same", f"It repeats {what}, which starts to age afresh."
        if vector < held.vector:
            why = compare(self._names, (vector, 0), (held.vector, 0)).text
            return "better", f"It is better than {what}, on {why}. {self._after_better()}"
        why = compare(self._names, (vector, 0), (held.vector, 0)).text
        return "worse", f"It is worse than {what}, on {why}. {self._after_worse()}"

    def _tcn(self) -> str:
        news = "A TCN says only that the topology has changed."
        if self._held.role != "designated":
            return f"{news} {self._title} is not designated, and ignores it."
        if self._port.link.port.settings.tc_restriction:
            return f"{news} TC restriction keeps {self._title} from passing that on."
        if self._port.tree.root_port is None:
            return f"{news} {self._name} is the root, so it sets the TC flag for all."
        return f"{news} {self._name} must acknowledge it, and tell the root."

    def _after_better(self) -> str:
        if self._port.guard:
            return f"But {self._port.guard} refuses it, and holds the port."
        if self._port.too_far_for:
            return "But it has come over too many hops, so the port drops it."
        return "The port stores it."

    def _after_worse(self) -> str:
        port, held = self._port, self._held
        if held.is_own or not self._vector.same_sender(held.vector):
            return "The port does not store it."
        if not self._classic or port.vector == self._vector:
            return "It comes from the same sender, so the port believes it at once."
        return (
            f"Classic STP ignores worse news until the old ages out, in {port.rcvd_info_while} s."
        )

    def _flags(self, verdict: Verdict) -> Iterator[str]:
        flags, port = self._message.flags, self._port
        if self._classic:
            heeded = port is port.tree.root_port and verdict != "worse"
            if flags & flag.TC_ACK and heeded:
                yield f"Its TCA flag acknowledges the TCN, so {self._name} stops sending those."
            bridge = self._switch.bridge
            if flags & flag.TC and heeded and bridge.engines[0].fast_ageing:
                yield f"Its TC flag makes {self._name} age addresses in {bridge.ageing} s."
            return
        if flags & flag.PROPOSAL and port.vector.same_sender(self._vector):
            yield "It is a proposal: its sender asks to forward at once."
        if flags & flag.AGREEMENT and port.role == "designated" and port.agreed:
            yield f"It is an agreement, so {self._title} need not wait for a timer."
        if flags & flag.TC:
            yield "Its TC flag tells of a topology change."

    def _outcome(self) -> Iterator[str]:
        held, port, tree = self._held, self._port, self._port.tree
        if held.edge and not port.link.oper_edge:
            yield f"A bridge is there, so {self._title} is an edge port no longer."
        if held.guard and not port.guard:
            yield f"With this BPDU, {held.guard} lets the port go."
        if (held.root[:4], held.root_port) != (tree.root[:4], tree.root_port):
            if port not in (held.root_port, tree.root_port):
                root = self._names.short(tree.root_id)
                yield f"From what another port heard, {self._name} has a new way to {root}."
            elif tree.root_port is None:
                yield f"{self._name} now takes itself for the root."
            else:
                yield (
                    f"{self._name} now reaches the root {self._names.short(tree.root_id)} through "
                    f"{port_title(self._switch, tree.root_port.number)}, at a cost of "
                    f"{tree.root.external_cost + tree.root.internal_cost}."
                )
        gate = self._fabric.gates.ordered(self._switch.ends[port.number])
        state = enforced_state(gate, self._switch.bridge.engine_of(tree.number), port)
        if held.role == port.role and held.state == state:
            yield f"{self._title} stays {port.role} and {state}."
        else:
            yield f"{self._title} goes from {held.role}, {held.state} to {port.role}, {state}."

    def _sends(self, traffic: Traffic) -> Iterator[str]:
        ports: dict[str, dict[str, None]] = {}
        for number, frame in traffic.frames_from(self._name):
            if frame.origin == self._frame.origin:
                what = _kind_of(frame, self._port.tree.number)
                ports.setdefault(what, {})[port_title(self._switch, number)] = None
        parts = [f"{what} on {', '.join(titles)}" for what, titles in ports.items()]
        heard = sum(
            self._port.tree.number in reading.held
            for number in self._switch.ends
            for reading in traffic.readings.get((self._name, number), ())
        )
        cause = "Next" if heard == 1 else f"After the {heard} BPDUs that it read in this step"
        yield f"{cause}, {self._name} sends {'; '.join(parts) or 'nothing'}."


def _kind_of(frame: Frame, tree: int) -> str:
    flags = message_for(frame, tree).flags
    if frame.bpdu.kind == "tcn":
        return "a TCN"
    if frame.bpdu.kind == "config":
        return "an acknowledgment" if flags & flag.TC_ACK else "a BPDU"
    if flags & flag.ROLE == flag.ROLE_DESIGNATED:
        return "a proposal" if flags & flag.PROPOSAL else "a BPDU"
    return "an agreement" if flags & flag.AGREEMENT else "a BPDU"
