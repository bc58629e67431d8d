"""BPDUs as values, with the fields and flags of 14.4."""

from typing import Literal, NamedTuple

from controller.protocol.vectors import Times, Vector

Kind = Literal["config", "tcn", "rst", "mst"]

TC = 0x01
PROPOSAL = 0x02
ROLE = 0x0C
ROLE_MASTER, ROLE_ALTERNATE, ROLE_ROOT, ROLE_DESIGNATED = 0x00, 0x04, 0x08, 0x0C
ROLE_UNKNOWN = ROLE_MASTER  # the same value, on the common tree
LEARNING = 0x10
FORWARDING = 0x20
AGREEMENT = 0x40
TC_ACK = 0x80
MASTER = 0x80  # the same bit, in an MSTI's flags


class ConfigId(NamedTuple):
    """The MST Configuration Identifier: bridges share a region where theirs are equal."""

    name: bytes
    revision: int
    digest: bytes


class Message(NamedTuple):
    """What a BPDU says about one tree."""

    flags: int
    vector: Vector
    times: Times


class Bpdu(NamedTuple):
    kind: Kind
    cist: Message
    config_id: ConfigId | None = None
    mstis: tuple[Message, ...] = ()  # each MSTI's number is in its regional root's ID
    legacy: bool = False
    unproven: bool = False  # not on the wire: one of our own, come by a way that is not known

    @property
    def signals_change(self) -> bool:
        if self.cist.flags & TC or self.kind == "tcn":
            return True
        return bool(self.mstis) and any(message.flags & TC for message in self.mstis)


TCN = Bpdu("tcn", Message(0, Vector(0, 0, 0, 0, 0, 0), Times()))


class Frame(NamedTuple):
    """A BPDU and how it travels."""

    bpdu: Bpdu
    origin: int | None = None  # a PVST frame's VLAN (0 in a TCN, which names none); else None
    tag: int | None = None

    def as_unproven(self) -> "Frame":
        return self._replace(bpdu=self.bpdu._replace(unproven=True))

    def in_place_of(self, older: "Frame | None") -> "Frame":
        """An acknowledgment is sent only once, so it passes to the BPDU that replaces its own."""
        if older is None or not older.bpdu.kind == self.bpdu.kind == "config":
            return self
        cist = self.bpdu.cist._replace(flags=self.bpdu.cist.flags | older.bpdu.cist.flags & TC_ACK)
        return self._replace(bpdu=self.bpdu._replace(cist=cist))
