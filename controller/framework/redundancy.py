"""Runs the group's election beside the event loop, and hands over when the process is stopped."""

import os
import signal
import socket
import time
from collections.abc import Callable

from controller.cluster.election import POLL
from controller.cluster.membership import Membership, RefusedError, Standing
from controller.config import Network
from controller.framework.binding import hub
from controller.openflow.driver import Driver
from controller.runtime import Runtime

_FAREWELL = 0.05  # seconds for the last messages to leave
_DESERTED = 3.0  # seconds without a switch, after which another controller gets its chance


class Redundancy:
    def __init__(self, runtime: Runtime, driver: Driver, membership: Membership | None) -> None:
        self._runtime = runtime
        self._driver = driver
        self._membership = membership
        self._turn = hub.Semaphore()  # one exchange with etcd at a time
        self._served_at: float | None = None  # when it last held a switch
        self._elected = self._stopping = False
        runtime.before_change = self._before_change
        if membership:
            driver.election.set_elected(False)

    def start(self) -> None:
        if self._membership:
            hub.spawn(self._keep_consulting, self._membership)
        _on_termination(self.hand_over)

    def hand_over(self) -> None:
        """Lets a standby take over at once."""
        self._stopping = True
        self._driver.release()
        hub.sleep(_FAREWELL)
        if self._membership:
            self._membership.resign()

    def _before_change(self, network: Network) -> None:
        runtime, base = self._runtime, self._runtime.network
        runtime.require_active()
        if self._membership:
            with self._turn:
                self._consult(self._membership)  # reading a large file may have outlasted the lease
                runtime.require_active()
                if runtime.network is not base:
                    raise RefusedError("another change came in between; try this one again")
                self._membership.store(network)

    def _keep_consulting(self, membership: Membership) -> None:
        while not self._stopping:
            with self._turn:
                self._consult(membership)
            hub.sleep(POLL)

    def _consult(self, membership: Membership) -> None:
        if self._should_resign():
            membership.resign()
        standing = membership.consult(self._runtime.network)
        if not self._stopping and not (standing.elected and self._is_deposed()):
            self._follow(standing)

    def _is_deposed(self) -> bool:
        return self._elected and not self._driver.election.active

    def _should_resign(self) -> bool:
        now = time.monotonic()
        if self._driver.holds_any:
            self._served_at = now
        deserted = self._served_at is not None and now > self._served_at + _DESERTED
        if deserted or self._is_deposed():
            self._served_at, self._elected = None, False
            return True
        return False

    def _follow(self, standing: Standing) -> None:
        runtime, journal = self._runtime, self._runtime.fabric.journal
        if standing.network:
            if standing.network != runtime.network:
                journal.record("note", "", "the configuration is now the one that etcd holds")
            runtime.take(standing.network)
        self._elected = bool(standing.elected)
        self._driver.set_elected(standing.elected, standing.leader)
        if standing.trouble:
            effect = "carries on, but takes no changes" if runtime.is_active() else "stands by"
            journal.set_fault("etcd", f"{standing.trouble}; this controller {effect}")
        else:
            journal.clear_fault("etcd")
        runtime.commit()


def _on_termination(act: Callable[[], None]) -> None:
    """A signal's handler may run in the middle of anything, so a thread does the work."""
    if signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        return  # another app has its own plans
    reader, writer = socket.socketpair()

    def wait() -> None:
        reader.recv(1)
        try:
            act()
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.kill(os.getpid(), signal.SIGTERM)

    def wake(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a second one ends even a process that hangs
        writer.send(b"\0")

    hub.spawn(wait)
    signal.signal(signal.SIGTERM, wake)
