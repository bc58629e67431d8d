"""What the user must be told, where an app cannot do beside Spantree what it did alone."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.apps.floods import Floods
from controller.apps.forwarding import Forwarding
from controller.apps.tree import end_at, is_dead
from controller.apps.watch import Watch
from controller.fabric.fabric import Fabric
from controller.fabric.model import End

_PERIOD = 1.0
_PATIENCE = 2.0  # seconds for an app to hear that a link has failed
_SILENCE = 60.0  # after which it no longer counts as using that link
_MOST = 20  # of each kind


class _DeadEnd(NamedTuple):
    port: int
    since: float
    last: float


class Cautions:
    def __init__(
        self, fabric: Fabric, forwarding: Forwarding, floods: Floods, watch: Watch
    ) -> None:
        self._fabric = fabric
        self._forwarding = forwarding
        self._floods = floods
        self._watch = watch
        self._standing: dict[str, None] = {}
        self._suspected: list[str] = []
        self._dead_ends: dict[tuple[int, int], _DeadEnd] = {}  # by switch and host
        self._due = 0.0

    def add(self, text: str) -> None:
        """It stands for as long as the controller runs."""
        if len(self._standing) < _MOST:
            self._standing[text] = None
            self._fabric.journal.warn("", text)

    def undiverted(self, dpid: int) -> None:
        self.add(
            f"{self._floods.sender_at(dpid)} diverted some frames at "
            f"{self._fabric.switches[dpid].name} over a link that has failed. While that flow is "
            "out, they go straight to their host. Have it write the flow at connection, or again "
            "at each packet-in"
        )

    def answers(self, app: str, dpid: int, host: int, port: int) -> None:
        """The app has been asked about a frame for this host, and sends it to this port."""
        place, now = (dpid, host), self._fabric.now
        known = self._dead_ends.get(place)
        if known and known.port != port:
            self._forget(place)
            known = None
        if not self._is_dead(dpid, port) or (not known and len(self._dead_ends) >= _MOST):
            return
        self._dead_ends[place] = _DeadEnd(port, known.since if known else now, now)
        if not known or now <= known.since + _PATIENCE:
            return
        if self._watch.is_cut_off(dpid, host):
            self._forget(place)  # no port would do better
        else:
            bridge = self._fabric.switches[dpid].name
            self._fabric.journal.set_fault(
                ("dead end", dpid, port),
                f"{app} keeps sending frames to {bridge}:{port}, whose link has failed. Have it "
                "learn a host's port from every packet-in, or route around the link",
                bridge,
            )

    def _is_dead(self, dpid: int, port: int) -> bool:
        end = end_at(self._fabric, dpid, port)
        if end is None or not (end.segment or self._fabric.links.is_foreign(end)):
            return False
        return is_dead(self._fabric, end)

    def _forget(self, place: tuple[int, int]) -> None:
        dead = place[0], self._dead_ends.pop(place).port
        if all((dpid, each.port) != dead for (dpid, _), each in self._dead_ends.items()):
            self._fabric.journal.clear_fault(("dead end", *dead))

    def tell(self, *, settled: bool) -> None:
        """Call after each commit. `settled`: switches are in use, and the tree is at rest."""
        journal, now = self._fabric.journal, self._fabric.now
        for text in self._forwarding.warnings() if settled else ():
            journal.warn("", text)
        if now < self._due:
            return
        self._due = now + _PERIOD
        for text in self._standing:
            journal.warn("", text)
        for place, dead_end in list(self._dead_ends.items()):
            if now > dead_end.last + _SILENCE or not self._is_dead(place[0], dead_end.port):
                self._forget(place)
        # Twice in a row, since a flood or a rule takes time to reach every switch.
        before, self._suspected = self._suspected, list(self._suspicions()) if settled else []
        for text in self._suspected:
            if text in before:
                journal.warn("", text)

    def _suspicions(self) -> Iterator[str]:
        if cut_off := self._floods.cut_off():
            yield lost_floods(*cut_off)
        if twice := self._watch.filters.blocked_twice():
            app, end = twice
            yield (
                f"{app} drops what comes in at {end.label}, and the tree blocks another link of "
                "that loop, so frames are lost. Take the rule out, or set costs so that the tree "
                "blocks the same link"
            )
        if bypassed := self._watch.filters.bypassed():
            app, switch = bypassed
            yield (
                f"{app} drops some frames only at {switch.name}, and the tree can lead them round "
                "that switch. Have it put the rule on every switch, or on the host's own"
            )


def lost_floods(app: str, blocked: End) -> str:
    return (
        f"{app} seems to cope with the loop by itself, but its floods follow the tree, and are "
        f"lost at the blocked link of {blocked.label}. Have the app name one port where it means "
        "one, or set costs so that the tree blocks a link that it does not flood"
    )


def doubled_floods(app: str, blocked: End) -> str:
    return (
        f"{app} floods frames for a host that its flows also reach over the blocked link of "
        f"{blocked.label}, so they may arrive twice. Have it route every frame for a host that it "
        "knows"
    )
