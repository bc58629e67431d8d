"""Where the API listens, as SPANTREE_API says. The server and its clients share this."""

import os
import re
from typing import NamedTuple

VARIABLE = "SPANTREE_API"

_FORM = re.compile(r"(?:(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]*)):)?([0-9]{1,5})", re.IGNORECASE)
_LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Address(NamedTuple):
    host: str = "127.0.0.1"
    port: int = 8780

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def wildcard(self) -> bool:
        return self.host in _LOOPBACK_FOR_WILDCARD

    def reachable(self) -> "Address":
        """What a client on this machine connects to."""
        return self._replace(host=_LOOPBACK_FOR_WILDCARD.get(self.host, self.host))


def configured() -> Address | None:
    """None where the API is switched off. Raises ValueError, with a message for the user."""
    text = os.environ.get(VARIABLE, "").strip()
    if not text:
        return Address()
    if text.lower() == "off":
        return None
    match = _FORM.fullmatch(text)
    if not match or int(match[3]) > 65535:
        raise ValueError(f"{VARIABLE} is {text!r}; it must be HOST:PORT, a port, or 'off'")
    return Address(match[1] or match[2] or Address().host, int(match[3]))
