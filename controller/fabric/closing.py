"""When a port that was ordered closed may be taken to be closed.

A barrier reply is not enough. Open vSwitch sends it once its flow tables are changed, while its
datapath goes on forwarding from a cache that other threads revise, soon or, under load, much
later. So the same orders give the switch's echo replies a new stamp. Echoes pass through that
cache too, and a neighbour sends them until one comes back with the new stamp.
"""

from dataclasses import dataclass

from controller.fabric import probes
from controller.fabric.model import End, Outbox

# For the rest of the cache, which is revised at most this often, and for frames still queued.
_DRAIN = 0.005
_BLIND_DRAIN = 0.025  # where no echo is known to be in the cache
_CACHE_LIFE = 9.0  # Open vSwitch drops a cached flow that is idle for 10 s
# How long everything else waits for one slow switch. The interlock waits for as long as it takes.
_PATIENCE = 0.25
_STAMP_PATIENCE = 2.0
_POLL = 0.002


def _has_carrier(end: End) -> bool:
    """The far switch may be the first to report that a link is down."""
    ends = [end, peer] if (peer := end.peer) and not peer.node.absent else [end]
    return all(each.port and each.port.working for each in ends)


@dataclass(slots=True)
class Closing:
    end: End
    ticket: int | None  # None once confirmed
    had_carrier: bool
    carrying: bool  # frames could cross the link, as its far end was not known to be closed
    due: float  # when patience ends or, once confirmed, when the port counts as closed
    confirmed_at: float = 0.0
    poll_at: float | None = None
    polls: int = 0

    @classmethod
    def begin(cls, end: End, ticket: int, now: float) -> "Closing":
        far_open = end.foreign or not end.segment or any(far.may_forward for far in end.others)
        return cls(end, ticket, _has_carrier(end), far_open, now + _PATIENCE)

    def confirm(self, now: float) -> None:
        self.ticket, self.confirmed_at, self.due = None, now, now
        if self.had_carrier and (self.end.segment or self.end.foreign):
            self.poll_at, self.due = now, now + _STAMP_PATIENCE

    def poll(self, outbox: Outbox, now: float) -> None:
        if self.poll_at is None or self.poll_at > now:
            return
        witnesses = [
            peer
            for end in self.end.node.ends.values()
            if end.usable and (peer := end.peer) and peer.usable and peer.node.reachable
            if not (end.mute or peer.mute) and end.reflected_at > now - _CACHE_LIFE
        ]
        if not witnesses:
            self.poll_at, self.due = None, now + _BLIND_DRAIN
            return
        witness = witnesses[self.polls % len(witnesses)]
        outbox.send(witness, probes.echo(witness.node.dpid))
        self.polls += 1
        self.poll_at = now + max(_POLL, (now - self.confirmed_at) / 4)

    def stamp_seen(self, now: float) -> None:
        """A cache that took long to reach the echo may take a good while more to finish."""
        if self.poll_at is not None:
            lag = now - self.confirmed_at
            self.poll_at, self.due = None, self.confirmed_at + max(_DRAIN, 2 * lag - _DRAIN)

    def is_over(self, now: float) -> bool:
        return self.ticket is None and self.due <= now
