"""Runs one line, as typed or pasted, in a session."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache

from controller.config.commands import (
    cisco_table,
    gateways,
    ports,
    region,
    relatives,
    table,
    transcript,
    unknown,
)
from controller.config.commands.arguments import ARGUMENTS, IOS_ARGUMENTS, TOPICS
from controller.config.commands.context import Context, View
from controller.config.commands.grammar import CommandError, Grammar, Match, Mismatch, split
from controller.config.commands.recognition import Dialect
from controller.config.commands.session import NotAPort, Session
from controller.config.commands.transcript import MAX_LINE, Line, views_from
from controller.config.vendors import VENDORS, is_like_ios

_ENTRANCES: dict[Dialect, dict[View, str]] = {
    "vrp": {
        "system": "system-view",
        "interface": "interface NAME",
        "region": "stp region-configuration",
    },
    "ios": {
        "system": "configure terminal",
        "interface": "interface NAME",
        "region": "spanning-tree mst configuration",
    },
}
_OF_A_PROCESS = re.compile(r"(undo )?(stp|region-|revision-|instance|active|vlan-mapping)", re.I)


@cache
def _grammar(dialect: Dialect, view: View, vendor: str | None = None) -> Grammar:
    commands, arguments = (cisco_table, IOS_ARGUMENTS) if dialect == "ios" else (table, ARGUMENTS)
    own = relatives.VIEWS.get(vendor or "", {}).get(view, ()) if dialect == "ios" else ()
    return Grammar((*commands.VIEWS.get(view, ()), *own, *commands.ANYWHERE), arguments, TOPICS)


def _dialect_of(vendor: str | None) -> Dialect:
    return "ios" if is_like_ios(vendor) else "vrp"


def _dialects(context: Context) -> list[Dialect]:
    """People mix dialects, but no switch saves a mixture."""
    both: list[Dialect] = ["ios", "vrp"] if context.dialect == "ios" else ["vrp", "ios"]
    return both[:1] if context.saved else both


def run(session: Session, typed: str) -> Match | None:
    """Gives what matched, or None for a line that is empty or skipped."""
    context = session.context
    context.dialect = context.dialect or _dialect_of(session.vendor)
    activates = context.activates_on_leaving
    line = transcript.read(context, typed)
    if line.text and line.device:
        session.follow_device(transcript.device_name(line.device))
    match = None if not line.text or _is_idle(session, line) else _execute(session, line)
    if activates and context.region is not None and context.view != "region":
        region.put_into_force(session)
    if session.lenient:
        ports.drop_members_settings(session)
    return match


def _is_idle(session: Session, line: Line) -> bool:
    """Whether the line belongs to an MSTP process, or to the block of another subject."""
    context = session.context
    if context.view == "process" and (line.indented or not context.saved):
        return bool(_OF_A_PROCESS.match(line.text))
    if context.passing != "block":
        return False
    if not line.indented or line.text.startswith("sysname "):
        context.passing = None
        return False
    if line.text.startswith(("stp ", "spanning-tree ")):
        session.warn("this line is idle, since it is indented under another subject")
    context.skipped = (context.skipped or 0) + 1
    return True


def _execute(session: Session, line: Line) -> Match | None:
    context = session.context
    gateways.note(session, line.text)
    try:
        whole = context.saved and context.dialect == "ios" and not line.indented
        dialect, context.view, match = _parse(line, _dialects(context), session.vendor, whole=whole)
    except Mismatch as error:
        unknown.judge(session, line, error)
        return None
    if not match.command.pattern.startswith(("display", "[do] show", "check")):
        context.dialect = dialect
        context.passing = None
    try:
        match.command.action(session, match)
    except NotAPort as error:
        return _outside_a_port(session, match, error)
    return match


def _outside_a_port(session: Session, match: Match, error: NotAPort) -> Match | None:
    """An interface such as LoopBack0 has no such command, so the system view gets it."""
    context = session.context
    if context.skipped is not None and "stp" not in match:
        context.skipped += 1
        return None
    if context.saved:
        session.warn("Spantree lacks spanning tree on an interface that is no switch port")
        return None
    if context.view == "interface":
        with suppress(Mismatch):
            match = _grammar(context.dialect or "vrp", "system").match(match.line, session.vendor)
            context.view = "system"
    if context.view != "system" or "stp" not in match:
        raise match.error(str(error), "<interfaces>", "stp", "spanning-tree") from None
    match.command.action(session, match)
    return match


def writes(context: Context, typed: str) -> bool:
    """Whether running the line could change anything but the context, on any vendor's bridge."""
    if context.saved or (context.region is not None and (context.dialect != "vrp" or context.vrp8)):
        return True
    for vendor in VENDORS:
        trial = replace(context, dialect=context.dialect or _dialect_of(vendor))
        with suppress(CommandError):
            line = transcript.read(trial, typed)
            if line.text and _parse(line, _dialects(trial), vendor)[2].command.writes:
                return True
    return False


def next_words(context: Context, typed: str) -> list[tuple[str, str]]:
    found = (
        _grammar(dialect, view).next_words(typed[:MAX_LINE])
        for dialect in _dialects(context)
        for view in views_from(context.view)
    )
    return next(filter(None, found), [])


def _parse(
    line: Line, dialects: list[Dialect], vendor: str | None, *, whole: bool = False
) -> tuple[Dialect, View, Match]:
    """`whole`: it is no half-typed command of an inner view, so it may be an outer view's."""
    errors: list[tuple[Grammar, Mismatch]] = []
    length = len(split(line.text))
    for dialect in dialects:
        for view in line.views:
            grammar = _grammar(dialect, view, vendor if vendor in relatives.VIEWS else None)
            try:
                return dialect, view, grammar.match(line.text, vendor)
            except Mismatch as error:
                if error.progress >= length and error.close and not whole:
                    raise  # plainly meant for this view, so not to be tried as another's
                errors.append((grammar, error))
    best = max((error for _, error in errors), key=lambda error: (error.progress, error.close))
    for dialect in dialects:
        for view, entrance in _ENTRANCES[dialect].items():
            try:
                match = _grammar(dialect, view).match(line.text, vendor)
            except Mismatch:
                continue
            word = split(line.text)[min(best.progress, length - 1)]
            cause = f"this command belongs in the {view} view; first give '{entrance}'"
            raise Mismatch(cause, line.text, word, best.progress, close=not match.command.partial)
    best.slip = next(
        filter(None, (grammar.slip(line.text, error) for grammar, error in errors)), None
    )
    raise best
