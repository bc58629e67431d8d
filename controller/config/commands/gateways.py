"""A switch's own addresses in its VLANs, and its VRRP and HSRP groups. Only a review uses them.

Routing has too many commands for the tables, so these few are picked from the lines passed over.
"""

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Interface

from controller.config import values
from controller.config.commands.session import Session
from controller.config.errors import KeyPath

_VLAN_INTERFACE = re.compile(r"vl[a-z-]*([0-9]{1,4})", re.IGNORECASE)
_ADDRESS = re.compile(r"ip add\w* (?:virtual )?([\d.]+)[ /]([\d.]+)(?: tag \d+)?")
_SHUT = re.compile(r"(no |undo )?shut\w*")
_GROUP = re.compile(r"(?:vrrp vrid|vrrpv3|vrrp|standby|hsrp)(?: (\d{1,4}))?(?: |$)")
_VIRTUAL = re.compile(r"(?:vir\S*|ip|ipv4|address) ([\d.]+)(?: primary)?")
_PRIORITY = re.compile(r"pri\S* (\d{1,3})(?: .*)?")


def note(session: Session, line: str) -> None:
    """Takes from the line what it says of the VLAN interface whose view it is in."""
    context = session.context
    if context.view != "interface" or len(context.interfaces) != 1 or session.running:
        return
    if found := _VLAN_INTERFACE.fullmatch(context.interfaces[0]):
        with suppress(ValueError):  # the switch refuses such a line too
            place = ("vlan_interfaces", values.VLAN(found[1]))
            _note(session, place, " ".join(line.lower().split()))


def _note(session: Session, place: KeyPath, line: str) -> None:
    context, put = session.context, session.draft.put
    if found := _ADDRESS.fullmatch(line):
        put((*place, "ip"), str(IPv4Interface(f"{found[1]}/{found[2]}")))
    elif re.match(r"(no|undo) ip add\w*$", line):
        put((*place, "ip"), None)
    elif found := _SHUT.fullmatch(line):
        put((*place, "shutdown"), None if found[1] else True)
    elif found := _GROUP.match(line):  # NX-OS, and IOS's VRRP 3, put the rest on further lines
        context.virtual_router = None if "ipv6" in line else values.VIRTUAL_ROUTER(found[1] or 0)
        line = line[found.end() :]
    if context.virtual_router is not None:
        group = (*place, "virtual_routers", context.virtual_router)
        if found := _VIRTUAL.fullmatch(line):
            put((*group, "ip"), str(IPv4Address(found[1])))
        elif found := _PRIORITY.fullmatch(line):
            put((*group, "priority"), values.ROUTER_PRIORITY(found[1]))
