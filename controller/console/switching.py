"""`display vlan` and `display interface brief`: what they list, and Spantree's own layout."""

from typing import Literal, NamedTuple

from controller.config import values, vendors
from controller.config.layers import lookup, place_of, port_keys
from controller.config.link_types import link_type_of
from controller.config.schema import MAX_PVST_VLANS
from controller.console.query import Query
from controller.console.tables import listing
from controller.protocol import vlans
from controller.protocol.settings import Membership
from controller.protocol.state import Port


class Interface(NamedTuple):
    name: str
    link: Literal["up", "down", "shut"]  # shut: by its setting. One that a guard shut is down
    speed: int  # kb/s
    full_duplex: bool
    link_type: str
    membership: Membership
    members: "list[Interface]"  # of an aggregate


class Vlan(NamedTuple):
    number: int
    untagged: list[Interface]
    tagged: list[Interface]


def interfaces_of(query: Query) -> list[Interface]:
    return [_interface(query, port) for _, port in sorted(query.running.ports.items())]


def _interface(query: Query, port: Port) -> Interface:
    keys, settings = query.session.draft.keys, port.settings
    own = vendors.port_defaults(port_keys(keys, place_of(keys, port.number)), keys)
    link_type = link_type_of(own) or ("access" if settings.membership.access else "trunk")

    def physical(number: int) -> Interface:
        reported = query.running.interfaces[number]
        shut = settings.shutdown or number in settings.shut_members
        return Interface(
            lookup(keys, ("ports", number, "name")) or reported.name,
            "shut" if shut else "up" if port.usable and number in port.working else "down",
            settings.speed or reported.speed,
            reported.full_duplex,
            link_type,
            settings.membership,
            [],
        )

    members = [physical(n) for n in settings.members if n in query.running.interfaces]
    if not members:
        return physical(port.number)._replace(name=query.name(port.number))
    return members[0]._replace(
        name=query.name(port.number),
        link="shut" if settings.shutdown else "up" if port.usable else "down",
        speed=sum(member.speed for member in members if member.link == "up"),
        members=members,
    )


def known_vlans(query: Query) -> vlans.Vlans:
    """Those that were created. Where none were, those that the ports list, short of "any"."""
    created = values.number_set(query.session.draft.keys.get("vlans") or "none")
    known = created | 1 << 1
    for port in query.running.ports.values():
        membership = port.settings.membership
        known |= 1 << membership.pvid
        if not created and membership.carried.bit_count() <= MAX_PVST_VLANS:
            known |= membership.carried
    return known


def vlans_of(query: Query) -> list[Vlan]:
    """Those named, or else all."""
    known, ports = known_vlans(query), interfaces_of(query)
    if not (chosen := known & query.match.values.get("<vlans>", vlans.ALL)):
        raise query.match.error(f"the bridge has no such VLAN; it has {vlans.text(known)}")
    listed = [Vlan(number, [], []) for number in vlans.each(chosen)]
    for vlan in listed:
        for port in ports:
            if vlans.has(port.membership.carried, vlan.number):
                untagged = vlans.has(port.membership.untagged, vlan.number)
                (vlan.untagged if untagged else vlan.tagged).append(port)
    return listed


def speed_text(speed: int) -> str:
    return f"{speed / 1_000_000:g}G" if speed >= 1_000_000 else f"{speed / 1000:g}M"


def vlan_table(query: Query) -> list[str]:
    rows = [
        [vlan.number, *(" ".join(port.name for port in ports) or "-" for ports in vlan[1:])]
        for vlan in vlans_of(query)
    ]
    return listing(["VLAN", "Untagged", "Tagged"], rows, "No VLANs.")


def interface_table(query: Query) -> list[str]:
    rows = [
        [
            *(each.name, each.link.upper(), speed_text(each.speed) if each.speed else "-"),
            *(port.link_type, port.membership.pvid),
        ]
        for port in interfaces_of(query)
        for each in (port, *port.members)
    ]
    return listing(["Interface", "Link", "Speed", "Type", "PVID"], rows, "No ports.")
