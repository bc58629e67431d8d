"""What Cisco's `spanning-tree` commands do, where no Huawei or H3C command does the same."""

from dataclasses import dataclass

from controller.config import vendors
from controller.config.commands import actions, ports
from controller.config.commands.grammar import Match
from controller.config.commands.session import Session
from controller.config.layers import given, lookup

CLASSIC_PVST = "Cisco's 'mode pvst' is classic STP for each VLAN; it runs here as the rapid one"
_PRIMARY, _SECONDARY = vendors.VENDORS["cisco"].roots
_STEP = 4096
_RECOVERY_INTERVAL = 300


def mode(session: Session, match: Match) -> None:
    if "pvst" in match and "undo" not in match:
        session.warn(f"{CLASSIC_PVST}, which gives the same tree sooner")
    actions.change_mode(session, "mstp" if "mst" in match and "undo" not in match else "pvst")


def root(session: Session, match: Match) -> None:
    """A macro: it sets a priority once, by the root's at that moment."""
    for place in session.places(match):
        priority = None if "undo" in match else _SECONDARY
        if priority and "primary" in match:
            rival = session.rival_priority(int(place[1]) if place else 0)
            priority = _PRIMARY if rival is None else max(0, min(_PRIMARY, rival - _STEP))
            if rival == 0:
                session.warn("another bridge has priority 0, so the lower address will be the root")
        session.draft.put((*place, "root"), None)
        session.draft.put((*place, "priority"), priority)
        timed = place if "vlan" in match else ()
        if "<diameter>" in match:
            session.draft.put((*timed, "timers"), None)
            session.draft.put((*timed, "diameter"), match.values["<diameter>"])
        if "<hello>" in match:
            session.draft.put((*timed, "timers", "hello"), match.values["<hello>"])


def cost_method(session: Session, match: Match) -> None:
    """Short is a Cisco device's default, and is left unsaid since its MST does not heed it."""
    short = None if vendors.is_cisco(session.vendor) or "undo" in match else "dot1d-1998"
    session.draft.put(
        ("cost_standard",), "dot1t" if "long" in match and "undo" not in match else short
    )


@dataclass(frozen=True)
class PortDefault:
    key: str

    def __call__(self, session: Session, match: Match) -> None:
        session.draft.put(("default_port", self.key), "undo" not in match or None)


def no_portfast_by_default(session: Session, match: Match) -> None:
    if "undo" not in match:
        session.draft.put(("default_port", "portfast"), None)


def recovery(session: Session, match: Match) -> None:
    interval = session.context.recovery_interval or _RECOVERY_INTERVAL
    session.draft.put(("shutdown_interval",), 0 if "undo" in match else interval)


def recovery_interval(session: Session, match: Match) -> None:
    """It counts only once recovery is on, and the two lines come in either order."""
    interval = _RECOVERY_INTERVAL if "undo" in match else match.values["<interval>"]
    session.context.recovery_interval = interval
    if vendors.bridge_defaults(session.draft.keys).get("shutdown_interval", 1):
        session.draft.put(("shutdown_interval",), interval)


def default_interface(session: Session, match: Match) -> None:
    for name in match.values["<interfaces>"]:
        place = session.locate(name, match)
        if place[0] == "ports":
            ports.move(session, match, place, None)
        for key in given(lookup(session.draft.own, place)).keys() - {"name", "members"}:
            session.draft.remove((*place, key))


def portfast(session: Session, match: Match) -> None:
    off = not match.words.keys().isdisjoint(("disable", "network", "normal"))
    edge = False if off else "trunk" in match or None
    for place in session.places(match):
        session.draft.put((*place, "edge"), None if "undo" in match else edge)
        if "undo" in match or edge is not None:
            session.draft.inherit((*place, "portfast"))
        else:
            session.draft.put((*place, "portfast"), True)


def guard(session: Session, match: Match) -> None:
    for place in session.places(match):
        for word in ("root", "loop"):
            if "undo" in match:
                session.draft.inherit((*place, f"{word}_protection"))
            else:
                session.draft.put((*place, f"{word}_protection"), word in match or None)


def link_type(session: Session, match: Match) -> None:
    for place in session.places(match):
        session.draft.put(
            (*place, "point_to_point"), None if "undo" in match else "shared" not in match
        )


def pre_standard(session: Session, match: Match) -> None:
    for place in session.places(match):
        session.draft.put((*place, "compliance"), None if "undo" in match else "legacy")
