"""One line of the shell: checked whole, then applied whole or not at all."""

from typing import NamedTuple

from controller.config import ConfigError
from controller.config.commands import interpreter
from controller.config.commands.context import Context
from controller.config.commands.draft import Draft
from controller.config.commands.grammar import END, Match
from controller.config.commands.session import NotAPort, Session
from controller.config.commands.views import prompt
from controller.config.errors import InvalidError, quoted
from controller.console import filters
from controller.console.context import from_json, to_json
from controller.console.query import Query, port_names
from controller.console.requests import answer
from controller.console.tables import table
from controller.protocol.vectors import priority_of
from controller.runtime import Runtime
from controller.text import printable


class Reply(NamedTuple):
    output: str
    prompt: str  # empty once the user has left the last view
    context: dict[str, object]
    ok: bool


def execute(runtime: Runtime, bridge: str, line: str, context: object) -> Reply:
    before = from_json(context)
    session = _session(runtime, bridge, from_json(context))
    try:
        if _asks(line):
            lines = _help(session.context, line)
        else:
            command, piped = filters.split(line)
            keep = list if piped is None else filters.parse(piped)
            lines = keep(list(map(printable, _run(runtime, bridge, session, command))))
    except (ConfigError, NotAPort) as error:
        return Reply(f"Error: {error}", prompt(before, bridge), to_json(before), ok=False)
    output = "\n".join(map(printable, lines))
    return Reply(output, prompt(session.context, bridge), to_json(session.context), ok=True)


def complete(runtime: Runtime, bridge: str, line: str, context: object) -> list[tuple[str, str]]:
    """Each word that can come next, with its help. Those in `<>` describe, and are not typed."""
    words = _next_words(from_json(context), line)
    if any(word == "<interfaces>" for word, _ in words):
        typed = line.rpartition(" ")[2].lower()
        for number, name in _session(runtime, bridge, Context()).port_names.items():
            if name.lower().startswith(typed):
                words.append((printable(name), f"Port {number}"))
    return words


def needs_write(line: str, context: object) -> bool:
    return not _asks(line) and interpreter.writes(from_json(context), filters.split(line)[0])


def _session(runtime: Runtime, bridge: str, context: Context) -> Session:
    if bridge not in runtime.fabric.bridges:
        raise ConfigError(f"the controller has no bridge {quoted(bridge)}")
    draft = Draft(runtime.network.defaults, runtime.network.own_keys(bridge))
    running = runtime.fabric.bridges[bridge]

    def root_priority(number: int) -> int | None:
        tree = running.tree(number)
        return priority_of(tree.root_id) if tree and tree.root_port else None

    names = port_names(runtime, bridge)
    return Session(draft, context, True, names, lowest_other_priority=root_priority)


def _asks(line: str) -> bool:
    return line.rstrip().endswith("?") and "#" not in line


def _next_words(context: Context, line: str) -> list[tuple[str, str]]:
    piped = filters.split(line)[1]
    return interpreter.next_words(context, line) if piped is None else filters.next_words(piped)


def _help(context: Context, line: str) -> list[str]:
    if context.skipped is not None:
        return []
    words = _next_words(context, line.rstrip()[:-1])
    if not words:
        raise ConfigError("no command starts like that; '?' alone lists those of this view")
    return table([[f"  {word}", "" if word == END else help] for word, help in words])


def _run(runtime: Runtime, bridge: str, session: Session, line: str) -> list[str]:
    match = interpreter.run(session, line)
    if conflict := session.mode_conflict():
        raise conflict[1]
    if session.draft.own != runtime.network.own_keys(bridge):
        _apply(runtime, bridge, session, match)
    session.notes += [f"Warning: {warning}" for warning in session.warnings]
    entered = session.context.view == "interface" and not session.requests
    if match and entered and "<interfaces>" in match:
        session.notes += Query(runtime, bridge, session, match).absent_ports()
    for name, request in session.requests:
        session.notes += answer(name, Query(runtime, bridge, session, request))
    return session.notes


def _apply(runtime: Runtime, bridge: str, session: Session, match: Match | None) -> None:
    dpid = runtime.fabric.dpids[bridge]
    try:
        runtime.apply(runtime.network.with_bridge(bridge, session.draft.own, dpid))
    except ConfigError as error:
        cause = error.problems[0].cause if isinstance(error, InvalidError) else str(error)
        raise match.error(cause) if match else ConfigError(cause) from None
