"""Which ports are the two ends of one veth pair on this machine, as Mininet's links are.

A link between two ports may hide an unmanaged switch with hosts on it. A veth pair cannot.
"""

from pathlib import Path

_DEVICES = Path("/sys/class/net")


def pair_of(name: str, address: str) -> frozenset[int] | None:
    """The indexes of the device and its peer. The address shows that the port is this machine's."""
    if "/" in name:
        return None
    try:
        if (_DEVICES / name / "address").read_text().strip() != address:
            return None
        pair = frozenset(int((_DEVICES / name / key).read_text()) for key in ("ifindex", "iflink"))
    except (OSError, ValueError):
        return None
    return pair if len(pair) == 2 else None
