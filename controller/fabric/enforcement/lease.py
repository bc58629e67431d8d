"""Ports to foreign bridges stay open only while the controller lives.

A foreign bridge opens its blocked ports once our BPDUs stop. If the controller has died, ours
would still be open too, and that is a loop. So those ports depend on one flow with a hard timeout,
the *lease*, which the controller keeps renewing, and which ends before the neighbour's patience.

Sparing a blocked link the floods depends on it too: a switch that cannot be told of an opening
must come to flood there by itself.
"""

from controller.fabric.discovery.links import Links
from controller.fabric.enforcement.gates import Gates
from controller.fabric.model import End, Outbox, Switch

SHORTEST = 2  # seconds; it is renewed once a second


class Leases:
    def __init__(self, outbox: Outbox, links: Links, gates: Gates) -> None:
        self._outbox = outbox
        self._links = links
        self._gates = gates
        self._until: dict[Switch, float] = {}

    def start(self, end: End, now: float) -> None:
        if self._links.is_foreign(end) and end.switch not in self._until:
            self.renew(end.switch, now)

    def renew(self, switch: Switch, now: float) -> None:
        """The caller has woken the bridge, whose ports may have to start afresh."""
        if now > self._until.get(switch, now):
            # The switch has closed these ports, and its neighbours may have opened others.
            for end in filter(self._links.is_foreign, switch.ends.values()):
                switch.bridge.restart_port(end.number)
            if switch.reachable:
                self.forget(switch)
            return
        ends = switch.ends.values()
        if not any(
            self._links.is_foreign(end) or self._gates.faces_closed_port(end) for end in ends
        ):
            self.forget(switch)
        elif switch.reachable:
            hello = min(each.hello for each in switch.bridge.engines.values())
            seconds = max(SHORTEST, 2 * hello - 1)
            self._outbox.to(switch).lease, self._until[switch] = seconds, now + seconds

    def forget(self, switch: Switch) -> None:
        self._until.pop(switch, None)
