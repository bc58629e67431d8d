"""Which configuration counts, where several give one name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from controller.insight.review.findings import listed
from topologies.importers.folder.device import Device, name_in
from topologies.importers.reading import ProjectError


def distinct(found: list[Device], notes: list[str]) -> Iterator[Device]:
    alike = defaultdict(list)
    for device in found:
        alike[device.name.casefold()].append(device)
    taken, files = set(alike), Counter(device.file for device in found)
    for copies in alike.values():
        best, *others = sorted(copies, key=_preference)
        passed_over = []
        for each in (each for each in others if each.configuration != best.configuration):
            name = name_in(each.file)
            if files[each.file] == 1 and name.casefold() not in taken and _is_cloned(each, best):
                notes.append(f"{each.file} says it is {best.name}; it is taken as {name}")
                taken.add(name.casefold())
                yield replace(each, name=name)
            elif each.is_switch:
                _refuse_two_networks(best, each)
                passed_over.append(str(each.file))
        if passed_over:
            notes.append(
                f"{best.name} is taken from {best.file}, and not from {listed(passed_over)}, "
                "where that name is given too"
            )
        yield best


def _preference(device: Device) -> tuple[bool, bool, bool]:
    """The lowest wins."""
    stale = re.search(r"start|saved|backup|\bbak|\bold", str(device.file).casefold())
    return not device.origin.saved, bool(stale), not _is_in_its_own_file(device)


def _is_in_its_own_file(device: Device) -> bool:
    return name_in(device.file).casefold() == device.name.casefold()


def _is_cloned(copy: Device, original: Device) -> bool:
    """Whether it is another device, whose configuration was copied with the name left in."""
    return (
        _is_in_its_own_file(original)
        and original.name.casefold() not in str(copy.file).casefold()
        and (copy.file.suffix, copy.origin.saved) == (original.file.suffix, original.origin.saved)
    )


def _refuse_two_networks(one: Device, other: Device) -> None:
    twins = one.file != other.file and one.file.name == other.file.name
    if twins and _preference(one) == _preference(other):
        raise ProjectError(
            f"{one.name} is configured in both {one.file} and {other.file}; "
            "name a folder that holds one network"
        )
