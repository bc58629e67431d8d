"""The `display` commands that a Huawei or H3C device answers in its vendor's layout.

`trees.py` gathers what both vendors show, and `huawei.py` and `h3c.py` lay it out.
"""

from collections.abc import Callable, Iterable

from controller.console.devices import h3c, huawei
from controller.console.query import Query

_LAYOUTS = {"huawei": huawei.REQUESTS, "h3c": h3c.REQUESTS}


def layout(query: Query, request: str) -> Callable[[Query], Iterable[str]] | None:
    """None where the bridge answers in Spantree's own."""
    return _LAYOUTS.get(query.settings.vendor or "", {}).get(request)
