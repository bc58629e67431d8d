"""The links between our ports, and all that is known of them.

A link is remembered through silence and loss of carrier, since it can come back at any moment.
It ends when one of its ports is removed, or is heard to lead elsewhere.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.fabric.discovery import probes
from controller.fabric.discovery.damping import CALM, Damping
from controller.fabric.discovery.foreigners import Foreigners
from controller.fabric.discovery.health import Health
from controller.fabric.discovery.inquiry import Verdict
from controller.fabric.discovery.vigil import Vigil
from controller.fabric.model import End, Outbox, Segment, Switch
from controller.protocol.bpdu import Frame

_QUICK_MISSES = 5
_SILENT = "has carrier, but frames do not cross it both ways"


class Change(NamedTuple):
    """The link of these ends is new, gone, or of another health."""

    ends: list[End]
    news: str | None  # for the journal
    repeat: bool = False  # a BPDU was lost on it, so its ports should speak again


@dataclass(slots=True)
class _History:
    formed: int  # in the fabric's seconds
    heard: dict[tuple[End, End], int] = field(default_factory=dict)  # when, by sender and receiver


class Links:
    def __init__(self, outbox: Outbox, clock: Callable[[], float], *, has_counters: bool) -> None:
        """Without the switches' port counters, a silent link is found only as its BPDUs age."""
        self._clock = clock
        self._has_counters = has_counters
        self._vigil = Vigil(outbox)
        self._damping = Damping()
        self._working: set[Segment] = set()
        self.segments: dict[Segment, _History] = {}
        self._health = Health(outbox)
        self._unconfirmed: set[End] = set()
        self._foreign = Foreigners()
        self._changes: list[Change] = []
        self._seconds = 0

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def _changed(self, end: End, news: str | None = None) -> None:
        self._changes.append(Change([end, *end.others], news))
        if end.segment:
            self._review(end.segment)

    def _review(self, segment: Segment) -> None:
        """Keeps the vigil over two-ended links that work, and counts how often they stop."""
        ends = segment.ends
        works = len(ends) == 2 and all(end.usable for end in ends) and not self.is_broken(segment)
        if works and segment not in self._working:
            self._working.add(segment)
            if self._has_counters:
                self._vigil.watch(segment)
        elif not works and segment in self._working:
            self._working.remove(segment)
            self._vigil.forget(segment)
            if _is_accelerated(segment) and self._damping.failed(segment, self._clock()):
                news = f"keeps failing, so the tree avoids it until it has lasted {CALM} s"
                self._changes.append(Change(list(ends), news))

    # Questions

    def is_foreign(self, end: End) -> bool:
        """Whether a bridge that this controller does not run has been heard there."""
        return end in self._foreign

    def is_once_foreign(self, end: End) -> bool:
        return self._foreign.is_once_foreign(end)

    def is_silent(self, end: End) -> bool:
        """Whether it has carrier, but returns no echoes."""
        return self._health.is_silent(end)

    def is_broken(self, segment: Segment | None) -> bool:
        return segment is not None and any(map(self._health.is_silent, segment.ends))

    def is_busy(self, segment: Segment | None) -> bool:
        """Whether it is known to work, although it loses or delays our frames."""
        return self._vigil.is_trusted(segment, self._clock())

    @property
    def damped(self) -> Collection[Segment]:
        return self._damping.damped

    def joins(self, first: End, second: End) -> bool:
        """Whether they share a link, and have heard each other since either lost its carrier."""
        linked = first.segment is not None and first.segment is second.segment
        return linked and first not in self._unconfirmed and second not in self._unconfirmed

    def is_sound(self, end: End) -> bool:
        """Whether its link joins working ports of ours alone, and nothing speaks against it."""
        others, health = [other for other in end.others if other.usable], self._health
        return (
            end.usable
            and bool(others)
            and all(self.joins(end, other) for other in others)
            and not any(
                each in self._foreign or health.is_silent(each) or health.is_overdue(each)
                for each in (end, *others)
            )
        )

    # The wiring

    def join(self, first: End, second: End) -> None:
        """A frame was seen to pass between these two."""
        if first.segment is None or first.segment is not second.segment:
            for end in (first, second):
                if end in self._unconfirmed:
                    self.leave(end)  # it was rewired while it had no carrier
        found = self.merge(first, second)
        if found or not self.joins(first, second):
            self._unconfirmed -= {first, second}
            self._changed(first, "found" if found else None)

    def merge(self, first: End, second: End) -> bool:
        """Makes one link of both their links. False if it was one already."""
        if first.segment and first.segment is second.segment:
            return False
        self._form([first, *first.others, second, *second.others])
        return True

    def _form(self, ends: list[End]) -> None:
        segment = Segment(sorted(ends, key=lambda end: (end.switch.dpid, end.number)))
        for end in segment.ends:
            if end.segment:
                self._dissolve(end.segment)
            end.segment = segment
        self.segments[segment] = _History(self._seconds)

    def _dissolve(self, segment: Segment) -> None:
        self.segments.pop(segment, None)
        self._working.discard(segment)
        for part in (self._health, self._vigil, self._damping):
            part.forget(segment)

    def _split(self, segment: Segment, window: int) -> None:
        """Part a segment whose ends have for some time heard each other only in separate groups."""
        since, history = self._seconds - window, self.segments[segment]
        groups = {end: frozenset([end]) for end in segment.ends}
        for (sender, receiver), second in history.heard.items():
            if second >= since and sender in groups and receiver in groups:
                joined = groups[sender] | groups[receiver]
                groups.update(dict.fromkeys(joined, joined))
        parts = [group for group in dict.fromkeys(groups.values()) if len(group) > 1]
        if len(parts) > 1 and history.formed < since:
            self._form([end for end in segment.ends if end not in parts[0]])
            self._form(list(parts[0]))
            self._health.revive(segment.ends)
            self._changes.append(Change(segment.ends, "has come apart"))

    def leave(self, end: End) -> None:
        segment = end.segment
        if segment is None:
            return
        concerned = list(segment.ends)
        segment.ends.remove(end)
        leaving = [end] if len(segment.ends) > 1 else concerned
        for each in leaving:
            each.segment = None
            self._foreign.leave_link(each)
        self._unconfirmed.difference_update(leaving)
        self._health.revive(leaving)
        if len(segment.ends) < 2:
            self._dissolve(segment)
        else:
            self._review(segment)
        self._changes.append(Change(concerned, None))

    def forget(self, end: End) -> None:
        self.leave(end)
        self._foreign.discard(end)
        self._health.forget(end)

    def doubt(self, end: End) -> None:
        """The port may have been rewired, so its link must be confirmed."""
        if end.segment:
            self._unconfirmed.add(end)

    def carrier_changed(self, end: End) -> None:
        if not end.usable:
            self._foreign.lose_carrier(end)
        self.doubt(end)
        self._health.revive([end, *end.others])
        self.excuse(end)

    @contextmanager
    def same_wire(self, end: End) -> Iterator[None]:
        """Meanwhile we change the port's carrier ourselves, which tells nothing of its link."""
        was_confirmed, heard = end not in self._unconfirmed, self._foreign.discard(end)
        yield
        self._foreign.add(end, heard)
        if was_confirmed:
            self._unconfirmed.discard(end)
        self._changed(end)

    def mark_foreign(self, end: End) -> None:
        self._foreign.inherit(end)

    def mark_once_foreign(self, end: End) -> None:
        self._foreign.inherit_once_foreign(end)

    def heard_foreign(self, end: End, frame: Frame) -> None:
        is_news = end not in self._foreign
        if end in self._unconfirmed and not self._foreign.is_familiar(frame, [end, *end.others]):
            self.leave(end)  # it was rewired while it had no carrier
        self._foreign.hear(end, frame)
        if is_news:
            self._changed(end)

    def recognise(self, own_addresses: Collection[int]) -> list[End]:
        """Returns the ports that are no longer foreign, since those bridges are now ours."""
        ends = self._foreign.only_of(own_addresses)
        for end in ends:
            self._foreign.discard(end)
            self._changed(end)
        return ends

    # The links' health

    def excuse(self, end: End) -> None:
        """What went missing lately was lost to something other than the link."""
        self._health.excuse([end, *end.others])
        self._changed(end)

    def bpdu_sent(self, end: End) -> None:
        self._health.bpdu_sent(end)
        self._vigil.bpdu_sent(end.segment, self._clock())

    def bpdu_arrived(self, sender: End, receiver: End) -> None:
        if sender.segment and len(sender.segment.ends) > 2:
            self.segments[sender.segment].heard[sender, receiver] = self._seconds
        self._vigil.bpdu_arrived(sender.segment)
        if self._health.bpdu_arrived(sender):
            self._changed(sender)

    def echo_returned(self, end: End, data: bytes) -> list[tuple[End, int]]:
        """Takes in an echo's reply. Returns the end that it came from, with its stamp."""
        replies = []
        for other in end.others:
            if (stamp := probes.stamp_in(data, other.switch.dpid)) is not None:
                replies.append((other, stamp))
                self._vigil.echo_returned(end, probes.inquiry_of(data), self._clock())
                if self._health.revive([end, other]):
                    self._changed(end, "carries frames again")
        return replies

    def counted(self, switch: Switch, received: dict[int, int]) -> None:
        self._vigil.counted(switch, received, self._clock())

    @property
    def next_due(self) -> float | None:
        return self._vigil.next_due

    def keep_vigil(self, in_use: Callable[[End], bool], *, give_way: bool) -> None:
        """`give_way`: a recovery is under way, which probes would only slow down."""
        now = self._clock()
        if give_way:
            self._vigil.put_off(now)
        elif self._has_counters and self._vigil.is_due(now):
            self._vigil.beat(
                {each: None for each in self.segments if all(map(in_use, each.ends))}, now
            )
        for segment, verdict in list(self._vigil.verdicts(now)):
            if verdict is Verdict.STILL_BUSY:
                self._health.excuse(segment.ends)
            elif verdict is Verdict.BUSY:
                self._health.excuse(segment.ends)
                self._changes.append(Change(list(segment.ends), None, repeat=True))
            elif verdict is Verdict.CLEAR and _is_accelerated(segment):
                self._changes.append(Change(list(segment.ends), None, repeat=True))
            elif verdict is Verdict.DEAD and _is_accelerated(segment):
                for end in segment.ends:
                    self._health.give_up(end)
                self._changed(segment.ends[0], _SILENT)

    def tick(self) -> None:
        self._seconds += 1
        for segment in self._damping.take_calmed(self._clock()):
            self._changed(segment.ends[0], "has stopped flapping")
        for segment in list(self.segments):
            if self._vigil.is_inquiring(segment):
                continue  # which will tell whose fault it is
            if not any(end.switch.prompt for end in segment.ends):
                continue  # nobody could have told us what crossed it
            if self.is_busy(segment):
                self._health.excuse(segment.ends)
            settings = segment.ends[0].switch.bridge.settings
            hello = settings.timers.hello
            is_due = self._seconds % hello == 0 and not self._vigil.has_just_heard(
                segment, self._clock()
            )
            if is_due or any(map(self._health.is_doubtful, segment.ends)):
                # A silent link is given up at the moment its BPDUs age out.
                self._probe(segment, (3 * settings.timer_factor - 1) * hello)
            for end in segment.ends:
                if self._health.wait_a_second(end):
                    self._changes.append(Change(list(segment.ends), None))
            if len(segment.ends) > 3:
                self._split(segment, 3 * hello)
            self._part_at_bridges(segment)

    def _part_at_bridges(self, segment: Segment) -> None:
        """A link also falls silent when what passed BPDUs along it becomes a bridge."""
        for end in list(segment.ends):
            if self.is_silent(end) and any(
                self._foreign.stand_between(end, other) for other in end.others
            ):
                self.leave(end)

    def probe_disconnected(self) -> bool:
        """Tell quickly a switch without its controller from a dead one. True while in doubt."""
        doubtful = [
            segment
            for segment in self.segments
            if any(
                not end.switch.connected and end.usable and not self.is_silent(end)
                for end in segment.ends
            )
        ]
        return any([self._probe(segment, _QUICK_MISSES) for segment in doubtful])  # noqa: C419

    def _probe(self, segment: Segment, limit: int) -> bool:
        missing = self._health.probe(segment, limit)
        if missing is None:
            return False
        self._vigil.echo_sent(segment, self._clock())
        for end in missing:
            self._health.give_up(end)
            self._changed(segment.ends[0], _SILENT)
        return True


def _is_accelerated(segment: Segment) -> bool:
    return all(end.switch.bridge.settings.accelerate for end in segment.ends)
