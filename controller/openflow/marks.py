"""Spantree's tables, and what it writes in cookies and in a packet's metadata."""

from enum import IntEnum

from controller.openflow.messages import Masked


class Table(IntEnum):
    """Other apps may use table 0 above `ENTRY_PRIORITY`, and any table that is not listed."""

    ENTRY = 0  # BPDUs and probes leave the pipeline; the rest goes on
    LEASE = 100  # marks the packet while the controller is known to be alive
    PORT = 101  # tags untagged frames, and notes the bridge's port
    VLAN = 102  # notes the VLAN's class: VLANs that are treated alike share their flows
    GATE = 103  # the port's state in that class
    SOURCE = 104  # marks an unknown source
    DESTINATION = 105
    FLOOD = 106
    REPORT = 107  # metered copies to the controller; last, as a meter drops the whole packet
    NOTES = 108  # never reached: each port's neighbours, for a controller that restarts


ENTRY_PRIORITY = 2


class Kind(IntEnum):
    FIXED = 0
    VLAN_CLASS = 1
    FORWARDING = 2
    LEARNING = 3
    FOREIGN = 4
    NEIGHBOUR = 5
    ADDRESS = 6
    REPORT = 7
    SHUT = 8


# A cookie is 16 bits of owner, then 16 each of kind, VLAN class and port.
OWNER = 0x5354 << 48
OWNER_MASK = 0xFFFF << 48
KIND_MASK = OWNER_MASK | 0xFFFF << 32
WHOLE_COOKIE = (1 << 64) - 1


def cookie(kind: Kind, vlan_class: int = 0, port: int = 0) -> int:
    return OWNER | kind << 32 | vlan_class << 16 | port


def read_cookie(value: int) -> tuple[int, int, int]:
    return value >> 32 & 0xFFFF, value >> 16 & 0xFFFF, value & 0xFFFF


# Metadata. A class goes by its highest VLAN; a VLAN that leaves any port untagged is a class
# alone, so a report whose tag is gone still tells its VLAN.
PORT_BITS = 0xFFF
CLASS_SHIFT = 12
CLASS_BITS = 0xFFF << CLASS_SHIFT
LEASED = 1 << 24
LEARN_ONLY = 1 << 25
UNKNOWN_SOURCE = 1 << 26
CONTROL = 1 << 27
EPOCH_SHIFT = 32
EPOCH_BITS = 0xFFFF << EPOCH_SHIFT


def bits(
    *flags: int, port: int | None = None, vlan_class: int | None = None, leased: bool = False
) -> Masked:
    value = mask = sum(flags) | LEASED * leased
    if port is not None:
        value, mask = value | port, mask | PORT_BITS
    if vlan_class is not None:
        value, mask = value | vlan_class << CLASS_SHIFT, mask | CLASS_BITS
    return value, mask
