"""This controller's part in a group that shares an etcd.

Whoever creates the group's key `active` is elected, for as long as it renews that key's lease.
The shared configuration is written only on condition that `active` is still ours, and before a
change is applied, so a change that was acknowledged is never lost.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from controller.cluster.etcd import VARIABLE, Entry, Etcd, EtcdError, Put
from controller.cluster.shared_copy import SharedCopy
from controller.config import ConfigError, Network
from controller.config.errors import quoted
from controller.text import printable

GROUP = "SPANTREE_GROUP"
_LEASE = 2  # seconds; the shortest that etcd grants with its default timing
_RENEWAL = 0.4
_COURTESY = 1.0  # for which another gets the first try, after we resigned or etcd was away
_PAUSE = 0.5  # after a failure, before etcd is asked again
_LONGEST_PAUSE = 8.0  # between writes that keep failing, each of which may be a whole network


class RefusedError(Exception):
    """A change that cannot be made here or now. Nothing was changed."""


class Standing(NamedTuple):
    elected: bool | None  # None: etcd cannot tell
    leader: str | None = None  # how to reach the controller that is elected
    network: Network | None = None  # the shared configuration, where it is news
    trouble: str | None = None


class _FailedWrite(NamedTuple):
    cause: str
    retry_at: float
    pause: float


class Membership:
    def __init__(self, etcd: Etcd, group: str, name: str, clock: Callable[[], float]) -> None:
        self._etcd = etcd
        self._name = name
        self._clock = clock
        self._active_key = f"/spantree/{group}/active"
        self._copy = SharedCopy(etcd, f"/spantree/{group}/network", self._renew)
        self._seat: Entry | None = None  # the key `active`, while it is ours
        self._lease = 0
        self._standing = Standing(False)
        self._ask_at = self._renew_at = self._yields_until = 0.0
        self._empty_since: float | None = None  # another is elected, but has stored nothing
        self._failed_write: _FailedWrite | None = None  # it may yet be stored, so must be undone

    @classmethod
    def configured(cls, name: str, clock: Callable[[], float]) -> "Membership | None":
        """Raises ConfigError."""
        if not (urls := os.environ.get(VARIABLE, "").strip()):
            return None
        group = os.environ.get(GROUP, "").strip() or "default"
        if not re.fullmatch(r"[\w.-]{1,64}", group):
            raise ConfigError(f"{GROUP} is {quoted(group)}; use letters, digits, '_', '-' and '.'")
        return cls(Etcd(urls), group, name, clock)

    def consult(self, running: Network) -> Standing:
        """Asks etcd, if that is due. Call it several times a second."""
        if self._clock() >= self._ask_at:
            self._standing = self._ask(running)
        standing, shared = self._standing, self._copy.network
        if shared:
            return standing._replace(network=None if shared is running else shared)
        # With a configuration that may not be the group's, it is better not to start at all.
        return Standing(False, None if self._seat else standing.leader, trouble=standing.trouble)

    def _ask(self, running: Network) -> Standing:
        try:
            return self._lead(running) or self._stand(running)
        except EtcdError as error:
            if self._seat is None:
                self._ask_at = self._clock() + _PAUSE
                self._yields_until = self._ask_at + _COURTESY
            return Standing(None, trouble=_unusable(error))
        except ConfigError as error:
            self.resign()
            return Standing(False, trouble=f"etcd's {self._copy.key} cannot be read ({error})")

    def _lead(self, running: Network) -> Standing | None:
        """None unless this controller is elected."""
        if self._seat is None:
            return None
        if not self._renew() or self._etcd.get(self._active_key) != self._seat:
            self._seat, self._lease = None, 0
            return None
        failed = self._failed_write
        is_due = self._clock() >= failed.retry_at if failed else not self._copy.is_current()
        if is_due:  # also for a new group, and for a copy that was deleted
            with suppress(EtcdError):
                self._write(self._seat, self._copy.network or running)
        self._ask_at = self._renew_at
        failed = self._failed_write
        return Standing(True, self._name, trouble=_unusable(failed.cause) if failed else None)

    def _stand(self, running: Network) -> Standing:
        """Follows the one that is elected, or stands for election."""
        etcd = self._etcd
        is_stored = self._copy.read()  # first, since a long read would outlast a new lease
        holder = etcd.get(self._active_key)
        if holder is None and self._clock() >= self._yields_until:
            if not self._renew():
                self._lease = etcd.grant(_LEASE)
            claim = Put(self._active_key, self._name.encode(), self._lease)
            etcd.write_if({self._active_key: 0}, [claim])
            holder = etcd.get(self._active_key)
        if holder is None:  # while nobody is elected, whoever is active may as well carry on
            return Standing(None, trouble=self._standing.trouble)
        if holder.lease and holder.lease == self._lease:
            self._copy.read()  # the last one may have written since
            self._seat, self._failed_write, self._empty_since = holder, None, None
            return self._lead(running) or Standing(False)
        self._lease = 0
        leader = printable(holder.value.decode(errors="replace"))
        return Standing(False, leader, trouble=self._lack_of_copy(is_stored))

    def _lack_of_copy(self, is_stored: bool) -> str | None:
        now = self._clock()
        if is_stored or self._empty_since is None:
            self._empty_since = None if is_stored else now
        elif now > self._empty_since + _LEASE:
            return "etcd holds no configuration, so the elected controller may have another"
        return None

    def _renew(self) -> bool:
        """Whether we hold a lease."""
        if self._lease and (now := self._clock()) >= self._renew_at:
            if self._etcd.renew(self._lease):
                self._renew_at = now + _RENEWAL
            else:
                self._lease = 0
        return bool(self._lease)

    def store(self, network: Network) -> None:
        """Raises RefusedError."""
        if self._seat is None:
            cause = self._standing.trouble or "etcd has not elected this controller"
            raise RefusedError(f"{cause}, so nothing was changed")
        try:
            self._write(self._seat, network)
        except EtcdError as error:
            raise RefusedError(
                f"etcd cannot store the change ({error}), so nothing was changed"
            ) from None
        finally:
            self._ask_at = 0.0  # a fault may have begun or ended

    def _write(self, seat: Entry, network: Network) -> None:
        failed, self._failed_write = self._failed_write, None
        try:
            self._copy.write(network, {self._active_key: seat.revision})
        except EtcdError as error:
            pause = min(2 * failed.pause or _PAUSE, _LONGEST_PAUSE) if failed else 0.0
            self._failed_write = _FailedWrite(str(error), self._clock() + pause, pause)
            raise

    def resign(self) -> None:
        lease, self._lease, self._seat = self._lease, 0, None
        self._ask_at, self._yields_until = 0.0, self._clock() + _COURTESY
        if lease:
            with suppress(EtcdError):  # it then ends by itself
                self._etcd.revoke(lease)


def _unusable(cause: object) -> str:
    return f"etcd cannot be used ({cause})"
