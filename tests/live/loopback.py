"""Losing chosen packets on a live test's loopback, on their way in, so that no sender can tell.

With tc, since the guest's nftables has no IP tables; and by sending them down a cable that leads
nowhere, since not every kernel has tc's action that drops.
"""

import socket

from topologies.lab.system import ip_batch, run, succeeds


def drop(number, *matches):
    """Each match is in the words of tc-u32, as "dst 127.0.0.2" or "sport 2379 0xffff"."""
    if "nowhere" not in dict(socket.if_nameindex()).values():
        ip_batch(["link add nowhere up type veth peer name nowhere-end", "link set nowhere-end up"])
        run("tc", "qdisc", "add", "dev", "lo", "ingress")
    for match in matches:
        rule = f"protocol ip u32 match ip {match} action mirred egress redirect dev nowhere"
        run("tc", "filter", "add", *_filters(number), *rule.split())


def restore(number):
    """Undoes each `drop` that had this number, if there was one."""
    succeeds("tc", "filter", "delete", *_filters(number))


def _filters(number):
    return "dev", "lo", "ingress", "priority", str(number)
