"""The two frames with which links are tested, besides BPDUs.

A switch's own flows turn an echo request into a report and send it back, so it answers even
without its controller. A report goes to the controller at the first switch that it reaches.
"""

from controller.protocol.codec import MIN_FRAME

ECHO_ADDRESS = bytes.fromhex("035350540001")
REPORT_ADDRESS = bytes.fromhex("035350540002")
NONCE_SIZE = 8
STAMPS = 256
_ETHERTYPE = b"\x88\xb5"  # IEEE's for local experiments


def reflector_address(dpid: int, stamp: int = 0) -> bytes:
    return b"\x06" + (dpid % 0xFFFFFFFB).to_bytes(4, "big") + bytes([stamp])


def stamp_in(report: bytes, dpid: int) -> int | None:
    """None unless that switch reflected it."""
    return report[11] if report[6:11] == reflector_address(dpid)[:5] else None


def echo(dpid: int) -> bytes:
    return (ECHO_ADDRESS + reflector_address(dpid) + _ETHERTYPE).ljust(MIN_FRAME, b"\0")


def challenge(dpid: int, nonce: bytes) -> bytes:
    return (REPORT_ADDRESS + reflector_address(dpid) + _ETHERTYPE + nonce).ljust(MIN_FRAME, b"\0")


def nonce_of(report: bytes) -> bytes:
    return report[14 : 14 + NONCE_SIZE]
