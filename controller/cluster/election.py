"""Whether this controller may claim the switches.

The switches themselves tell whether another controller is alive: the active one raises their
generation ID every second. A standby keeps reading it, and takes over when it has stopped rising.
Where etcd holds an election, its result comes first.
"""

from collections.abc import Hashable
from enum import Enum, auto

from controller.cluster.generation import Generation

POLL = 0.1  # seconds between a standby's readings
# Counted, not timed: a standby or a switch that was paused has learned or told nothing meanwhile.
_STILL_POLLS = 25  # two and a half heartbeats


class Phase(Enum):
    CANDIDATE = auto()  # active, until a switch or etcd tells of another
    LEADER = auto()  # it has claimed a switch
    STANDBY = auto()  # another controller holds the switches
    DEPOSED = auto()  # it stands by, and has seen that other controller alive


class Election:
    def __init__(self, seat: int, run: int) -> None:
        self.phase = Phase.CANDIDATE
        self.generation = Generation(0, seat, run)
        self._elected: bool | None = None  # etcd's verdict; None: there is no etcd to ask
        self._readings: dict[Hashable, Generation | None] = {}  # of connections not yet claimed
        self._newest: Generation | None = None
        self._still = 0  # answered polls since another controller last showed life
        self._is_polling = False

    @property
    def active(self) -> bool:
        return self.phase in (Phase.CANDIDATE, Phase.LEADER)

    def set_elected(self, elected: bool | None) -> None:
        self._elected = elected
        if elected is not None and elected != self.active:
            self.phase = Phase.CANDIDATE if elected else Phase.STANDBY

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
        is_ours = self.active and not (found and self._outranks_us(found))
        if is_ours or (self._is_vacant() if self._elected is None else self._elected):
            if self._newest:
                self._follow(self._newest)
            self.phase = Phase.LEADER
            self.forget(connection)
            return True
        if self.active and not holds_any:
            self.phase = Phase.STANDBY
        return False

    def _outranks_us(self, found: Generation) -> bool:
        return self.phase is not Phase.LEADER or found.is_after(self.generation)

    def _is_vacant(self) -> bool:
        newest = self._newest
        if newest and newest.is_released:
            return True
        # Only one process can listen on an address, so an earlier holder of ours has ended.
        predecessor = newest is not None and newest.seat == self.generation.seat
        return (predecessor and self.phase is not Phase.DEPOSED) or self._still >= _STILL_POLLS

    def _follow(self, found: Generation) -> None:
        if found.is_after(self.generation):
            self.generation = self.generation.following(found)

    def step_down(self) -> None:
        """Another controller holds a switch of ours, and is alive."""
        if self._elected:
            self._elected = False  # until etcd has been asked again
        self.phase, self._still = Phase.DEPOSED, 0

    def beat(self) -> None:
        self.generation = self.generation.beaten()
