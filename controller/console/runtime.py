"""What the console needs of the running controller or simulator."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from controller.config import Network
from controller.fabric.fabric import Fabric
from controller.fabric.views import Event


class Runtime(Protocol):
    @property
    def fabric(self) -> Fabric: ...

    @property
    def network(self) -> Network: ...

    @property
    def path(self) -> Path | None: ...

    @property
    def events(self) -> Iterable[Event]: ...

    def apply(self, network: Network) -> None: ...

    def commit(self) -> None: ...

    def addresses(self, name: str) -> list[tuple[int, str, int]]: ...
