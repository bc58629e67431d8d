"""Only the two ends of one veth pair count as a bare cable."""

import pytest

from controller.framework.veth import pair_of
from topologies.lab.system import run

ADDRESSES = {name: f"02:00:00:00:00:0{n}" for n, name in enumerate("abcd")}


@pytest.mark.live
def test_a_pair_is_known_by_the_names_and_addresses_of_its_ends():
    for near, far in "ab", "cd":
        run("ip", "link", "add", "name", near, "type", "veth", "peer", "name", far)
    for name, address in ADDRESSES.items():
        run("ip", "link", "set", "dev", name, "address", address)
    a, b, c, d = (pair_of(*each) for each in ADDRESSES.items())
    assert a == b != c == d and None not in (a, c)
    assert pair_of("a", ADDRESSES["b"]) is None  # a port of that name on another machine
    assert pair_of("lo", "00:00:00:00:00:00") is None
    assert [pair_of(name, ADDRESSES["a"]) for name in ("e", "../net/a", "a\0")] == [None] * 3
