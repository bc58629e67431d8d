"""The routes that change nothing, and so need no token."""

from functools import cache
from importlib.resources import files

import yaml
from flask import Blueprint, Response, request

from controller.api import answers, metrics
from controller.api.backend import current_backend
from controller.api.guard import has_token
from controller.api.routes.exchange import (
    answer,
    as_number,
    known_bridge,
    looking_up,
    number,
    word,
)
from controller.config.files import without_secrets
from controller.insight.explain import explain_port, explain_root
from controller.insight.snapshot import last_bpdus, snapshot

routes = Blueprint("reading", __name__)

DEFAULT_EVENTS = 200


@routes.get("/api/status")
def status() -> Response:
    return answer(answers.status(current_backend()))


@routes.get("/api/state")
def state() -> Response:
    backend = current_backend()
    if name := request.args.get("bridge"):
        return answer(snapshot(backend.runtime.fabric, [known_bridge(name)]))
    return answer(backend.state())


@routes.get("/api/events")
def events() -> Response:
    return answer({"events": current_backend().events(number("limit") or DEFAULT_EVENTS)})


@routes.get("/api/explain")
def explain() -> Response:
    runtime, interface = current_backend().runtime, request.args.get("interface")
    fabric = runtime.fabric
    bridge, port, tree = known_bridge(word("bridge")), number("port"), number("tree")
    with looking_up():
        if interface:
            port = runtime.locate(f"{bridge}:{interface}")[1]
        if port is None:
            sentences = explain_root(fabric, bridge, tree)
        else:
            sentences = explain_port(fabric, bridge, port, tree)
    return answer({"sentences": sentences + runtime.databases.origins(fabric.switch(bridge), port)})


@routes.get("/api/ovsdb")
def ovsdb() -> Response:
    return answer({"dpids": current_backend().runtime.databases.dpids})


@routes.get("/api/bpdus")
def bpdus() -> Response:
    fabric = current_backend().runtime.fabric
    bridge, port = known_bridge(word("bridge")), as_number("port", word("port"))
    with looking_up():
        return answer(last_bpdus(fabric, bridge, port, number("tree")))


@routes.get("/api/path")
def path() -> Response:
    runtime = current_backend().runtime
    with looking_up():
        return answer(answers.path(runtime, word("from"), word("to"), number("vlan")))


@routes.get("/api/config")
def config() -> Response:
    document = current_backend().runtime.network.document
    return answer(document if has_token() else without_secrets(document))


@routes.get("/metrics")
def prometheus() -> Response:
    backend = current_backend()
    return Response(backend.metrics.render(backend.state()), content_type=metrics.CONTENT_TYPE)


@routes.get("/api/openapi.json")
def openapi() -> Response:
    return answer(_description())


@cache
def _description() -> object:
    text = files("controller.api").joinpath("openapi.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
