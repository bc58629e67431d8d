"""The secret that a write needs, kept in a file that only its owner can read.

The file is named after a random, public ID that the server gives in /api/status. So controllers
never collide, even on one port in separate network namespaces, and nobody can plant the file first.
"""

import atexit
import fcntl
import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

# Not TMPDIR or XDG_RUNTIME_DIR: sudo changes those, and both sides must agree.
FOLDER = Path("/tmp")


def token_path(port: int, instance: str) -> Path:
    """Raises ValueError for an ID that could lead a client to some other file."""
    if not re.fullmatch(r"[0-9a-f]{16}", instance):
        raise ValueError("not a controller's ID")
    return FOLDER / f"spantree-{port}-{instance}.token"


class Token:
    def __init__(self) -> None:
        self.instance = secrets.token_hex(8)
        self.secret = secrets.token_urlsafe(24)

    def matches(self, offered: str) -> bool:
        return secrets.compare_digest(offered.encode(errors="replace"), self.secret.encode())

    def publish(self, port: int) -> Path:
        """Writes the file, which lasts as long as this process."""
        _remove_abandoned()
        path = token_path(port, self.instance)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        atexit.register(path.unlink, missing_ok=True)
        # The descriptor stays open: its lock shows that the controller is alive.
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        os.write(descriptor, f"{self.secret}\n".encode())
        # Whoever typed `sudo` is the owner, and needs no sudo for `spantree shell`.
        if os.geteuid() == 0:
            with suppress(KeyError, ValueError, OverflowError, OSError):
                os.fchown(descriptor, int(os.environ["SUDO_UID"]), -1)
        return path


def _remove_abandoned() -> None:
    """Removes what killed controllers left behind."""
    for path in FOLDER.glob("spantree-*-*.token"):
        with suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
            try:
                if os.fstat(descriptor).st_size:  # an empty one is about to be locked
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()
            finally:
                os.close(descriptor)
