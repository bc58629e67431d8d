"""The folder's devices, each with its configuration and its saved output."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath

from controller.config import interfaces
from controller.config.commands import interface_lists, recognition, transcript
from controller.config.commands.other_systems import OtherSystem
from controller.insight.review.findings import listed
from topologies.importers.folder import neighbours, shown
from topologies.importers.folder.excerpts import FACTORY_NAMES, Excerpt, excerpts
from topologies.importers.reading import ProjectError, over_limit

_MAX_DEVICES = 2000
_BETWEEN = "---------- the next command:"  # ends a table, and a list
_KIND_OF_FILE = re.compile(r"(?i)[-_. ]*(show|display|running|startup|current|conf|cfg).*")
_INTERFACE = re.compile(r"(?:\S+[#\]])? *int(?:erface)? +(?:ra\w* +)?(\S.{0,200})", re.IGNORECASE)
_SWITCHING = re.compile(
    r"(?m)^(?:\S+[#\]])? *(?:switchport|sw\w* (?:mo|ac|tr)|port (?:link-type|default|access|trunk"
    r"|hybrid|link-mode bridge)|portswitch|vlan batch|stp [a-z]|cluster enable|eth-trunk \d)"
)
_TREE = re.compile(r"(?mi)^(?:\S+[#\]])? *(?:(?:no )?span[a-z-]* |vlan \d|int\w* vlan)")
_ROUTED = re.compile(r"(?m)^ *(?:(?:no )?ip address|port link-mode route|no switchport)")


@dataclass(eq=False)
class Device:
    name: str
    file: PurePath
    configuration: str
    line: int  # how many of the file's come before the configuration
    outputs: dict[PurePath, str] = field(default_factory=dict)  # by file
    other_system: str | None = None
    origin: recognition.Origin = field(default_factory=lambda: recognition.Origin("ios"))

    @cached_property
    def blocks(self) -> dict[str, str]:
        """The lines under each interface, by its name."""
        blocks: defaultdict[str, list[str]] = defaultdict(list)
        names: list[str] = []
        for line in transcript.unpaged(self.configuration).split("\n"):
            if found := _INTERFACE.fullmatch(line.strip()):
                names = self._interfaces(found[1].split())
            elif line.strip() in ("!", "#", "exit", "quit") and not line.startswith(" "):
                names = []
            for name in names:
                blocks[name].append(line)
        return {name: "\n".join(lines) for name, lines in blocks.items()}

    def _interfaces(self, words: list[str]) -> list[str]:
        read = interface_lists.read_ios if self.origin.dialect == "ios" else interface_lists.read
        with suppress(ValueError):
            return read(words)
        return []

    @cached_property
    def is_switch(self) -> bool:
        """Routers save a line of `spanning-tree` too, but every port of theirs is routed."""
        if self.other_system:
            return False
        if self.origin.vendor in ("nxos", "arista") or _SWITCHING.search(self.configuration):
            return True
        ports = [lines for name, lines in self.blocks.items() if interfaces.position(name)]
        routed = [bool(_ROUTED.search(lines)) for lines in ports]
        return bool(_TREE.search(self.configuration)) and not (routed and all(routed))

    def port(self, typed: str) -> str | None:
        """The full name of one of its physical ports or aggregates, however that is shortened."""
        typed = typed.replace(" ", "")
        full = interfaces.full_name(typed, "cisco" if self.origin.dialect == "ios" else None)
        full = re.sub("(?i)^eth?(?=\\d+$)", "Ethernet", full)
        if not interfaces.is_vendor_name(full):
            return None
        known = next((name for name in self.blocks if interfaces.same(name, full)), None)
        # A saved configuration lists every port, but for NX-OS's and EOS's that have no settings.
        lists_all = self.origin.saved and self.origin.vendor not in ("nxos", "arista")
        return known or (full if interfaces.is_known_type(full) and not lists_all else None)


class Devices:
    def __init__(self, texts: Iterable[tuple[PurePath, str]]) -> None:
        self.notes: list[str] = []
        found: list[Device] = []
        outputs, unread = [], []
        for file, text in texts:
            own = list(excerpts(text))
            if len(found) + sum(each.kind != "output" for each in own) > _MAX_DEVICES:
                raise over_limit(_MAX_DEVICES, "configurations")
            configured = [_device(file, each) for each in own if each.kind != "output"]
            said = [each for each in own if each.kind == "output" and _says_something(each.text)]
            only = configured[0] if len(configured) == 1 else None
            outputs += [(file, each, only) for each in said]
            found += configured
            unread += [str(file)] * (not configured and not said)
        self.all = list(self._distinct(found))
        self._named = {device.name.casefold(): device for device in self.all}
        strays = []
        for file, output, beside in outputs:
            prompted = output.device and output.device.casefold() not in FACTORY_NAMES
            owner = self.named(output.device or "") if prompted else None
            if not prompted:
                owner = self.named(beside.name) if beside else self._in_path(file)
            if owner:
                owner.outputs[file] = f"{owner.outputs.get(file, '')}\n{_BETWEEN}\n{output.text}"
            else:
                strays.append(f"{file} ({output.device})" if prompted else str(file))
        if unread:
            self.notes.append(f"no configuration or known output is in {listed(unread)}")
        if strays:
            self.notes.append(
                f"the output in {listed(strays)} is left out, since no prompt or file name ties it "
                "to a configuration here"
            )

    def named(self, name: str) -> Device | None:
        """As a neighbour gives it: maybe with a domain or a serial number, or cut short."""
        name = re.sub(r"\(.*", "", name).casefold()
        labels = name.split(".")
        for count in range(min(len(labels), 8), 0, -1):
            if device := self._named.get(".".join(labels[:count])):
                return device
        longer = [each for key, each in self._named.items() if key.startswith(name)]
        return longer[0] if len(longer) == 1 and len(name) >= 20 else None

    @cached_property
    def mention(self) -> re.Pattern[str]:
        """Finds a device's name in other text."""
        names = "|".join(map(re.escape, sorted(self._named, key=len, reverse=True))) or "(?!)"
        return re.compile(rf"(?<![^\W_])(?:{names})(?![^\W_]|-\d)", re.IGNORECASE)

    def _in_path(self, file: PurePath) -> Device | None:
        for part in reversed(file.parts):
            if names := {name.casefold() for name in self.mention.findall(part)}:
                return self.named(names.pop()) if len(names) == 1 else None
            stem = PurePath(part).stem
            alike = [each for each in self.all if _stem(each.file) == _stem(PurePath(stem))]
            if len(alike) == 1:
                return alike[0]
        return None

    def _distinct(self, found: list[Device]) -> Iterator[Device]:
        alike = defaultdict(list)
        for device in found:
            alike[device.name.casefold()].append(device)
        taken, files = set(alike), Counter(device.file for device in found)
        for name, copies in alike.items():
            best, *others = sorted(copies, key=lambda each: _preference(each, name))
            others = [each for each in others if each.configuration != best.configuration]
            if (
                _stem(best.file).casefold() == name
            ):  # the others may be copies with a name left over
                renamed = [
                    each
                    for each in others
                    if name not in str(each.file).casefold()
                    and (each.file.suffix, each.origin.saved)
                    == (best.file.suffix, best.origin.saved)
                    and files[each.file] == 1
                ]
                for each in renamed:
                    if (stem := _stem(each.file)).casefold() not in taken:
                        self.notes.append(
                            f"{each.file} says it is {best.name}; it is taken as {stem}"
                        )
                        taken.add(stem.casefold())
                        others.remove(each)
                        yield replace(each, name=stem)
            others = [each for each in others if each.is_switch]
            rivals = [each for each in others if _preference(each, name) == _preference(best, name)]
            if apart := [
                each
                for each in rivals
                if best.file != each.file and each.file.name == best.file.name
            ]:
                raise ProjectError(
                    f"{best.name} is configured in both {best.file} and {apart[0].file}; "
                    "name a folder that holds one network"
                )
            if others:
                self.notes.append(
                    f"{best.name} is taken from {best.file}, and not from "
                    f"{listed(str(each.file) for each in others)}, where that name is given too"
                )
            yield best


def _device(file: PurePath, excerpt: Excerpt) -> Device:
    _, hostname, text, line = excerpt
    named = hostname and hostname.casefold() not in FACTORY_NAMES
    device = Device(hostname[:64] if hostname and named else _stem(file), file, text, line)
    try:
        device.origin = recognition.identify(text)
    except OtherSystem as error:
        device.other_system = error.system
    return device


def _stem(file: PurePath) -> str:
    """What a file's name says of its device: `sw1` for `sw1-running.cfg` or `sw1/config.txt`."""
    stems = (_KIND_OF_FILE.sub("", part) for part in (file.stem, *reversed(file.parts[:-1])))
    return next(filter(None, stems), file.stem)


def _preference(device: Device, name: str) -> tuple[bool, bool, bool]:
    path = str(device.file).casefold()
    stale = re.search("start|saved|backup|\\bbak|\\bold", path)
    return not device.origin.saved, bool(stale), _stem(device.file).casefold() != name


def _says_something(output: str) -> bool:
    return bool(neighbours.has_table(output) or shown.address([output]) or shown.roles(output))
