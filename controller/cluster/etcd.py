"""The few things that are asked of etcd, through its HTTP gateway."""

import base64
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from controller.config import ConfigError
from controller.config.errors import quoted
from controller.text import printable

VARIABLE = "SPANTREE_ETCD"
_TIMEOUT = 0.6  # a lease must outlast one server that hangs
_TLS_FILES = {"ca_cert": "ETCDCTL_CACERT", "cert_cert": "ETCDCTL_CERT", "cert_key": "ETCDCTL_KEY"}
_STALE_TOKEN = ("invalid auth token", "revision of auth store is old", "user name is empty")
_REFUSALS = {
    "database space exceeded": (
        "it is full: run `etcdctl compact REVISION`, `etcdctl defrag --cluster` and "
        "`etcdctl alarm disarm`, and start it with --auto-compaction-retention"
    ),
    "CommonName of client": (
        "its HTTP gateway refuses a client certificate with a common name: give ETCDCTL_CERT one "
        "that has no CN, and name the user in ETCDCTL_USER"
    ),
    "authentication failed": "it refuses the user and password in ETCDCTL_USER",
    "user name is empty": "it needs a user: set ETCDCTL_USER",
    "permission denied": "the user may not use these keys",
}
_FAILURES = {
    "timed out": "it does not answer",
    "refused": "the connection is refused",
    "SSL": "TLS failed: check ETCDCTL_CACERT, ETCDCTL_CERT and ETCDCTL_KEY",
}


class EtcdError(Exception):
    """No server did as asked. It may have done so all the same, if its answer was lost."""


class Entry(NamedTuple):
    value: bytes
    revision: int  # of its last change
    lease: int


class Put(NamedTuple):
    key: str
    value: bytes
    lease: int = 0


class Span(NamedTuple):
    first: str
    end: str  # the first key that is left out


class Etcd:
    def __init__(self, urls: str, environment: Mapping[str, str] = os.environ) -> None:
        """Raises ConfigError. Connects only when it is first used."""
        try:
            from etcd3gw.client import Etcd3Client
        except ImportError:
            raise ConfigError(
                f"{VARIABLE} needs a client library: run `pip install '.[etcd]'` in the checkout"
            ) from None
        files = {key: environment.get(name) or None for key, name in _TLS_FILES.items()}
        for key, path in files.items():
            if path and not Path(path).is_file():
                raise ConfigError(f"{_TLS_FILES[key]}: there is no file {quoted(path)}")
        if bool(files["cert_cert"]) != bool(files["cert_key"]):  # the library would use neither
            raise ConfigError("ETCDCTL_CERT and ETCDCTL_KEY go together: set both, or neither")
        # Each finds its server's path by itself: etcd 3.3, as in Ubuntu 22.04, has another.
        self._clients = [
            Etcd3Client(*_server(url), timeout=_TIMEOUT, api_path=None, **files)
            for url in urls.split(",")
        ]
        for client in self._clients:
            client.session.trust_env = False  # or REQUESTS_CA_BUNDLE would replace the CA above
        user, colon, password = environment.get("ETCDCTL_USER", "").partition(":")
        password = password if colon else environment.get("ETCDCTL_PASSWORD", "")
        self._login = {"name": user, "password": password} if user else None

    def _ask(self, path: str, body: dict[str, Any]) -> Any:
        """Tries each server once, starting with the last that answered."""
        from etcd3gw.exceptions import Etcd3Exception
        from requests import RequestException

        causes = []
        for client in list(self._clients):
            try:
                return self._ask_server(client, path, body)
            except (Etcd3Exception, RequestException, ValueError, KeyError) as error:
                refusal = _wording(error, _REFUSALS)
                if not refusal:  # a server that lost its data hangs on a token from before
                    client.session.headers.pop("Authorization", None)
                words = refusal or _wording(error, _FAILURES) or printable(_text(error)[:200])
                causes.append((not refusal, f"{client.host}:{client.port}: {words}"))
                if self._clients[0] is client:
                    self._clients.append(self._clients.pop(0))
        raise EtcdError(min(causes)[1])  # a refusal says more than a server that is down

    def _ask_server(self, client: Any, path: str, body: dict[str, Any]) -> Any:
        from etcd3gw.exceptions import Etcd3Exception

        if self._login and "Authorization" not in client.session.headers:
            self._log_in(client)
        try:
            return _post(client, path, body)
        except Etcd3Exception as error:
            if not self._login or not any(sign in _text(error) for sign in _STALE_TOKEN):
                raise
        self._log_in(client)
        return _post(client, path, body)

    def _log_in(self, client: Any) -> None:
        from etcd3gw.exceptions import Etcd3Exception

        client.session.headers.pop("Authorization", None)
        try:
            token = _post(client, "/auth/authenticate", self._login)["token"]
        except Etcd3Exception as error:
            if "authentication is not enabled" not in _text(error):
                raise
            token = None  # which sends no header, until etcd asks for a user
        client.session.headers["Authorization"] = token

    def grant(self, seconds: int) -> int:
        return int(self._ask("/lease/grant", {"TTL": seconds})["ID"])

    def renew(self, lease: int) -> bool:
        """False if it has ended."""
        answer = self._ask("/lease/keepalive", {"ID": lease})
        if "result" not in answer:
            raise EtcdError("it cannot renew a lease, so it may have lost its quorum")
        return int(answer["result"].get("TTL", 0)) > 0

    def revoke(self, lease: int) -> None:
        self._ask("/kv/lease/revoke", {"ID": lease})

    def get(self, key: str) -> Entry | None:
        found = self._ask("/kv/range", {"key": _encoded(key)}).get("kvs")
        if not found:
            return None
        value, lease = base64.b64decode(found[0].get("value", "")), found[0].get("lease", 0)
        return Entry(value, int(found[0]["mod_revision"]), int(lease))

    def revision(self, key: str) -> int:
        """Of its last change, or 0 if it is absent. The value is not sent."""
        found = self._ask("/kv/range", {"key": _encoded(key), "keys_only": True}).get("kvs")
        return int(found[0]["mod_revision"]) if found else 0

    def values(self, span: Span) -> list[bytes]:
        found = self._ask("/kv/range", _range(span)).get("kvs", ())
        return [base64.b64decode(each.get("value", "")) for each in found]

    def write_if(
        self, guard: Mapping[str, int], puts: Sequence[Put], deletes: Sequence[Span] = ()
    ) -> int | None:
        """All or nothing, while the keys in `guard` are at those revisions. Gives the new one."""
        compare = [
            {"key": _encoded(key), "target": "MOD", "mod_revision": revision}
            for key, revision in guard.items()
        ]
        steps: list[object] = [{"request_delete_range": _range(span)} for span in deletes]
        for key, value, lease in puts:
            put = {"key": _encoded(key), "value": _encoded(value), "lease": lease}
            steps.append({"request_put": put})
        answer = self._ask("/kv/txn", {"compare": compare, "success": steps})
        return int(answer["header"]["revision"]) if answer.get("succeeded") else None


def _post(client: Any, path: str, body: object) -> Any:
    from etcd3gw.exceptions import Etcd3Exception

    answer = client.post(client.get_url(path), json=body)
    if "error" in answer:  # a stream, such as a lease's renewals, fails with the status 200
        raise Etcd3Exception(str(answer["error"]))
    return answer


def _server(url: str) -> tuple[str, int, str]:
    refusal = ConfigError(
        f"{VARIABLE}: each server is written as http://HOST:2379 or https://HOST:2379, with commas "
        "between them; a user goes in ETCDCTL_USER"
    )
    try:
        parts = urlsplit(url.strip() if "://" in url else f"http://{url.strip()}")
        port = parts.port or 2379
    except ValueError:
        raise refusal from None
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
        raise refusal
    return parts.hostname, port, parts.scheme


def _encoded(data: str | bytes) -> str:
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def _range(span: Span) -> dict[str, str]:
    return {"key": _encoded(span.first), "range_end": _encoded(span.end)}


def _text(error: Exception) -> str:
    return str(getattr(error, "detail_text", None) or error).strip()


def _wording(error: Exception, by_sign: Mapping[str, str]) -> str | None:
    return next((words for sign, words in by_sign.items() if sign in _text(error)), None)
