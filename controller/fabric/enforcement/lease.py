"""Ports to foreign bridges stay open only while the controller lives.

A foreign bridge opens its blocked ports once our BPDUs stop. If the controller has died, ours
would still be open too, and that is a loop. So those ports depend on one flow with a hard timeout,
the *lease*, which the controller keeps renewing, and which ends before the neighbour's patience.

Sparing a blocked link the floods depends on it too: a switch that cannot be told of an opening
must come to flood there by itself.
"""

from controller.fabric.discovery.links import Links
from controller.fabric.enforcement.gates import Gates
from controller.fabric.model import Outbox, Switch

SHORTEST = 2  # seconds; it is renewed once a second


class Leases:
    def __init__(self, outbox: Outbox, links: Links, gates: Gates) -> None:
        self._outbox = outbox
        self._links = links
        self._gates = gates
        self._until: dict[Switch, float] = {}

    def is_held(self, switch: Switch) -> bool:
        return switch in self._until

    def renew(self, switch: Switch, now: float) -> bool:
        """False if it is too late: the lease ran out, and the switch has closed those ports."""
        if now > self._until.get(switch, now):
            if switch.reachable:
                self.forget(switch)
            return False
        ends = switch.ends.values()
        if not any(
            self._links.is_foreign(end) or self._gates.faces_closed_port(end) for end in ends
        ):
            self.forget(switch)
        elif switch.reachable:
            hello = min(each.hello for each in switch.bridge.engines.values())
            seconds = max(SHORTEST, 2 * hello - 1)
            self._outbox.to(switch).lease, self._until[switch] = seconds, now + seconds
        return True

    def forget(self, switch: Switch) -> None:
        self._until.pop(switch, None)
