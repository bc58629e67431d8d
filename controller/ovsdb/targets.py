"""Which databases to read: those that SPANTREE_OVSDB names, or else this machine's."""

import os
import re
import socket
import subprocess
from contextlib import suppress

from controller.config import ConfigError
from controller.config.errors import quoted

VARIABLE = "SPANTREE_OVSDB"
_PORT = 6640
_REMOTE = re.compile(r"(tcp|ssl):([\w.-]+|\[[0-9a-f:.]+\])(?::([0-9]{1,5}))?", re.I | re.ASCII)


def is_off() -> bool:
    return os.environ.get(VARIABLE, "").strip().lower() == "off"


def named() -> list[str]:
    """Raises ConfigError."""
    words = [] if is_off() else os.environ.get(VARIABLE, "").replace(",", " ").split()
    return list(dict.fromkeys(map(_checked, words)))


def local() -> str:
    return f"unix:{_run_folder()}/db.sock"


def _run_folder() -> str:
    if folder := os.environ.get("OVS_RUNDIR"):
        return os.path.abspath(folder)
    # It is built into Open vSwitch's programs. The Python library's is often another.
    with suppress(OSError, subprocess.SubprocessError):
        usage = subprocess.run(["ovs-vsctl", "--help"], capture_output=True, timeout=10).stdout
        if found := re.search(rb"default: unix:(.+)/db\.sock", usage):
            return os.fsdecode(found[1])
    return "/var/run/openvswitch"


def _checked(target: str) -> str:
    if path := re.fullmatch("unix:(.+)", target):
        return f"unix:{os.path.join(_run_folder(), path[1])}"
    match = _REMOTE.fullmatch(target)
    if not match or match[2].isdecimal() or not 0 < int(match[3] or _PORT) < 65536:
        raise ConfigError(
            f"{VARIABLE}: {quoted(target)} is not allowed; expected off, or a list of "
            "unix:FILE, tcp:HOST[:PORT] and ssl:HOST[:PORT]"
        )
    return f"{match[1].lower()}:{_address(match[2])}:{int(match[3] or _PORT)}"


def _address(host: str) -> str:
    """The library looks up no names."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ConfigError(f"{VARIABLE}: cannot find the address of {quoted(host)}") from None
    family, *_, (address, *_) = min(found, key=lambda each: each[0])
    return f"[{address}]" if family == socket.AF_INET6 else str(address)
