"""The shell's server side, and changes to the running configuration. Private to the project.

It keeps no sessions: the client holds the context, and sends it back with each line.
"""

from controller.console.shell import Reply, complete, execute, needs_write
from controller.console.storage import reload, save

__all__ = ["Reply", "complete", "execute", "needs_write", "reload", "save"]
