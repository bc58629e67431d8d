"""The ports where a bridge has been heard that this controller does not run.

Such a bridge may then be silent for ever, so the mark does not age. It goes with the port's
carrier, or when the bridges that were heard turn out to be ours, as after a partition.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from controller.fabric.model import End
from controller.protocol.bpdu import Frame
from controller.protocol.vectors import MAC_MASK


class Speaker(NamedTuple):
    """The port that sent a BPDU."""

    address: int  # of its bridge
    port: int


_UNKNOWN = Speaker(-1, 0)
_MOST_SPEAKERS = 16


def _speaker(frame: Frame) -> Speaker | None:
    """A TCN names no sender, and a PVST BPDU may have passed through other bridges."""
    vector = frame.bpdu.cist.vector
    is_named = frame.origin is None and frame.bpdu.kind != "tcn"
    return Speaker(vector.bridge & MAC_MASK, vector.port) if is_named else None


class Foreigners:
    def __init__(self) -> None:
        self._heard: dict[End, list[Speaker]] = {}  # the latest comes last
        self._heard_earlier: dict[End, list[Speaker]] = {}  # on its link, until it lost its carrier

    def __contains__(self, end: End) -> bool:
        return end in self._heard

    def __len__(self) -> int:
        return len(self._heard)

    def inherit(self, end: End, *, foreign: bool, once_foreign: bool) -> None:
        """An earlier controller marked the port, and did not say for whom."""
        if foreign:
            self._add(end, [_UNKNOWN])
        if once_foreign and end.segment:
            self._heard_earlier[end] = [_UNKNOWN]

    def is_once_foreign(self, end: End) -> bool:
        """Whether the port is foreign, or was on this link before it last lost its carrier."""
        return end in self._heard or end in self._heard_earlier

    def hear(self, end: End, frame: Frame) -> None:
        speaker = _speaker(frame)
        self._add(end, [speaker] if speaker else [])

    def _add(self, end: End, speakers: Iterable[Speaker]) -> None:
        heard = self._heard.setdefault(end, [])
        for speaker in speakers:
            if speaker in heard:
                heard.remove(speaker)
            heard.append(speaker)
        if len(heard) > _MOST_SPEAKERS:
            heard[: 1 - _MOST_SPEAKERS] = [_UNKNOWN]

    def discard(self, end: End) -> list[Speaker]:
        return self._heard.pop(end, [])

    def lose_carrier(self, end: End) -> None:
        if (heard := self.discard(end)) and end.segment:
            self._heard_earlier[end] = heard

    def leave_link(self, end: End) -> None:
        self._heard_earlier.pop(end, None)

    def is_stranger(self, frame: Frame, link: Collection[End]) -> bool:
        """Whether this BPDU is surely from a bridge that was never heard on the link.

        A switch of ours that has not connected is no stranger: another controller may speak for it.
        """
        known = {
            speaker
            for end in link
            for speaker in (*self._heard.get(end, ()), *self._heard_earlier.get(end, ()))
        }
        absent = {end.switch.bridge.settings.mac for end in link if end.switch.absent}
        if (speaker := _speaker(frame)) is None:
            return not (known or absent)
        return known.isdisjoint((speaker, _UNKNOWN)) and speaker.address not in absent

    def only_of(self, addresses: Collection[int]) -> list[End]:
        """The ports where none but these bridges have been heard."""
        return [
            end
            for end, heard in self._heard.items()
            if heard and all(speaker.address in addresses for speaker in heard)
        ]

    def hear_different_bridges(self, first: End, second: End) -> bool:
        """On one link, two ports would hear the same speakers."""
        one, other = self._heard.get(first), self._heard.get(second)
        if not one or not other or _UNKNOWN in (one[-1], other[-1]):
            return False
        return one[-1] not in other and other[-1] not in one
