"""The probes: the frames with which links are tested, besides BPDUs.

An *echo* asks whether a link works. The far switch's own flows send it back, so a switch answers
even without its controller. A *challenge* carries a random number across a link that is not yet
believed. Challenges and echo replies go to the controller at the first switch that they reach.
"""

import struct

from controller.protocol.codec import MIN_FRAME

ECHO_ADDRESS = bytes.fromhex("035350540001")
REPLY_ADDRESS = bytes.fromhex("035350540002")
NONCE_SIZE = 8
STAMPS = 256
_ETHERTYPE = b"\x88\xb5"  # IEEE's for local experiments
_ECHO = struct.Struct(f"!{NONCE_SIZE}xH8sd")  # no nonce; the inquiry, the sender, the time


def reflector_address(dpid: int, stamp: int = 0) -> bytes:
    return b"\x06" + (dpid % 0xFFFFFFFB).to_bytes(4, "big") + bytes([stamp])


def is_reflected_by(reply: bytes, dpid: int) -> bool:
    return reply[6:11] == reflector_address(dpid)[:5]


def _sender(dpid: int, port: int | None) -> bytes:
    return reflector_address(dpid) + (b"" if port is None else port.to_bytes(2, "big"))


def echo(dpid: int, port: int, inquiry: int = 0, sent_at: float = 0.0) -> bytes:
    body = _ECHO.pack(inquiry, _sender(dpid, port), sent_at)
    return (ECHO_ADDRESS + reflector_address(dpid) + _ETHERTYPE + body).ljust(MIN_FRAME, b"\0")


def inquiry_of(reply: bytes) -> int:
    return int.from_bytes(reply[14 + NONCE_SIZE : 16 + NONCE_SIZE], "big")


def stamp_and_time(reply: bytes) -> tuple[int, float]:
    return reply[11], _ECHO.unpack_from(reply.ljust(MIN_FRAME, b"\0"), 14)[-1]


def answers(reply: bytes, dpid: int, port: int | None = None) -> bool:
    """Whether that switch, or that port, sent the echo. On a hub, all hear the replies to each."""
    return reply.startswith(_sender(dpid, port), 16 + NONCE_SIZE)


def challenge(dpid: int, nonce: bytes) -> bytes:
    return (REPLY_ADDRESS + reflector_address(dpid) + _ETHERTYPE + nonce).ljust(MIN_FRAME, b"\0")


def nonce_of(reply: bytes) -> bytes:
    return reply[14 : 14 + NONCE_SIZE]
