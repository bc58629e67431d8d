"""The shell's server side: commands typed at a running bridge.

Start with `shell.py`. It passes a configuration command to `config.commands` and applies the
result, and answers a `display` command from `display.py`, `switching.py` or `configuration.py`,
and Cisco's `show` from `show.py`. A Huawei or H3C device takes its layout from `devices/`.
`storage.py` is `save` and `reload`.

It keeps no sessions: the client holds the context, and sends it back with each line.
"""

from controller.console.shell import Reply, complete, execute, needs_write
from controller.console.storage import reload, save

__all__ = ["Reply", "complete", "execute", "needs_write", "reload", "save"]
