"""What is settled once the launcher has loaded every app, and before it starts any."""

import inspect
import sys
from functools import cache
from typing import Any, NoReturn

from controller.apps import porting
from controller.apps.proxy import roster, stp_library
from controller.config import ConfigError
from controller.framework.binding import channels, ofp
from controller.ovsdb import connection

_OPENFLOW_1_0 = 1
_MANUAL = 'See "Porting from OpenFlow 1.0" in docs/own-app.md.'
_PORTING = (
    "Changing OFP_VERSIONS is not enough: it needs a table-miss flow, instructions in its "
    f"flow-mods, 1.3's names for match fields, and msg.match['in_port']. {_MANUAL}"
)
_LATER = (
    "Use its version for 1.3, or port it: 1.3 needs a table-miss flow, and some messages differ."
)


def refuse(text: str) -> NoReturn:
    print(text, file=sys.stderr)
    sys.exit(2)


def prepare(manager: Any) -> None:
    _load_once(manager.applications_cls)
    stp_library.take_over(manager.applications_cls, manager.contexts_cls)
    for name, app in {**manager.contexts_cls, **manager.applications_cls}.items():
        versions = getattr(app, "OFP_VERSIONS", None)
        if versions is not None and ofp.OFP_VERSION not in versions:
            advice = _PORTING if min(versions, default=0) == _OPENFLOW_1_0 else _LATER
            refuse(f"{name} does not speak OpenFlow 1.3, which Spantree needs. {advice}")
        if (versions is None or _OPENFLOW_1_0 in versions) and (idiom := _old_idiom(app)):
            refuse(
                f"{name} does not speak OpenFlow 1.3, which Spantree needs: it uses {idiom}, which "
                f"only 1.0 has. {_PORTING}"
            )
    databases()


@cache
def databases() -> list[connection.Connection]:
    """Connecting waits, so it comes before any app is made.

    Otherwise a thread that one app starts as it is made would run before the next app exists.
    """
    flags = channels.CONF
    try:
        return connection.connect(flags.ctl_privkey, flags.ctl_cert, flags.ca_certs)
    except ConfigError as error:
        refuse(str(error))


def _old_idiom(app: type) -> str | None:
    try:
        return porting.old_idiom(
            inspect.getsource(sys.modules[name]) for name in roster.modules(app)
        )
    except (KeyError, OSError, TypeError):  # it has no source
        return None


def _load_once(apps: dict[str, Any]) -> None:
    """Spantree can be named by its path, and also be asked for by `controller.stplib`."""
    ours = [name for name, app in apps.items() if app.__name__ == "Spantree"]
    for name in ours[1:]:
        del apps[name]
