"""Why a link's probes are missing: it may be dead, or only busy.

The switches' port counters tell. For a few short rounds both ends send echoes, and the counters
are read after each. A link that is full delivers other frames, so its counters move. The next round
waits for both switches' answers, so a slow machine makes the inquiry longer, and never wrong.

A switch under overload may also fail to send at all, on any port. So each round has controls: an
echo over each of a few other links. A link is dead only if its own probes vanished while one of
those links returned them.
"""

from enum import Enum, auto

from controller.fabric.discovery import probes, tuning
from controller.fabric.model import End, Outbox, Switch


class Verdict(Enum):
    DEAD = auto()  # in one direction at least
    BUSY = auto()  # it delivers frames, but loses or delays some
    CLEAR = auto()  # every probe came back
    OVERLOAD = auto()  # the controls were lost too, or a switch is slow to answer
    UNKNOWN = auto()


class Inquiry:
    def __init__(
        self, number: int, ends: list[End], controls: list[End], round_trip: float, now: float
    ) -> None:
        self.number = number  # on its echoes
        self.due = now
        self._ends = ends
        self._controls = dict.fromkeys(controls, 0)  # and how many came back to each
        has_speed = all(each.speed for end in ends for each in end.interfaces)
        self._window = max(tuning.WINDOW if has_speed else tuning.TUNNEL_WINDOW, 2 * round_trip)
        self._deadline = now + tuning.LONGEST_INQUIRY
        self._first: dict[End, int] = {}  # bytes received, when it began
        self._last: dict[End, int] = {}
        self._awaited: list[End] = []  # for their counters
        self._rounds = -1  # the first only reads the counters
        self._returned = 0
        self._began = now

    def echo_returned(self, end: End) -> None:
        if end in self._ends:
            self._returned += 1
        elif end in self._controls:
            self._controls[end] += 1

    def counted(self, switch: Switch, received: dict[int, int], now: float) -> None:
        for end in [end for end in self._awaited if end.switch is switch]:
            self._awaited.remove(end)
            self._last[end] = sum(received.get(number, 0) for number in end.working)
            self._first.setdefault(end, self._last[end])
            if not self._awaited:
                self.due = now + tuning.ROUND_TIME * bool(self._rounds)

    def advance(self, outbox: Outbox, now: float) -> Verdict | None:
        """Call when it is due."""
        if now >= self._deadline:
            return Verdict.OVERLOAD
        if self._rounds >= tuning.ROUNDS and (verdict := self._verdict(now)):
            return verdict
        self._rounds += 1
        if self._rounds == 1:
            self._began = now
        senders = [*self._ends * tuning.BURST, *self._controls] if self._rounds else []
        for end in senders:
            outbox.send(end, probes.echo(end.switch.dpid, end.number, self.number))
        self._awaited, self.due = list(self._ends), self._deadline
        for end in self._ends:
            outbox.to(end.switch).counters = True
        return None

    def _verdict(self, now: float) -> Verdict | None:
        arrived = [self._last[end] - self._first[end] for end in self._ends]
        if self._returned == 2 * tuning.BURST * self._rounds:
            return Verdict.CLEAR
        carries_traffic = max(arrived) > tuning.PROBE_BYTES * self._rounds
        can_send = max(self._controls.values(), default=0) >= self._rounds - 1
        # Traffic one way proves no fault the other way, unless the switches can be seen to send.
        if self._returned or (carries_traffic and (all(arrived) or not can_send)):
            return Verdict.BUSY
        if not self._controls:
            return Verdict.UNKNOWN  # and no other way is known that a quick verdict could open
        if not can_send:
            return Verdict.OVERLOAD
        if now < self._began + self._window:
            return None
        return Verdict.UNKNOWN if all(arrived) else Verdict.DEAD
