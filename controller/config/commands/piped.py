"""Prepares a text for the shell, which takes one line at a time and cannot look ahead."""

import re
from dataclasses import asdict

from controller.config.commands import recognition, transcript
from controller.config.commands.context import Context

_MODE = re.compile(r"\s*(stp|spanning-tree) mode ", re.IGNORECASE)


def piped(text: str) -> tuple[dict[str, object], list[tuple[int, str]]]:
    """The context to start in, and the lines to send, each with its number in the text."""
    origin, typed = recognition.identify(text), text.split("\n")
    lines = [(n + 1, line) for n, line in enumerate(typed) if not transcript.was_not_run(typed, n)]
    context = Context.of_script(origin, skipped=0 if origin.vendor else None)
    if origin.vendor:
        # A switch may save its mode after the lines that depend on it.
        modes = [(number, line) for number, line in lines if _MODE.match(line)]
        lines = [
            (1, f"vendor {origin.vendor}"),
            *((1, line) for line in origin.implied),
            *modes[:1],
            *lines,
        ]
    last = "end" if origin.dialect == "ios" else "return"
    return asdict(context), [*lines, (len(typed), last)]
