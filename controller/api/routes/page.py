"""The page, its drawing, and its controls for links, bridges and the simulator's clock."""

from collections.abc import Callable

from flask import Blueprint, Response, current_app, request

from controller.api import answers
from controller.api.backend import Backend, Clock, current_backend
from controller.api.drawing.choice import Choice
from controller.api.errors import ApiError
from controller.api.guard import authorise_write
from controller.api.pacing import paced
from controller.api.routes.exchange import answer, body, known_bridge, looking_up, number, text_in
from controller.api.state import encode
from controller.api.wires import Wires
from controller.config.errors import either

routes = Blueprint("page", __name__)

SLOWEST, FASTEST = 0.1, 100
MOST_IN_A_MOMENT = 400  # BPDUs, and as many timers


@routes.get("/")
def index() -> Response:
    return current_app.send_static_file("index.html")


@routes.get("/api/drawing")
def drawing() -> Response:
    backend = current_backend()
    choice = Choice(number("tree"), number("vlan"))
    encoded = backend.drawings.get(
        lambda: (backend.version, choice), lambda: _drawing(backend, choice)
    )
    return Response(encoded, mimetype="application/json")


def _drawing(backend: Backend, choice: Choice) -> bytes:
    with looking_up():
        return encode(answers.drawing(backend, backend.state(), choice, paced))


@routes.get("/api/moment")
def moment() -> Response:
    choice, first = Choice(number("tree"), number("vlan")), request.args.get("bridge")
    moment = _clock().moment(choice, first and known_bridge(first), MOST_IN_A_MOMENT)
    return answer({**moment, "step": _clock().position()["step"]})  # the status may be older


@routes.put("/api/link")
def link() -> Response:
    asked = body()
    end, up = text_in(asked, "end"), _flag(asked, "up")
    authorise_write()
    _wires("links can be cut").set_link(end, up)
    return answer({"end": end, "up": up})


@routes.put("/api/power")
def power() -> Response:
    asked = body()
    bridge, on = text_in(asked, "bridge"), _flag(asked, "on")
    authorise_write()
    _wires("bridges can be switched off").set_power(bridge, on)
    return answer({"bridge": bridge, "on": on})


@routes.post("/api/playback")
def playback() -> Response:
    asked = body()
    action = text_in(asked, "action")
    authorise_write()
    clock = _clock()
    replay = clock.replay
    moves: dict[str, Callable[[], None]] = {
        "play": lambda: None,
        "pause": lambda: None,
        "step": replay.to_next_event,
        "forward": replay.forward,
        "back": replay.back,
        "seek": lambda: replay.seek(_amount(asked.get("time"), "time", 0, clock.position()["end"])),
        "reset": lambda: replay.reset(
            _flag(asked, "look_ahead") if "look_ahead" in asked else None
        ),
    }
    if action not in moves:
        raise ApiError(f"action must be {either(moves)}, not {action!r}", 400)
    speed = _amount(asked.get("speed", clock.speed), "speed", SLOWEST, FASTEST)
    with looking_up(409):
        moves[action]()
    clock.playing, clock.speed = action == "play", speed
    current_backend().follow(clock.runtime)
    return answer({"playing": clock.playing, "speed": clock.speed})


def _wires(what: str) -> Wires:
    if (wires := current_backend().wires) is None:
        raise ApiError(f"{what} only in a lab or in the simulator", 409)
    return wires


def _clock() -> Clock:
    if (clock := current_backend().clock) is None:
        raise ApiError("only the simulator's time can be paused", 409)
    return clock


def _amount(value: object, key: str, lowest: float, highest: float) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not lowest <= value <= highest
    ):
        raise ApiError(f"{key} must be a number from {lowest:g} to {highest:g}", 400)
    return value


def _flag(document: dict[str, object], key: str) -> bool:
    if not isinstance(flag := document.get(key), bool):
        raise ApiError(f"the body needs '{key}', true or false", 400)
    return flag
