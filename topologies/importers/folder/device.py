"""One device of a folder: its configuration, and its saved output."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from controller.config import interfaces
from controller.config.commands import interface_lists, recognition, transcript
from topologies.importers.folder import shown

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

    @cached_property
    def roles(self) -> list[shown.Role]:
        return [role for output in self.outputs.values() for role in shown.roles(output)]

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


def name_in(file: PurePath) -> str:
    """What a file's name says of its device: `sw1` for `sw1-running.cfg` or `sw1/config.txt`."""
    stems = (_KIND_OF_FILE.sub("", part) for part in (file.stem, *reversed(file.parts[:-1])))
    return next(filter(None, stems), file.stem)
