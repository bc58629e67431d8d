"""Reading a request's values, with a clear refusal for bad ones, and writing the answer."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flask import Response, request

from controller.api.backend import current_backend
from controller.api.errors import ApiError
from controller.api.state import encode
from controller.protocol.settings import OWN_PORT
from controller.protocol.vlans import MAX_VLAN

_RANGES = {"port": (1, OWN_PORT), "tree": (0, MAX_VLAN), "vlan": (1, MAX_VLAN), "limit": (1, 1000)}
_NAMES_LISTED = 12


def answer(document: object, status: int = 200) -> Response:
    return Response(encode(document), status, mimetype="application/json")


def word(key: str) -> str:
    if not (text := request.args.get(key)):
        raise ApiError(f"'{key}' is missing", 400)
    return text


def number(key: str) -> int | None:
    text = request.args.get(key)
    return as_number(key, text) if text else None


def as_number(key: str, text: str) -> int:
    lowest, highest = _RANGES[key]
    if not re.fullmatch("[0-9]{1,6}", text) or not lowest <= int(text) <= highest:
        raise ApiError(f"{key} must be a number from {lowest} to {highest}, not {text!r}", 400)
    return int(text)


def body() -> dict[str, Any]:
    # No HTML form can send this type, and a script from another origin may not.
    if request.mimetype not in ("application/json", "application/merge-patch+json"):
        raise ApiError("the body's Content-Type must be application/json", 415)
    try:
        document = json.loads(request.get_data())
    except (ValueError, RecursionError) as error:
        raise ApiError(f"the body is not valid JSON: {error}", 400) from None
    if not isinstance(document, dict):
        raise ApiError("the body must be a JSON object", 400)
    return document


def text_in(document: dict[str, Any], key: str) -> str:
    if not isinstance(text := document.get(key), str):
        raise ApiError(f"the body needs '{key}', a string", 400)
    return text


def known_bridge(name: str) -> str:
    bridges = current_backend().runtime.fabric.bridges
    if name not in bridges:
        if sentence := current_backend().runtime.standby():
            raise ApiError(sentence, 503)
        names = list(bridges)
        listed = ", ".join(names[:_NAMES_LISTED]) + (", ..." if names[_NAMES_LISTED:] else "")
        others = f"the bridges are {listed}" if names else "no switch has connected"
        raise ApiError(f"there is no bridge {name!r}; {others}", 404)
    return name


@contextmanager
def looking_up(status: int = 404) -> Iterator[None]:
    """A plain LookupError carries a message for the user. A KeyError would be our own fault."""
    try:
        yield
    except (KeyError, IndexError):
        raise
    except LookupError as error:
        raise ApiError(str(error), status) from None
