"""Gathers a folder's configurations and output by device."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import PurePath

from controller.config.commands import recognition
from controller.config.commands.other_systems import OtherSystem
from controller.insight.review.findings import listed
from topologies.importers.folder import copies, neighbours, shown
from topologies.importers.folder.device import Device, name_in
from topologies.importers.folder.excerpts import FACTORY_NAMES, Excerpt, excerpts
from topologies.importers.reading import over_limit

_MAX_DEVICES = 2000
_BETWEEN = "---------- the next command:"  # ends a table, and a list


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
        self.all = list(copies.distinct(found, self.notes))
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
            alike = [each for each in self.all if name_in(each.file) == name_in(PurePath(stem))]
            if len(alike) == 1:
                return alike[0]
        return None


def _device(file: PurePath, excerpt: Excerpt) -> Device:
    _, hostname, text, line = excerpt
    named = hostname and hostname.casefold() not in FACTORY_NAMES
    device = Device(hostname[:64] if hostname and named else name_in(file), file, text, line)
    try:
        device.origin = recognition.identify(text)
    except OtherSystem as error:
        device.other_system = error.system
    return device


def _says_something(output: str) -> bool:
    return bool(neighbours.has_table(output) or shown.address([output]) or shown.roles(output))
