"""Words for one comparison of priority vectors, and for the setting that would turn it round."""

from typing import NamedTuple

from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.protocol.selection import Path
from controller.protocol.state import Tree
from controller.protocol.vectors import MAC_MASK, PORT_MASK, Vector, bridge_text, port_text


class Names:
    def __init__(self, fabric: Fabric) -> None:
        self._bridges = fabric.bridges
        self._names = {bridge.settings.mac: name for name, bridge in self._bridges.items()}

    def short(self, bridge: int) -> str:
        return self._names.get(bridge & MAC_MASK) or bridge_text(bridge)

    def bridge(self, bridge: int) -> str:
        name = self._names.get(bridge & MAC_MASK)
        return f"{name} ({bridge_text(bridge)})" if name else bridge_text(bridge)

    def port(self, sender: Vector) -> str:
        if not (name := self._names.get(sender.bridge & MAC_MASK)):
            return f"port {sender.port & PORT_MASK} of {bridge_text(sender.bridge)}"
        bridge = self._bridges[name]
        return f"{name}:{bridge.settings.label(bridge.port_named(sender.port))}"


def port_title(switch: Switch, number: int) -> str:
    return f"{switch.name}:{switch.bridge.settings.label(number)}"


def end_title(end: End) -> str:
    return port_title(end.switch, end.number)


class Verdict(NamedTuple):
    component: str
    text: str
    winner: Vector
    loser: Vector


def tree_title(switch: Switch, tree: Tree) -> str:
    if tree.is_msti:
        return f"MSTI {tree.number}"
    return f"VLAN {tree.number}" if switch.bridge.settings.mode == "pvst" else "the common tree"


def compare(names: Names, winner: Path, loser: Path) -> Verdict:
    """Vectors compare component by component, so the first that differs is what decided."""
    (best, best_port), (other, other_port) = winner, loser
    components = zip(
        (*Vector._fields, "own_port"), (*best, best_port), (*other, other_port), strict=True
    )
    component, *values = next(
        (c for c in components if c[1] != c[2]), ("port", best.port, other.port)
    )
    if component == "regional_root" and all(v.regional_root == v.bridge for v in (best, other)):
        component = "bridge"  # each is a region to itself
    outside = "external " if best.internal_cost or other.internal_cost else ""
    inside = "internal " if best.external_cost else ""
    sender = "sender's " if best_port else ""
    label, tied = {
        "root": ("root ID", ""),
        "external_cost": (f"{outside}root path cost", ""),
        "regional_root": ("regional root ID", "the root path costs are equal"),
        "internal_cost": (f"{inside}root path cost", ""),
        "bridge": (f"{sender}bridge ID", "the root path costs are equal"),
        "port": (f"{sender}port ID", "the cost and the bridge are the same"),
        "own_port": ("own port ID", "both hear the same port at the same cost"),
    }[component]
    show = str if "cost" in component else port_text if "port" in component else names.bridge
    text = f"{label}, {show(values[0])} against {show(values[1])}"
    return Verdict(component, f"{text}, since {tied}" if tied else text, best, other)


def lever(verdict: Verdict, loser: str, names: Names, *, heard: bool) -> str:
    """`heard`: the contest was for root port, so the vectors are the neighbours'."""
    best, other = verdict.winner, verdict.loser
    component, sender = verdict.component, names.short(other.bridge)
    if component.endswith("cost"):
        gap = getattr(other, component) - getattr(best, component)
        if heard:
            change = f"lower the `cost` of its path, or raise the other's, by more than {gap}"
        elif best.external_cost or best.internal_cost:
            change = f"lower the `cost` of {sender}'s path to the root by more than {gap}"
        else:
            change = f"make {sender} the root, with a lower `priority`"
    elif component == "bridge":
        change = f"give {sender} a lower `priority` than {names.short(best.bridge)}"
    elif component == "port":
        change = f"give {names.port(other)} a lower port `priority` than {names.port(best)}"
    elif component == "own_port":
        change = "give it a lower port `priority`"
    else:
        ours, theirs = (names.short(getattr(vector, component)) for vector in (other, best))
        change = f"give {ours} a lower `priority` than {theirs}"
    return f"For {loser} to win, {change}."
