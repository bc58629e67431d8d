"""The functions of the framework that Spantree wraps or replaces.

Ryu has no way for one app to stand between the switches and the others, so a few of its functions
are wrapped. os-ken has the same ones. Each wrapper only passes the call on to our own code.

The framework's private data is used elsewhere too. `channels.py` looks at a connection's queue. In
`apps/proxy/`, `launch.py` and `stp_library.py` edit the launcher's lists of apps and contexts,
`roster.py` reads each app's handlers, and `relay.py` puts events in their queues. And
`topologies/ryu_shim.py` mends Ryu's imports for today's Python.
"""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from controller.framework.binding import (
    app_manager,
    channels,
    framework_app,
    ofp_event,
    ofproto_parser,
)

# The app that this green thread belongs to, and the event that it is handling.
handling: ContextVar[tuple[Any, Any]] = ContextVar("handling", default=(None, None))

send_unseen: Callable[..., Any] = channels.Datapath.send


def before_apps_start(prepare: Callable[[Any], None]) -> None:
    """`create_contexts` runs when all apps are loaded, in whatever order, and none is started."""
    manager = app_manager.AppManager.get_instance()

    def create_contexts() -> Any:
        prepare(manager)
        return app_manager.AppManager.create_contexts(manager)

    manager.create_contexts = create_contexts


def listen_with(server: Callable[..., Any]) -> None:
    channels.StreamServer = server


def greet_in_plain_text() -> None:
    """Mininet tries a controller with telnet, and so may get the hello as a command's output.

    It crashes on an ID that is not UTF-8, and hangs on a byte of 1, which it takes for a mark.
    """

    def serve(datapath: Any) -> None:
        datapath.xid = ord(" ")  # the framework starts at random, and adds 1
        plain_serve(datapath)

    plain_serve = channels.Datapath.serve
    channels.Datapath.serve = serve


def read_first(receive: Callable[[Any, int, int, bytes], list[bytes]]) -> None:
    """`receive` gets each message's datapath, type, ID and bytes, and returns those to parse."""

    def parse(datapath: Any, version: int, kind: int, _length: int, xid: int, data: Any) -> Any:
        message = None
        for each in receive(datapath, kind, xid, bytes(data)):
            if message:  # the framework takes only one
                event = ofp_event.ofp_msg_to_ev(message)
                datapath.ofp_brick.send_event_to_observers(event, datapath.state)
            message = plain_parse(datapath, version, kind, len(each), xid, bytearray(each))
        return message

    plain_parse = ofproto_parser.msg
    ofproto_parser.msg = parse


def dispatch_with(dispatch: Callable[[Any, Any], None]) -> None:
    """`dispatch` gets each OpenFlow event and the switch's state, in place of the apps."""
    app_manager.lookup_service_brick(ofp_event.NAME).send_event_to_observers = dispatch


def send_with(send: Callable[[Any, bytes], None]) -> None:
    """`send` gets each datapath and an app's bytes for it, and can ask `handling` why."""

    def send_bytes(datapath: Any, buf: Any, close_socket: bool = False) -> Any:
        if close_socket:
            return send_unseen(datapath, buf, close_socket)
        send(datapath, bytes(buf))
        return datapath.send_q is not None

    def get_handlers(app: Any, event: Any, state: Any = None) -> Any:
        handling.set((app, event))
        return plain_get_handlers(app, event, state)

    plain_get_handlers = framework_app.get_handlers
    framework_app.get_handlers = get_handlers
    channels.Datapath.send = send_bytes


def report_failures(failed: Callable[[Any, BaseException], None]) -> None:
    """`failed` gets each app whose handler has raised, and the error. The framework logs it."""

    def notice(record: logging.LogRecord) -> bool:
        if record.exc_info and (error := record.exc_info[1]):
            failed(handling.get()[0], error)
        return True

    app_manager.LOG.addFilter(notice)
