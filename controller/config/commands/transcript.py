"""Finds the command in a line copied from a terminal or a saved configuration.

Around the commands are prompts, paging, comments, banners and the device's own output.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from controller.config import interfaces
from controller.config.commands.context import Context, View
from controller.config.commands.grammar import CommandError, Word
from controller.config.decoding import tidy

MAX_LINE = 16384  # a modulo mapping's VLANs fit on one line

_PAGER = re.compile(r"-{2,4} ?More ?-{2,4}|\x1b\[[0-9;]*[A-Za-z]|\[[0-9]{1,3}D(?![\w\]])|\x08")
_PAGED = re.compile(r"(?<=More ----)\[[0-9]{1,3}D *\[[0-9]{1,3}D")
_VRP_PROMPT = re.compile(r"<([^<>]*)>|\[[~*]?([^\[\]]*)\]")
_IOS_PROMPT = re.compile(r"([A-Za-z][\w.-]*)(?:\(([\w-]+)\)#|[#>])")
_COMMENT = re.compile(r'("[^"]*")|(?:^!|(?:^|\s)(?:#|//|!\s)).*')
_SUBINTERFACE = re.compile(
    r"^(interface .*[0-9]) +(?:mode l2|point-to-point|p2m?p|multipoint|type \w+)$"
)
_BANNER = re.compile(r"(?:banner|header) [a-z-]+ (?:information )?(\^C|[^\w\s])(.*)", re.I)
_BODIES = {"@": re.compile(r"macro name \S+$"), "EOF": re.compile(r"banner (login|motd)$")}
_PROSE = re.compile(r"(?=(?:\S+ +){5})\D*\b(?:the|when|to|as)\b\D*$|Use with")
_ASKS = re.compile(r"(?:do )?(?:dis[play]*|sh|sho|show|check|ping|trace\w*) |.*\?$", re.I)
_REFUSAL = re.compile(r"\s*(?:\^\s*$|Error: |% ?(?:Invalid|Incomplete|Ambiguous|Unrecognized))")
_IOS_VIEWS: dict[str, View] = {
    "config": "system",
    "config-if": "interface",
    "config-if-range": "interface",
    "config-mst": "region",
}


class Line(NamedTuple):
    text: str  # empty where there is no command
    views: list[View]  # to try it in
    indented: bool = False
    device: str | None = None  # as a pasted prompt names it


def views_from(view: View) -> list[View]:
    """As on a switch, a view within the system view passes on what it does not know."""
    return [view] if view in ("user", "system") else [view, "system"]


def read(context: Context, typed: str) -> Line:
    if len(typed) > MAX_LINE:
        raise CommandError(f"a line is limited to {MAX_LINE} characters", typed[:40], Word("", 40))
    whole = " ".join(tidy(typed).replace("\t", " ").replace("\0", "").split("\n"))
    plain = unpaged(whole)
    line = _without_prompt(context, plain.strip())
    if _in_banner(context, line.text):
        return Line("", line.views)
    indented = plain == whole and whole.startswith(" ")
    separator = line.text in ("#", "!") and not (indented and context.passing == "block")
    if line.device is not None or separator:
        context.passing = None
    if line.text == "#" and context.view != "user" and context.dialect != "ios":
        context.view = "system"
    if separator and context.script and (line.text == "#" or context.saved):
        context.skipped = context.skipped or 0  # only saved configurations have separators
    text = _SUBINTERFACE.sub(r"\1", _COMMENT.sub(r"\1", line.text).strip())
    if context.passing == "message" and text and not _PROSE.match(text):
        context.passing = None
    if text.startswith("%") and context.script and context.passing is None:
        context.passing = "message"
    if context.passing == "message" or (context.passing == "output" and not text[:1].islower()):
        text = ""
    elif _ASKS.match(text) and (line.device is not None or context.skipped is not None):
        context.passing = "output" if line.device is not None else "answer"
        text = "" if line.device is not None and text.endswith("?") else text
    return line._replace(text=text, indented=indented)


def unpaged(text: str) -> str:
    return _PAGER.sub("", _PAGED.sub("", text))


def was_not_run(lines: Sequence[str], index: int) -> bool:
    """Whether the line has a prompt, and the device refused it or a Tab completed its last word."""
    line, following = _prompted(lines, index)
    completed = following.startswith(line) and re.match("[a-z-]{2}", following[len(line) - 1 :])
    return bool(line and (completed or _REFUSAL.match(following)))


def was_typed_again(lines: Sequence[str], index: int) -> bool:
    """Whether the next line repeats its prompt and all but its last word, as after a Tab."""
    line, following = _prompted(lines, index)
    return " " in line and following.startswith(line[: line.rindex(" ") + 1])


def _prompted(lines: Sequence[str], index: int) -> tuple[str, str]:
    """The line if it has a prompt, and the next one."""
    line = lines[index].strip()
    prompted = index + 1 < len(lines) and (_VRP_PROMPT.match(line) or _IOS_PROMPT.match(line))
    return (line, lines[index + 1].strip()) if prompted else ("", "")


def _in_banner(context: Context, text: str) -> bool:
    if context.banner:
        context.banner = None if context.banner in text else context.banner
        return True
    if context.skipped is None:
        return False
    context.banner = next((end for end, start in _BODIES.items() if start.match(text)), None)
    if found := _BANNER.match(text):
        context.banner = None if found[1] in found[2] else found[1]
    elif not context.banner:
        return False
    context.skipped += 1
    return True


def _without_prompt(context: Context, text: str) -> Line:
    """A pasted prompt says which view its line was typed in."""
    if context.banner:
        return Line(text, [])
    if found := _VRP_PROMPT.match(text):
        text = text[found.end() :].strip()
        if found[2] is None:
            return Line(text, views_from(context.view), device=found[1])
        return Line(text, _follow_prompt(context, found[2]), device=found[2])
    if (found := _IOS_PROMPT.match(text)) and (context.dialect == "ios" or not context.saved):
        if found[2]:
            context.dialect, view = "ios", _IOS_VIEWS.get(found[2].lower(), "system")
            context.view = view if view != "interface" or context.interfaces else "system"
        # Among VRP's lines, `word#word` may be a password, so it names no device.
        device = found[1] if context.dialect == "ios" else ""
        return Line(text[found.end() :].strip(), views_from(context.view), device=device)
    return Line(text, views_from(context.view))


def _follow_prompt(context: Context, prompt: str) -> list[View]:
    endings = (prompt[dash.end() :] for dash in re.finditer("-", prompt[:100]))
    named = (interfaces.full_name(ending) for ending in endings if interfaces.is_known_type(ending))
    if "-mst-process-" in prompt.lower():
        context.view = "process"
    elif prompt.lower().endswith("-mst-region"):
        context.view = "region"
    elif name := next(named, None):
        context.view, context.interfaces = "interface", [name]
    elif context.view in ("user", "process"):
        context.view = "system"
    elif "-" not in prompt or prompt == context.sysname:
        return ["system", context.view]
    return views_from(context.view)


def device_name(prompt: str) -> str:
    """Without the view, as far as that is one of ours."""
    for dash in re.finditer("-", prompt[:100]):
        ending = prompt[dash.end() :]
        if interfaces.is_known_type(ending) or re.match(
            "mst-|vlan|port-group|if-range", ending, re.I
        ):
            return prompt[: dash.start()]
    return prompt


def same_device(known: str, prompt: str) -> bool:
    """A prompt adds its view after a dash, and IOS cuts a long name short."""
    short, long = sorted((known, prompt), key=len)
    return long == short or long.startswith(short if len(short) >= 15 else f"{short}-")
