"""One database, followed with Open vSwitch's own library, which also reconnects."""

import os
import ssl
import time
from collections.abc import Hashable, Iterable
from typing import Any

from ovs.db import idl
from ovs.poller import Poller
from ovs.stream import Stream

from controller.config import ConfigError
from controller.ovsdb import targets
from controller.ovsdb.rows import COLUMNS, Row, Tables

_MOMENT = 250  # ms
_FIRST_WAIT = 5.0  # seconds
_SCHEMA = {
    "name": "Open_vSwitch",
    "tables": {
        table: {"columns": {name: {"type": kind} for name, kind in columns.items()}}
        for table, columns in COLUMNS.items()
    },
}


def _use_tls(key: str | None, certificate: str | None, authority: str | None) -> None:
    """For every connection. Raises ConfigError."""
    flags = "--ctl-privkey, --ctl-cert and --ca-certs"
    if not (key and certificate and authority):
        raise ConfigError(f"a database at ssl: needs the launcher's {flags}")
    try:
        ssl.create_default_context(cafile=authority).load_cert_chain(certificate, key)
    except OSError as error:
        raise ConfigError(f"cannot use the files of {flags}: {error.strerror}") from None
    Stream.ssl_set_private_key_file(key)
    Stream.ssl_set_certificate_file(certificate)
    Stream.ssl_set_ca_cert_file(authority)


class Connection(idl.Idl):  # type: ignore[misc]
    def __init__(self, target: str, *, is_named: bool) -> None:
        """One that the user has named has to be there. The local one may well be absent."""
        schema = idl.SchemaHelper(schema_json=_SCHEMA)
        schema.register_all()
        super().__init__(target, schema, leader_only=False)
        self.target, self.is_named = target, is_named
        # Sooner than a switch that has just started calls its controller.
        retry = self._session.reconnect
        retry.min_backoff = retry.max_backoff = _MOMENT
        self._plain: dict[Hashable, Row] = {}  # the library works a value out at each look
        self._seen: int = self.change_seqno

    @property
    def is_current(self) -> bool:
        return bool(self._session.is_connected() and self.state == self.IDL_S_MONITORING)

    @property
    def is_awaited(self) -> bool:
        """The local one is given up for now once an attempt has failed."""
        session = self._session
        has_failed = session.get_seqno() > 0 and session.reconnect.state.name == "BACKOFF"
        return not self.is_current and (self.is_named or not has_failed)

    @property
    def trouble(self) -> str:
        method, _, path = self.target.partition(":")
        if method != "unix" or os.access(path, os.W_OK):
            return "it does not answer" + ", or refuses our certificate" * (method == "ssl")
        is_absent = not os.path.exists(path) and (
            os.access(folder := os.path.dirname(path), os.X_OK) or not os.path.exists(folder)
        )
        return "there is no such socket" if is_absent else "this user may not open it"

    def notify(self, _event: str, row: Any, _updates: Any = None) -> None:
        self._plain.pop(row.uuid, None)

    def take_news(self) -> Tables | None:
        """Takes in what has come. Gives all the rows, if any have changed."""
        self.run()
        if not self.is_current or self._seen == self.change_seqno:
            return None
        self._seen, known, self._plain = self.change_seqno, self._plain, {}
        tables: dict[str, dict[Hashable, Row]] = {}
        for table, columns in COLUMNS.items():
            tables[table] = {
                uuid: known.get(uuid) or {name: getattr(row, name) for name in columns}
                for uuid, row in self.tables[table].rows.items()
            }
            self._plain.update(tables[table])
        return tables


def connect(key: str | None, certificate: str | None, authority: str | None) -> list[Connection]:
    """To the databases that the environment names. The files are for TLS. Raises ConfigError.

    It waits a little for their rows, or the VLANs of a switch that is taken over would merge.
    """
    named = targets.named()
    if any(target.startswith("ssl:") for target in named):
        _use_tls(key, certificate, authority)
    wanted = named or ([] if targets.is_off() else [targets.local()])
    connections = [Connection(target, is_named=bool(named)) for target in wanted]
    deadline = time.monotonic() + _FIRST_WAIT
    while any(each.is_awaited for each in connections) and time.monotonic() < deadline:
        wait_for_news(connections)
        for each in connections:
            each.run()
    return connections


def wait_for_news(connections: Iterable[Connection]) -> None:
    """For a moment at most."""
    poller = Poller()
    for each in connections:
        each.wait(poller)
    poller.timer_wait(_MOMENT)
    poller.block()
