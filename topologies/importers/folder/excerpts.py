"""Cuts a file into configurations and output. A terminal's log may hold several switches'."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from controller.config.commands import other_systems, transcript

FACTORY_NAMES = ("switch", "router", "huawei", "h3c", "quidway", "localhost")

_PROMPT = re.compile(
    r"\s*(?:<([\w.-]+)>|\[[~*]?([\w./:-]+)\]|([A-Za-z][\w.-]*)(\([\w-]+\))?[#>]) *"
)
_ASKS = re.compile(r"(?:do +)?(?:sh|sho|show|dis[play]*) +(.*)", re.IGNORECASE)
# As `show tech-support`, `display diagnostic-information` and collecting scripts head their parts.
_HEADING = re.compile(
    r"(?:[-=*#]{3,40} *(?=.{1,80}[-=*#]{3})(?:([\w.-]{1,64})[:#>] *)?|`|[!#] ?Command: *)"
    r"((?:show|display) [^`=*#]{1,80})"
)
_WHOLE = re.compile(
    r"(?:ru|star|cu|sa|conf)[\w-]*(?: all| brief| full)?(?: *\| *no-more)?[ -]*", re.I
)
# These print no setting, so one ends their output even where no prompt does.
_LISTING = re.compile(r"cdp|lldp|sp|stp (?!reg)|vl|int|ip |eth|mac", re.IGNORECASE)
_END = re.compile(r"(?:end|return)\s*")
_HOSTNAME = re.compile(
    r"^(?:\S+[#\]] ?)?(?:host| ?hostname| ?sysname|switchname) +\"?([^\s\"]+)\"? *$", re.MULTILINE
)
_SETTING = re.compile(
    r"^(?:\S+[#\]])? *(?:int(?:erface)? +[A-Za-z\d][A-Za-z-]* ?\d[\d/.:]*|stp [a-z].*"
    r"|spanning-tree [a-z].*|vlan (?:batch )?\d[\d, to-]*) *$",
    re.MULTILINE,
)


class Excerpt(NamedTuple):
    kind: Literal["configuration", "output"]
    device: str | None  # as its host name, or a prompt, says
    text: str
    line: int = 0  # how many of the file's come before it


class _Part(NamedTuple):
    """What one command printed, or what stands between such parts."""

    device: str | None
    command: str | None
    start: int
    lines: list[str]

    def is_saved(self) -> bool:
        return bool(self.command and _WHOLE.fullmatch(self.command))


def excerpts(text: str) -> Iterator[Excerpt]:
    parts = list(_parts(text.split("\n")))
    for part in parts:
        if not part.is_saved():
            output = transcript.unpaged("\n".join(part.lines))
            yield Excerpt("output", part.device, output)
    # Of a switch's saved configurations the last counts, and then what was typed after it.
    saved: dict[str | None, list[_Part]] = {}
    typed = []
    for part in parts:
        if part.is_saved() and _is_configuration("\n".join(part.lines)):
            older = saved.get(part.device)
            if not older or not re.match("star|sa", part.command or "", re.IGNORECASE):
                saved[part.device] = [part]
        elif part.command is None and part.device in saved:
            saved[part.device].append(part)
        elif part.command is None:
            typed.append(part)
    for device, own in saved.items():
        whole = _joined(own)
        yield Excerpt("configuration", hostname(whole) or device, whole, own[0].start)
    for device, own in _by_switch(typed).items():
        if device in saved or (saved and not device):
            continue  # what was typed before the saving is in it
        pieces = _each_saved(_joined(own))
        # A prompt that comes after a `hostname` line tells whether that line was really given.
        prompted = device and len(pieces) == 1 and not hostname("\n".join(own[-1].lines))
        for line, whole in pieces:
            if _is_configuration(whole):
                name = device if prompted else hostname(whole) or device
                yield Excerpt("configuration", name, whole, own[0].start + line)


def _by_switch(parts: list[_Part]) -> dict[str | None, list[_Part]]:
    """What is typed before a switch has a name belongs to the one that the next prompt names."""
    found: dict[str | None, list[_Part]] = {}
    unnamed: list[_Part] = []
    for part in parts:
        unnamed.append(part)
        if part.device and part.device.casefold() not in FACTORY_NAMES:
            found.setdefault(part.device, []).extend(unnamed)
            unnamed = []
    return found | {None: unnamed}


def hostname(text: str) -> str | None:
    names = _HOSTNAME.findall(text)
    return names[-1] if names else None


def _is_configuration(text: str) -> bool:
    return bool(_HOSTNAME.search(text) or _SETTING.search(text) or other_systems.named_system(text))


def _parts(lines: list[str]) -> Iterator[_Part]:
    part = _Part(None, None, 0, [])
    for index, line in enumerate(lines):
        device, command = part.device, None
        if prompt := _PROMPT.match(line):
            device = prompt[1] or prompt[3] or transcript.device_name(prompt[2])
            device = part.device if _is_same(part.device, device, prompt[2]) else device
            command = _ASKS.match(line, prompt.end())
        elif heading := _HEADING.match(line):
            device, command = heading[1] or device, _ASKS.match(heading[2])
            if part.is_saved() and command and _WHOLE.fullmatch(command[1].strip()):
                command = None  # NX-OS and EOS repeat the command in what they print
        resumes = _LISTING.match(part.command or "") and _SETTING.fullmatch(line)
        if command or resumes or (prompt and (part.command or device != part.device)):
            yield part
            part = _Part(device, command[1].strip() if command else None, index, [])
        part.lines.append("" if command and prompt else line)
    yield part


def _is_same(known: str | None, name: str, with_view: str | None) -> bool:
    """VRP adds the view to a prompt, and IOS cuts a long name short in configuration mode."""
    if known and with_view:
        return name.startswith(f"{known}-") and name[len(known) + 1 :][:1].islower()
    return bool(known and len(name) >= 20 and known.startswith(name))


def _joined(parts: list[_Part]) -> str:
    """With empty lines for what lies between, so that a line's place can be told."""
    lines: list[str] = []
    for part in parts:
        lines += [""] * (part.start - parts[0].start - len(lines)) + _to_its_end(part)
    return "\n".join(lines)


def _to_its_end(part: _Part) -> list[str]:
    """Without output that was pasted after a saved configuration, with no command between."""
    ends = [index for index, line in enumerate(part.lines) if _END.fullmatch(line)]
    if ends and not _SETTING.search("\n".join(part.lines[ends[-1] :])):
        return part.lines[: ends[-1] + 1]
    return part.lines


def _each_saved(whole: str) -> list[tuple[int, str]]:
    """Several saved configurations may follow each other in one file."""
    pieces, at, line = [], 0, 0
    for end in re.finditer(r"(?m)^(?:end|return) *$|\Z", whole):
        pieces.append((line, whole[at : end.end()]))
        at, line = end.end(), line + pieces[-1][1].count("\n")
    named = [(line, piece) for line, piece in pieces if hostname(piece)]
    return named if len({hostname(piece) for _, piece in named}) > 1 else [(0, whole)]
