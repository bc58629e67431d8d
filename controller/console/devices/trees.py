"""One tree of a bridge, and its ports, in the terms that Huawei and H3C share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from controller.console.query import Query
from controller.insight.views import PortView, TreePortView, TreeView
from controller.protocol.settings import PortSettings, Timers
from controller.protocol.state import Tree, TreePort
from controller.protocol.tc_protection import PERIOD
from controller.protocol.vectors import Times, port_text


def address(mac: str) -> str:
    return bytes.fromhex(mac.replace(":", "")).hex("-", 2)


def identity(bridge_id: str, width: int = 0) -> str:
    priority, _, mac = bridge_id.partition(".")
    return f"{priority:{width}}.{address(mac)}"


def switched(on: object) -> str:
    return "Enabled" if on else "Disabled"


@dataclass
class PortFacts:
    query: Query
    own: TreePort
    view: TreePortView
    link: PortView

    @property
    def name(self) -> str:
        return self.query.name(self.own.number)

    @property
    def settings(self) -> PortSettings:
        return self.own.link.port.settings

    @property
    def is_up(self) -> bool:
        return self.own.link.port.usable

    @property
    def state(self) -> str:
        """Both vendors use the rapid protocol's three states in stp mode too."""
        if not self.is_up:
            return "DOWN"
        state = self.view["state"]
        return state.upper() if state in ("forwarding", "learning") else "DISCARDING"

    @property
    def heading(self) -> str:
        return f"----[Port{self.own.number}({self.name})][{self.state}]----"

    @property
    def guard(self) -> str:
        """Of those that a port can have at once, the one that would act first."""
        guards = self.link["protection"]
        kinds = (kind for kind in ("bpdu", "root", "loop") if f"{kind}-protection" in guards)
        return next(kinds, "none")

    @property
    def configured_cost(self) -> int | str:
        tree, settings = self.own.tree, self.settings
        if tree.number in settings.instances:
            return settings.instances[tree.number].cost or "auto"
        return (not tree.is_msti and settings.cost) or "auto"

    @property
    def configured_link_type(self) -> str:
        forced = self.settings.point_to_point
        return "auto" if forced is None else str(forced).lower()

    @property
    def times(self) -> Times:
        return self.own.times if self.own.info_is == "received" else self.own.tree.times

    def changes(self, direction: str) -> int:
        return self.query.topology_changes(self.own.number, self.own.tree.number, direction)

    def counts(self, direction: str) -> tuple[int, str]:
        """How many BPDUs went that way, and the line that tells them apart."""
        counters = self.link["counters"]
        kinds = {
            kind: counters.get(f"{direction}_{kind.lower()}", 0)
            for kind in ("TCN", "Config", "RST", "MST")
        }
        listed = ", ".join(f"{kind}: {count}" for kind, count in kinds.items())
        return sum(kinds.values()), f"{'':10}{listed}"


@dataclass
class TreeFacts:
    query: Query
    own: Tree
    view: TreeView

    @property
    def ports(self) -> list[PortFacts]:
        query, views = self.query, self.view["ports"]
        return [
            PortFacts(query, self.own.ports[n], views[str(n)], query.view["ports"][str(n)])
            for n in query.ports
            if n in self.own.ports
        ]

    @property
    def root_port_id(self) -> str:
        return port_text(self.own.root_port.port_id) if self.own.root_port else "0.0"

    @property
    def root_type(self) -> str | None:
        place = ("instances", self.own.number) if self.own.number else ()
        kind = self.query.session.draft.at(place).get("root")
        return f"{kind.capitalize()} root" if kind else None

    @property
    def configured_timers(self) -> Timers:
        own = self.query.settings.instances.get(self.own.number)
        return (own and own.timers) or self.query.settings.timers

    @property
    def master(self) -> tuple[str, int]:
        """The bridge that has the region's master port, and the cost of reaching it."""
        common = self.query.view["trees"]["0"]
        return identity(common["regional_root"]), common["internal_cost"]

    @property
    def changes_received(self) -> int:
        count = self.query.topology_changes
        return sum(count(port, self.own.number, "received") for port in self.own.ports)

    @property
    def changes_in_last_hello(self) -> int:
        """Each port that has heard one counts once."""
        links = [port.link for port in self.own.ports.values()]
        return sum(link.port.heard_tc_while > PERIOD - link.cist.tree.times.hello for link in links)

    @property
    def last_change(self) -> tuple[str, str | None]:
        """How long ago it was, and at which port."""
        runtime = self.query.runtime
        event = runtime.last_topology_changes.get((self.query.bridge, self.own.number))
        minutes, seconds = divmod(int(runtime.fabric.now - event.time) if event else 0, 60)
        hours, minutes = divmod(minutes, 60)
        age = f"{hours // 24} days {hours % 24}h:{minutes}m:{seconds}s"
        return age, self.query.name(event.port) if event and event.port else None


def trees(query: Query) -> Iterator[TreeFacts]:
    for number, view in query.trees.items():
        if tree := query.running.tree(number):
            yield TreeFacts(query, tree, view)


def field_lines(fields: Mapping[str, object], pattern: str) -> Iterator[str]:
    """A field whose value is None is left out."""
    return (pattern.format(name, value) for name, value in fields.items() if value is not None)


def idle_fields(query: Query) -> dict[str, object]:
    """What both vendors go on to show where spanning tree is off."""
    settings = query.settings
    return {
        "MAC address": address(query.view["mac"]),
        "Max age(s)": settings.timers.max_age,
        "Forward delay(s)": settings.timers.forward_delay,
        "Hello time(s)": settings.timers.hello,
        "Max hops": None if settings.mode == "pvst" else settings.max_hops,
    }


STANDARDS = {
    "stp": ("IEEE 802.1D", 0),
    "rstp": ("IEEE 802.1w", 2),
    "mstp": ("IEEE 802.1s", 3),
    "pvst": ("IEEE 802.1w (pvst)", 2),
}
