"""The reference material in ../shared, beside the checkout. Where it is absent, tests skip."""

import json
import struct
from functools import cache
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
_PCAP_HEADER, _RECORD_HEADER = 24, 16


def path(relative):
    file = SHARED / relative
    if not file.exists():
        pytest.skip(f"../shared/{relative} is absent", allow_module_level=True)
    return file


@cache
def cases():
    """The networks with known roles, by name ("rstp-7").

    Each has `name`, `network`, `roles` ({bridge: {tree: {port: role}}}), `cut` and
    `roles_after_cut`. Called while a module is collected, this skips the whole module.
    """
    lines = path("cases/roles.jsonl").read_text().splitlines()
    return {case["name"]: case for case in map(json.loads, lines)}


def capture_path(name):
    return path(f"captures/{name}.pcap")


def capture(name):
    """The frames of captures/NAME.pcap, as bytes."""
    data = capture_path(name).read_bytes()
    order = "<" if data.startswith(b"\xd4\xc3") else ">"
    frames, at = [], _PCAP_HEADER
    while at < len(data):
        (length,) = struct.unpack_from(f"{order}I", data, at + 8)
        at += _RECORD_HEADER + length
        frames.append(data[at - length : at])
    return frames
