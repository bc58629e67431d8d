"""Spantree's tables, and what it writes in cookies and in a packet's metadata."""

from enum import IntEnum

from controller.openflow.messages import Masked


class Table(IntEnum):
    """Tables 0 and 100 to 119 are ours. Other apps' tables are numbered around them."""

    ENTRY = 0  # BPDUs and probes leave the pipeline; the rest goes on
    LEASE = 100  # marks the packet while the controller is known to be alive
    PORT = 101  # tags untagged frames, and notes the bridge's port
    VLAN = 102  # notes the VLAN's class: VLANs that are treated alike share their flows
    GATE = 103  # the port's state in that class
    SOURCE = 104  # learns the source address, and looks the destination up in ADDRESSES
    DESTINATION = 105  # sends it to the port that was found, if that port may be believed
    FLOOD = 106
    REPORT = 107  # metered copies of BPDUs and probes to the controller
    NOTES = 108  # never reached: each port's neighbours, for a controller that restarts
    ADDRESSES = 109  # written by the switch itself: notes the port where an address was heard
    LEARN = 110  # what to make of a source address, given where it was last heard
    MOVES = 111  # written by the switch itself: marks an address that has just moved


class AppTable(IntEnum):
    """Where a switch that is shared with other apps has further flows of ours."""

    FIRST = 1  # their table 0
    LOWEST = 2  # its flows of priority 0, so that one of ours fits between those and a miss
    DETOUR = 118  # leads a copy of what they flood to our tables
    EXIT = 119  # by port: lets out what they flood by listing ports
    HAND_BACK = 122  # their table 100


# In table 0.
ENTRY_PRIORITY = 1  # everything else enters the other apps' tables, or ours
HIGHEST_APP_PRIORITY = 0xEFEF  # above it, what keeps an app from hearing closed ports
OWN_PRIORITY = 0xF000  # BPDUs and probes
TOP_PRIORITY = 0xFFFF  # the watchdog's, which must get past anyone's stray flows


class Kind(IntEnum):
    FIXED = 0
    VLAN_CLASS = 1
    FORWARDING = 2
    LEARNING = 3
    FOREIGN = 4
    NEIGHBOUR = 5
    REPORT = 7
    SHUT = 8
    DEAF = 9  # keeps a closed port's frames from other apps
    LLDP = 10  # lets these through to them all the same
    REFLECTOR = 11
    EXIT = 12
    ADDRESS = 0x100  # a bit of its own, so that a request can leave these out
    DOUBTFUL = ADDRESS | 1  # it was heard on that port, but frames to it are flooded
    MOVE = ADDRESS | 2


# A cookie is 16 bits of owner, then 16 each of kind, VLAN class and port.
# An address has its ageing time in place of the class.
OWNER = 0x5354 << 48
OWNER_MASK = 0xFFFF << 48
ANY_ADDRESS = OWNER_MASK | 0xFFFE << 32  # doubtful or not
ALL_BUT_ADDRESSES = OWNER_MASK | Kind.ADDRESS << 32
WHOLE_COOKIE = (1 << 64) - 1


def cookie(kind: Kind, vlan_class: int = 0, port: int = 0) -> int:
    return OWNER | kind << 32 | vlan_class << 16 | port


def is_ours(value: int) -> bool:
    return value & OWNER_MASK == OWNER


def read_cookie(value: int) -> tuple[int, int, int]:
    return value >> 32 & 0xFFFF, value >> 16 & 0xFFFF, value & 0xFFFF


# Metadata. A class goes by its highest VLAN.
# The port has 16 bits, of which the top 4 lie apart. So the flows of a release that had only the
# low 12 agree with ours while they are being replaced.
PORT_BITS = 0xF << 48 | 0xFFF
CLASS_SHIFT = 12
CLASS_BITS = 0xFFF << CLASS_SHIFT
LEASED = 1 << 24
LEARN_ONLY = 1 << 25
JUST_MOVED = 1 << 26
CONTROL = 1 << 27
APP_ORIGIN = 1 << 28  # another app's FLOOD, ALL or NORMAL sent it here, or the watchdog
APP_FLOOD = 1 << 29  # FLOOD or ALL: no address is looked up
APP_ALL = 1 << 30  # only so that the app's flow can be read back as it was written
APP_SET = 1 << 31  # it comes from the app's action set, and so by way of table 0
OUT_PORT_SHIFT = 32  # 16 bits: where the destination was learned


def bits(
    *flags: int,
    port: int | None = None,
    vlan_class: int | None = None,
    out_port: int | None = None,
    leased: bool = False,
) -> Masked:
    value = mask = sum(flags) | LEASED * leased
    if port is not None:
        value, mask = value | (port << 36 | port) & PORT_BITS, mask | PORT_BITS
    if vlan_class is not None:
        value, mask = value | vlan_class << CLASS_SHIFT, mask | CLASS_BITS
    if out_port is not None:
        value, mask = value | out_port << OUT_PORT_SHIFT, mask | 0xFFFF << OUT_PORT_SHIFT
    return value, mask
