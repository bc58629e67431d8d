"""What the routes work on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar, cast

from flask import current_app

from controller.api.drawing.choice import Choice
from controller.api.metrics import Metrics
from controller.api.moment import Moment, Position
from controller.api.state import Cached, take
from controller.api.tokens import Token
from controller.api.wires import Wires
from controller.insight.views import Snapshot
from controller.runtime import Runtime

T = TypeVar("T")


class Moves(Protocol):
    """The ways through a simulation. To go back is to start another, with a new runtime."""

    def forward(self) -> None: ...

    def back(self) -> None: ...

    def to_next_event(self) -> None: ...

    def seek(self, time: float) -> None: ...

    def reset(self, accelerate: bool | None = None) -> None: ...


class Clock(Protocol):
    """The simulator's virtual time, under the page's control."""

    playing: bool
    speed: float

    @property
    def replay(self) -> Moves: ...

    @property
    def runtime(self) -> Runtime: ...

    def position(self) -> Position: ...

    def events(self, limit: int) -> list[dict[str, object]]: ...

    def moment(self, choice: Choice, first: str | None, most: int | None) -> Moment: ...

    def change(self, text: str, change: Callable[[Runtime], T]) -> T: ...


@dataclass
class Backend:
    runtime: Runtime
    wires: Wires | None = None
    clock: Clock | None = None
    token: Token = field(default_factory=Token)
    writes: int = 0  # requests that may have changed something without an event

    def __post_init__(self) -> None:
        self._count_events()
        self._state: Cached[Snapshot] = Cached()
        self.drawings: Cached[bytes] = Cached()

    def _count_events(self) -> None:
        self.metrics = Metrics()
        self.runtime.fabric.subscribe(self.metrics.on_event)

    def follow(self, runtime: Runtime) -> None:
        """The simulation may have started again. The version still only grows."""
        if runtime is not self.runtime:
            self.writes, self.runtime = self.version + 1, runtime
            self._count_events()

    def change(self, text: str, change: Callable[[Runtime], T]) -> T:
        """A simulation keeps the change, to make it again. Anyone may read `text`."""
        return self.clock.change(text, change) if self.clock else change(self.runtime)

    def events(self, limit: int) -> list[dict[str, object]]:
        if self.clock:
            return self.clock.events(limit)
        return [event._asdict() for event in list(self.runtime.events)[-limit:]]

    @property
    def version(self) -> int:
        return self.runtime.fabric.version + self.writes

    def state(self) -> Snapshot:
        """Shared among requests, so not to be changed."""
        fabric = self.runtime.fabric
        return self._state.get(lambda: (self.version, fabric.converged), lambda: take(fabric))


def current_backend() -> Backend:
    return cast(Backend, current_app.extensions["backend"])
