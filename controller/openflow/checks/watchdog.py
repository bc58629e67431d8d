"""Finds forwarding loops by trying the network itself, whatever has made them.

Every few seconds a *sweep* follows one broadcast through the network, with `tracers.py`. If the
hops that it took form a cycle, each of them is tried again, since the tree may have changed under
the sweep. A cycle whose every hop still forwards to the next is a loop. One port on it is then
held closed, for as long as the cycle would be whole without that.

That broadcast crosses each link in one direction only, and a loop may run the other way. So each
sweep then starts a few more, at switches that take turns.

A host cannot fake this: to be on a cycle, it would have to carry fresh frames from one port to
another, and then it really is part of a loop.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from controller.fabric.enforcement.wanted import wanted_by_protocol
from controller.fabric.fabric import Fabric
from controller.fabric.model import Orders, Switch
from controller.openflow.checks import tracers
from controller.openflow.checks.tracers import Hop, Trails
from controller.openflow.messages import Inject, PacketOut
from controller.protocol import vlans

_PERIOD, _LARGE_PERIOD = 2.0, 3.5
_LARGE = 40  # switches
_STEP = 0.25
_MEMORY = 4.5  # of hops. In a storm many tracers are lost, and it takes two sweeps to see them all
_TRIAL = 1.5  # in which a cycle must prove itself
_COPIES = 3  # of each tracer in a trial
_ABSENCE = 3.0  # after which a loop has gone
_FURTHER_ORIGINS = 16  # in each sweep; a switch counts once for each VLAN
_PORTS_PER_SWEEP = 600  # decides how many VLANs each sweep takes

_Origin = tuple[Switch, int | None]  # and the tag
_Sent = list[tuple[Switch, Inject | PacketOut]]


class _Start(NamedTuple):
    """Where and when a tracer set out."""

    switch: Switch
    hop: Hop | None
    time: float
    as_if_open: bool = False  # it was put past a held port, so only we can take its way


@dataclass(slots=True, eq=False)
class _Cycle:
    hops: list[Hop]
    whole_at: float  # when it was last known to be whole; on trial, when it was suspected
    held: Hop | None = None

    def covers(self, hop: Hop) -> bool:
        """A loop that is not broken shows again and again, and in both directions."""
        if self.held:
            return hop.end is self.held.end
        return any(hop.end.switch is each.end.switch for each in self.hops)

    def steps(self) -> Iterator[tuple[Hop, Hop]]:
        return zip(self.hops, [*self.hops[1:], self.hops[0]], strict=True)


class Watchdog:
    def __init__(self, fabric: Fabric, source: int, random_bytes: Callable[[int], bytes]) -> None:
        self.next_due = _STEP
        self._fabric = fabric
        self._source = source
        self._random_bytes = random_bytes
        self._trails = Trails()
        self._trails_if_open = Trails()
        self._numbers: dict[bytes, _Start] = {}
        self._old_numbers: dict[bytes, _Start] = {}
        self._followed: set[Hop] = set()
        self._unreached: dict[_Origin, None] = {}
        self._further: list[_Origin] = []
        self._outgoing: _Sent = []
        self._sweep_at = 0.0
        self._turn = 0
        self._suspect: _Cycle | None = None
        self._loops: list[_Cycle] = []
        self._has_news = False

    def follow(self, orders: dict[Switch, Orders]) -> None:
        """Where a port's state changes, what was seen before says nothing of what is now."""
        if moved := {switch for switch, each in orders.items() if each.gates}:
            self._trails.forget_from(moved)
            for numbers in (self._numbers, self._old_numbers):
                for number in [n for n, start in numbers.items() if start.switch in moved]:
                    del numbers[number]

    def arrived(self, switch: Switch, interface: int, data: bytes) -> None:
        tag, number = tracers.read(data)
        origin = self._numbers.get(number) or self._old_numbers.get(number)
        end = switch.ends.get(switch.bridge.port_of(interface))
        if origin is None or end is None:
            return
        hop, before = Hop(end, interface, tag), origin.hop
        if before and origin.as_if_open:
            self._trails_if_open.add(before, hop, origin.time)
            return
        if before:
            # Dated by its sending, so that a replay proves nothing about the present.
            self._trails.add(before, hop, origin.time)
            self._has_news |= hop in self._followed
        if hop not in self._followed:
            self._followed.add(hop)
            self._send(switch, hop, tag)
            vlan = self._vlan(hop)
            if vlans.has(self._fabric.gates.ordered(end).forwarding, vlan):
                self._unreached.pop((switch, None if vlan == 1 else vlan), None)

    def _vlan(self, hop: Hop) -> int:
        return hop.tag or self._fabric.gates.framing(hop.end).native_vlan

    def _send(self, switch: Switch, hop: Hop | None, tag: int | None) -> None:
        frame = self._frame(_Start(switch, hop, self._fabric.now), tag)
        self._outgoing.append((switch, tracers.injected(hop and hop.interface, frame)))

    def _frame(self, start: _Start, tag: int | None) -> bytes:
        number = self._random_bytes(tracers.NUMBER_SIZE)
        self._numbers[number] = start
        return tracers.frame(self._source | start.switch.dpid & 0xFF, tag, number)

    def advance(self) -> _Sent:
        """The tracers that are to be sent now."""
        now = self._fabric.now
        if self._fabric.is_recovering:
            self.next_due = max(self.next_due, now + _STEP / 5)
            return []
        if now >= self.next_due:
            self._review_loops(now)
            self._try_suspect(now)
            if now >= self._sweep_at:
                self._begin_sweep(now)
            else:
                further, self._further = self._further, []
                self._start_from(dict.fromkeys(further) | self._unreached)
            busy = self._further or self._suspect or self._loops or self._has_news
            self.next_due = now + _STEP if busy else min(now + 2 * _STEP, self._sweep_at)
        outgoing, self._outgoing = self._outgoing, []
        return outgoing

    # Sweeps

    def _begin_sweep(self, now: float) -> None:
        switches = [switch for switch in self._fabric.switches.values() if switch.reachable]
        self._sweep_at = now + (_LARGE_PERIOD if len(switches) > _LARGE else _PERIOD)
        self._numbers, self._old_numbers, self._followed = {}, self._numbers, set()
        for trails in (self._trails, self._trails_if_open):
            trails.forget_before(now - _MEMORY)
        tags = self._next_tags(switches)
        self._unreached = dict.fromkeys((switch, tag) for tag in tags for switch in switches)
        origins, first = list(self._unreached), self._turn * _FURTHER_ORIGINS
        turns = range(first, first + min(len(origins), _FURTHER_ORIGINS))
        self._further = [origins[turn % len(origins)] for turn in turns]
        self._start_from([(switch, tag) for tag in tags for switch in switches[:1]])

    def _start_from(self, origins: Iterable[_Origin]) -> None:
        for switch, tag in origins:
            self._unreached.pop((switch, tag), None)
            self._send(switch, None, tag)

    def _next_tags(self, switches: list[Switch]) -> list[int | None]:
        """One VLAN from each class that the network treats alike, or as many as fit."""
        ports = [port for switch in switches for port in switch.bridge.ports.values()]
        sets = {tree.vlans for switch in switches for tree in switch.bridge.trees.values()}
        sets.update(port.settings.membership.carried for port in ports)
        lowest = [next(vlans.each(members)) for members in vlans.partition(sets)]
        others, room = [vlan for vlan in lowest if vlan != 1], _PORTS_PER_SWEEP // (len(ports) or 1)
        count = min(len(others), max(room - 1, self._turn % 2))
        self._turn += 1
        first = self._turn // (1 if room > 1 else 2) * count
        return [None, *(others[(first + n) % len(others)] for n in range(count))]

    # Loops

    def _try_suspect(self, now: float) -> None:
        suspect = self._suspect
        if suspect and self._is_whole(suspect, suspect.whole_at):
            self._declare(suspect, now)
            suspect = None
        elif suspect and now > suspect.whole_at + _TRIAL:
            self._trails.forget_before(suspect.whole_at)
            suspect, self._has_news = None, True
        if suspect is None and self._has_news:
            self._has_news = False
            if hops := self._trails.cycle(lambda hop: any(k.covers(hop) for k in self._loops)):
                suspect = _Cycle(hops, now)
        self._suspect = suspect
        for hop in suspect.hops * _COPIES if suspect else ():
            self._send(hop.end.switch, hop, hop.tag)

    def _is_whole(self, cycle: _Cycle, since: float) -> bool:
        seen = [self._trails, self._trails_if_open] if cycle.held else [self._trails]
        return all(any(each.seen_since(*step, since) for each in seen) for step in cycle.steps())

    def _declare(self, loop: _Cycle, now: float) -> None:
        loop.whole_at = now
        self._loops.append(loop)
        self._hold_and_report(loop)
        self._trails.forget_before(now)
        self._sweep_at = min(self._sweep_at, now + _STEP)

    def _hold_and_report(self, loop: _Cycle) -> None:
        """Only a bridge whose interlock is on has a port held, and that setting can change."""
        breakable = [hop for hop in loop.hops if hop.end.switch.bridge.settings.interlock]
        if loop.held not in breakable:
            self._let_go(loop)
            loop.held = min(breakable, key=self._cost_of_closing, default=None)
            if loop.held:
                self._fabric.quarantine(loop.held.end, held=True)
        first = min(range(len(loop.hops)), key=lambda n: loop.hops[n].end.switch.dpid)
        labels = [hop.end.label for hop in loop.hops[first:] + loop.hops[:first]]
        tag = next((hop.tag for hop in loop.hops if hop.tag), None)
        text = f"a forwarding loop{f' in VLAN {tag}' if tag else ''}: broadcasts come in by "
        text += f"{', then '.join(labels)}, and then by {labels[0]} again. "
        if loop.held:
            text += f"{loop.held.end.label} is held closed meanwhile. "
        text += "Look for flows that bypass the tree, and for links that pass no BPDUs"
        self._fabric.journal.set_loop(id(loop), labels, text)

    def _let_go(self, loop: _Cycle) -> None:
        if loop.held and self._fabric.is_current(loop.held.end):
            self._fabric.quarantine(loop.held.end, held=False)

    def _cost_of_closing(self, hop: Hop) -> tuple[int, int, int]:
        """Best is a link that the tree does not use, then one that the tree does not know."""
        end, ordered = hop.end, self._fabric.gates.ordered
        if not ordered(end).forwarding:
            rank = 0
        elif end.segment:
            rank = 3 if any(ordered(far).forwarding for far in end.others) else 1
        else:
            rank = 2
        return rank, -end.switch.dpid, -end.number

    def _review_loops(self, now: float) -> None:
        for loop in list(self._loops):
            is_unseen = any(hop.end.switch.behind for hop in loop.hops)
            if is_unseen or self._is_whole(loop, now - _ABSENCE / 2):
                loop.whole_at = now
            exists = all(self._fabric.is_current(hop.end) for hop in loop.hops)
            if exists and now < loop.whole_at + _ABSENCE:
                self._hold_and_report(loop)
                self._try_again(loop, now)
            else:
                self._loops.remove(loop)
                self._fabric.journal.clear_fault(id(loop))
                self._let_go(loop)
                self._sweep_at = min(self._sweep_at, now + _STEP)

    def _try_again(self, loop: _Cycle, now: float) -> None:
        """A held port stops tracers both ways. Where the tree would not, they are put past it."""
        held = loop.held
        for hop in loop.hops:
            switch, vlan = hop.end.switch, self._vlan(hop)
            self._send(switch, hop, hop.tag)
            if not held or switch is not held.end.switch:
                continue
            if all(vlans.has(wanted_by_protocol(h.end).gate.forwarding, vlan) for h in (hop, held)):
                start = _Start(switch, hop, now, as_if_open=True)
                tracer: Inject | PacketOut
                if hop == held:
                    tracer = tracers.injected(None, self._frame(start, None if vlan == 1 else vlan))
                else:
                    tracer = PacketOut(held.interface, self._frame(start, held.tag))
                self._outgoing.append((switch, tracer))
