"""What the commands for the bridge do, and the few kinds of action that serve most commands."""

from dataclasses import dataclass

from controller.config import values, vendors
from controller.config.commands import region
from controller.config.commands.grammar import Match
from controller.config.commands.session import Session
from controller.config.layers import cost_paths, given
from controller.protocol import vlans


def turned_on(match: Match) -> bool:
    return ("undo" in match) == ("disable" in match)


@dataclass(frozen=True)
class Flag:
    key: str
    default: bool | None = False

    def __call__(self, session: Session, match: Match) -> None:
        on = turned_on(match)
        for place in session.places(match):
            session.draft.put((*place, self.key), None if on == self.default else on)


@dataclass(frozen=True)
class Either:
    """On or off as it says; `undo` leaves the choice to the bridge."""

    key: str

    def __call__(self, session: Session, match: Match) -> None:
        for place in session.places(match):
            session.draft.put((*place, self.key), None if "undo" in match else turned_on(match))


@dataclass(frozen=True)
class Value:
    """Stores the command's last word under `key`, which may have dots."""

    key: str

    def __call__(self, session: Session, match: Match) -> None:
        last = list(match.words)[-1]
        value = None if "undo" in match else match.values.get(last, last)
        for place in session.places(match):
            session.draft.put((*place, *self.key.split(".")), value)


@dataclass(frozen=True)
class Request:
    """Needs a running controller. In a file it does nothing."""

    name: str

    def __call__(self, session: Session, match: Match) -> None:
        session.requests.append((self.name, match))


def nothing(session: Session, match: Match) -> None:
    pass


def enable(session: Session, match: Match) -> None:
    """On H3C's switches, turning spanning tree on also activates an edited region."""
    Flag("enabled", default=True)(session, match)
    activates = session.vendor == "h3c" and turned_on(match) and "vlan" not in match
    if activates and not session.context.saved:
        region.commit(session, match)


class TcSnooping(Flag):
    """H3C's switches take it only while spanning tree is off."""

    def __call__(self, session: Session, match: Match) -> None:
        running = session.draft.keys.get("enabled") is not False
        if session.vendor == "h3c" and turned_on(match) and running and not session.context.saved:
            cause = "TC snooping needs spanning tree off; first give 'undo stp global enable'"
            raise match.error(cause, "tc-snooping")
        super().__call__(session, match)


def priority(session: Session, match: Match) -> None:
    for place in session.places(match):
        if root := session.draft.at(place).get("root"):
            tree = f" {'vlan' if 'vlan' in match else 'instance'} {place[1]}" if place else ""
            cause = f"'root {root}' fixes this priority; first give 'undo stp{tree} root'"
            raise match.error(cause, "priority")
    Value("priority")(session, match)


def diameter(session: Session, match: Match) -> None:
    for place in session.places(match):
        session.draft.put((*place, "timers"), None)
    Value("diameter")(session, match)


def mode(session: Session, match: Match) -> None:
    word = list(match.words)[-1]
    change_mode(session, None if "undo" in match else "pvst" if word == "vbst" else word)


def change_mode(session: Session, mode: str | None) -> None:
    draft, was_pvst = session.draft, session.mode == "pvst"
    draft.put(("mode",), mode)
    if session.running and was_pvst != (session.mode == "pvst"):
        # The same numbers would now mean other trees: VLANs for instances, or the reverse.
        ports = [(part, number) for part in ("ports", "aggregates") for number in draft.at((part,))]
        for owner in [(), ("default_port",), *ports]:
            if any(map(given, draft.at((*owner, "instances")).values())):
                draft.put((*owner, "instances"), None)
                session.notes = ["The settings of single instances or VLANs have been reset."]


def cost_standard(session: Session, match: Match) -> None:
    before = vendors.cost_standard(session.draft.keys)
    Value("cost_standard")(session, match)
    if session.running and vendors.cost_standard(session.draft.keys) != before:
        for path in cost_paths(session.draft.keys):
            session.draft.put(path, None)
            session.notes = ["The configured path costs have been reset."]


def bridge_address(session: Session, match: Match) -> None:
    """The two switches of a pair may share one, so a network file's own `mac` wins."""
    address = None if "undo" in match else match.values["<mac>"]
    if session.running or not session.draft.own.get("mac"):
        session.draft.put(("mac",), address)
    elif session.draft.own["mac"] != address:
        session.warn("this line is idle, since the bridge's 'mac' is already given")


def stay_shut(session: Session, match: Match) -> None:
    session.draft.put(("shutdown_interval",), None if "undo" in match else 0)


def tc_protection(session: Session, match: Match) -> None:
    if not turned_on(match):
        session.draft.put(("tc_protection",), False)
    elif session.draft.keys.get("tc_protection") is False:
        session.draft.put(("tc_protection",), None)


def port_log(session: Session, match: Match) -> None:
    everything = vlans.ALL | 1
    named = match.values.get("<instances>") or match.values.get("<vlans>") or everything
    logged = values.number_set(session.draft.keys.get("port_log") or "all", least=0)
    if "undo" in match:
        logged &= ~named
    else:
        logged = named if logged == everything else logged | named
    session.draft.put(("port_log",), None if logged == everything else vlans.text(logged) or "none")


def traps(session: Session, match: Match) -> None:
    named = match.words.keys() & {"new-root", "tc"} or {"new-root", "tc"}
    before = set(session.draft.keys.get("traps") or ())
    after = before - named if "undo" in match else before | named
    session.draft.put(("traps",), sorted(after) or None)


def trap_receiver(session: Session, match: Match) -> None:
    if "undo" in match:
        session.draft.put(("trap_receiver",), None)
        session.draft.put(("trap_community",), None)
        return
    try:
        receiver = values.receiver([match.values["<address>"], match.values.get("<udp-port>", 162)])
    except ValueError as error:
        raise match.error(str(error), "<address>") from None
    session.draft.put(("trap_receiver",), receiver)
    if "<name>" in match:
        session.draft.put(("trap_community",), match.values["<name>"])


def create_vlans(session: Session, match: Match) -> None:
    named = match.values["<vlans>"]
    before = values.number_set(session.draft.keys.get("vlans") or "none")
    after = before & ~named if "undo" in match else before | named
    session.draft.put(("vlans",), values.set_text(after) if after else None)
    session.context.vlans = values.set_text(named)
    if named.bit_count() == 1 and "undo" not in match and "batch" not in match:
        session.context.view, session.context.vlan = "vlan", vlans.highest(named)
