"""Whether this controller may claim the switches.

The switches themselves tell whether another controller is alive: the active one raises their
generation ID every second. A standby keeps reading it, and takes over when it has stopped rising.
Where etcd holds an election, its result comes first.
"""

from collections.abc import Hashable

from controller.cluster.generation import Generation

POLL = 0.1  # seconds between a standby's readings
# Counted, not timed: a standby or a switch that was paused has learned or told nothing meanwhile.
_STILL_POLLS = 25


class Election:
    def __init__(self, seat: int, run: int) -> None:
        self.active = True  # until a switch, or etcd, tells of another
        self.generation = Generation(0, seat, run)
        self._elected: bool | None = None  # None: there is no etcd to ask
        self._has_led = False
        self._has_met_rival = False
        self._readings: dict[Hashable, Generation | None] = {}  # of connections not yet claimed
        self._newest: Generation | None = None
        self._still = 0  # answered polls since another controller last showed life
        self._is_polling = False

    def set_elected(self, elected: bool | None) -> None:
        self._elected = elected
        if elected is not None:
            self.active = elected

    def poll(self) -> None:
        """The next reading counts. The answers that a stalled switch gives in one go count once."""
        self._is_polling = True

    def read(self, connection: Hashable, found: Generation | None) -> None:
        """A switch that we have not claimed has this generation ID, or none yet."""
        if found and found.has_holder_of(self.generation):
            self._follow(found)
            found = None
        before, known = self._readings.get(connection), connection in self._readings
        counts, self._is_polling = known and self._is_polling, False
        self._still = self._still + counts if self._readings else 0
        self._readings[connection] = found
        if found and (self._newest is None or found.is_after(self._newest)):
            self._newest, self._still = found, 0
            if known and not found.is_released and self._outranks_us(found):
                self.step_down()
        elif found and known and found != before and not found.is_released:
            self._still = 0

    def forget(self, connection: Hashable) -> None:
        self._readings.pop(connection, None)
        if not self._readings:
            self._newest = None

    def may_claim(self, connection: Hashable, *, holds_any: bool) -> bool:
        """If so, `generation` is then high enough. `holds_any`: we are master of some switch."""
        found = self._readings[connection]
        if self.active and not (found and self._outranks_us(found)):
            allowed = True
        elif self._elected is not None:
            allowed = self._elected
        else:
            allowed = self._is_vacant()
            self.active = allowed or (self.active and holds_any)
        if allowed:
            if self._newest:
                self._follow(self._newest)
            self._has_led = True
            self.forget(connection)
        return allowed

    def _outranks_us(self, found: Generation) -> bool:
        return not self._has_led or found.is_after(self.generation)

    def _is_vacant(self) -> bool:
        newest = self._newest
        if newest and newest.is_released:
            return True
        # Only one process can listen on an address, so an earlier holder of ours has ended.
        predecessor = newest is not None and newest.seat == self.generation.seat
        return (predecessor and not self._has_met_rival) or self._still >= _STILL_POLLS

    def _follow(self, found: Generation) -> None:
        if found.is_after(self.generation):
            self.generation = self.generation.following(found)

    def step_down(self) -> None:
        """Another controller holds a switch of ours, and is alive."""
        if self._elected:
            self._elected = False  # until etcd has been asked again
        self.active, self._has_met_rival, self._still = False, True, 0

    def beat(self) -> None:
        self.generation = self.generation.beaten()
