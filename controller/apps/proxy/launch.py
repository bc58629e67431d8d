"""What is settled once the launcher has loaded every app, and before it starts any."""

import sys
from typing import Any, NoReturn

from controller.apps.proxy import stp_library
from controller.framework.binding import ofp


def refuse(text: str) -> NoReturn:
    print(text, file=sys.stderr)
    sys.exit(2)


def prepare(manager: Any) -> None:
    _load_once(manager.applications_cls)
    stp_library.take_over(manager.applications_cls, manager.contexts_cls)
    for name, app in {**manager.contexts_cls, **manager.applications_cls}.items():
        versions = getattr(app, "OFP_VERSIONS", None)
        if versions is not None and ofp.OFP_VERSION not in versions:
            refuse(
                f"{name} does not speak OpenFlow 1.3, which Spantree needs. Use its version for "
                "1.3, as simple_switch_13 is for simple_switch, or add 1.3 to its OFP_VERSIONS."
            )


def _load_once(apps: dict[str, Any]) -> None:
    """Spantree can be named by its path, and also be asked for by `controller.stplib`."""
    ours = [name for name, app in apps.items() if app.__name__ == "Spantree"]
    for name in ours[1:]:
        del apps[name]
