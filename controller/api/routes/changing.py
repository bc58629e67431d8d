"""The routes that change the configuration."""

from flask import Blueprint, Response

from controller import console
from controller.api.backend import current_backend
from controller.api.guard import authorise_write
from controller.api.routes.exchange import answer, body, known_bridge, text_in
from controller.runtime import Runtime

routes = Blueprint("changing", __name__)


@routes.post("/api/bridges/<name>/command")
def command(name: str) -> Response:
    asked = body()
    line, context = text_in(asked, "line"), asked.get("context")
    backend = current_backend()

    def execute(runtime: Runtime) -> console.Reply:
        return console.execute(runtime, name, line, context)

    if not console.needs_write(line, context):
        known_bridge(name)
        return answer(execute(backend.runtime)._asdict())
    authorise_write()
    return answer(backend.change(_changed(known_bridge(name)), execute)._asdict())


def _changed(name: str) -> str:
    """Not the command itself, which can hold a secret."""
    return f"{name} is reconfigured"


@routes.post("/api/bridges/<name>/complete")
def complete(name: str) -> Response:
    asked = body()
    line, context = text_in(asked, "line"), asked.get("context")
    words = console.complete(current_backend().runtime, known_bridge(name), line, context)
    return answer({"completions": words})


@routes.patch("/api/bridges/<name>/config")
def configure(name: str) -> Response:
    patch = body()
    authorise_write()
    backend = current_backend()
    if name not in backend.runtime.network.names():
        known_bridge(name)

    def apply(runtime: Runtime) -> None:
        runtime.apply(runtime.network.patched(name, patch, runtime.fabric.dpids.get(name)))

    backend.change(_changed(name), apply)
    return answer(backend.runtime.network.own_keys(name))


@routes.post("/api/reload")
def reload() -> Response:
    authorise_write()
    return answer({"message": console.reload(current_backend().runtime)})


@routes.post("/api/save")
def save() -> Response:
    authorise_write()
    return answer({"message": console.save(current_backend().runtime)})
