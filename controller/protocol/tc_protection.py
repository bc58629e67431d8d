"""The limit on how often other bridges' topology changes may flush a bridge."""

from controller.protocol.effects import Effects, Notice

PERIOD = 10


class TcProtection:
    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._period_while = 0
        self._flushes = 0
        self.deferred: set[tuple[int, int]] = set()

    @property
    def deferring_for(self) -> int:
        """Seconds until the flush that was put off; 0 where none was."""
        return self._period_while if self.deferred else 0

    def limit(self, threshold: int | None) -> None:
        """Grant the requested flushes, or put them off to the period's end."""
        requested = self._effects.requested_flushes
        if not requested:
            return
        if not self._period_while:
            self._period_while, self._flushes = PERIOD, 0
        self._flushes += 1
        if threshold is None or self._flushes <= threshold:
            self._effects.flushes |= requested
        else:
            if not self.deferred:
                text = f"tc-protection defers flushes: more than {threshold} in {PERIOD} s"
                self._effects.notify(Notice("guard", text, detail="tc-protection"))
            self.deferred |= requested
        requested.clear()

    def tick(self) -> None:
        if self._period_while:
            self._period_while -= 1
            if self.deferred and not self._period_while:
                text = "tc-protection makes the flush that it deferred"
                self._effects.notify(Notice("guard-cleared", text, detail="tc-protection"))
                self._effects.flushes |= self.deferred
                self.deferred.clear()
