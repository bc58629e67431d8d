"""What Cisco's `switchport` and `channel-group` commands do."""

from collections.abc import Callable, Iterator

from controller.config import values
from controller.config.commands import ports
from controller.config.commands.grammar import Match
from controller.config.commands.session import Session
from controller.config.errors import KeyPath
from controller.config.layers import VLAN_KEYS, Keys, given, lookup, place_of
from controller.config.link_types import link_type_of, membership
from controller.protocol import vlans


def mode(session: Session, match: Match) -> None:
    word = "auto" if "undo" in match else list(match.words)[-1]
    if word == "dot1q-tunnel":
        session.warn(ports.NO_TUNNEL)
    _edit(session, match, "mode", "access" if word == "dot1q-tunnel" else word)
    if word == "trunk" and (groups := list(session.context.trunk_groups.values())):
        _allow(session, match, lambda before: before & ~values.number_set(groups))


def trunk_group(session: Session, match: Match) -> None:
    """EOS saves this after the port's mode, which has taken every group's VLANs away."""
    group = values.number_set(session.context.trunk_groups.get(match.values["<name>"], "none"))
    _allow(session, match, lambda before: before | group)


def phone_trunk(session: Session, match: Match) -> None:
    """EOS's carries only its native VLAN and the phone's, as IOS's access port does."""
    for place, settings in _switchports(session, match):
        if "native" not in settings:
            session.warn(
                "a phone trunk is taken to be in VLAN 1, unless its native VLAN comes first"
            )
        _store(session, place, settings | {"mode": "access", "access": settings.get("native")})


def phone_vlan(session: Session, match: Match) -> None:
    _edit(session, match, "voice", None if "undo" in match else match.values["<vlan>"])


def vlan(session: Session, match: Match) -> None:
    key = next(word for word in ("access", "voice", "native") if word in match)
    _edit(session, match, key, None if "undo" in match else match.values["<vlan>"])


def nonegotiate(session: Session, match: Match) -> None:
    _edit(session, match, "negotiate", None if "undo" in match else False)


def host(session: Session, match: Match) -> None:
    _edit(session, match, "mode", "access")
    for place, _ in _switchports(session, match):
        session.draft.put((*place, "portfast"), True)


def allowed(session: Session, match: Match) -> None:
    named: vlans.Vlans = match.values.get("<vlans>", vlans.NONE)

    def changed(before: vlans.Vlans) -> vlans.Vlans:
        if "undo" in match:
            return vlans.ALL
        if "remove" in match or "except" in match:
            return (before if "remove" in match else vlans.ALL) & ~named
        return before | named if "add" in match else named

    _allow(session, match, changed)


def _allow(session: Session, match: Match, change: Callable[[vlans.Vlans], vlans.Vlans]) -> None:
    for place, settings in _switchports(session, match):
        after = change(values.number_set(settings.get("allowed", "all")))
        text = None if after == vlans.ALL else values.set_text(after)
        _store(session, place, settings | {"allowed": text})


def join_channel(session: Session, match: Match) -> None:
    """A port channel with no VLAN settings takes its first member's."""
    if "undo" not in match:
        number, draft = match.values["<aggregate>"], session.draft
        channel = session.claim(f"Port-channel{number}", match)
        for place in session.places(match):
            own = given(lookup(draft.own, place))
            if "switchport" in own and given(lookup(draft.own, channel)).keys().isdisjoint(
                VLAN_KEYS
            ):
                _store(session, channel, own["switchport"])
    ports.join_aggregate(session, match)


def _switchports(session: Session, match: Match) -> Iterator[tuple[KeyPath, Keys]]:
    """IOS keeps a channel and its members alike, so a member's settings are the channel's."""
    for own in session.places(match):
        place = place_of(session.draft.keys, int(own[1])) if own[0] == "ports" else own
        yield place, _settings(session.draft.at(place))


def _settings(port: Keys) -> Keys:
    if "switchport" in port or not (kind := link_type_of(port)):
        return {"mode": "auto"} | given(port.get("switchport"))
    carried = membership(port)
    if kind == "access":
        return {"mode": "access", "access": carried.pvid}
    return {"mode": "trunk", "native": carried.pvid, "allowed": values.set_text(carried.carried)}


def _edit(session: Session, match: Match, key: str, value: object) -> None:
    for place, settings in _switchports(session, match):
        _store(session, place, settings | {key: value})


def _store(session: Session, place: KeyPath, settings: Keys) -> None:
    session.draft.put((*place, "switchport"), None)
    session.draft.put((*place, "switchport"), given(settings))
