"""What is known of a real network beyond its settings, where it was pieced together from files."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.config import Network
from controller.config.layers import Keys, given
from controller.insight.review.findings import Finding, listed
from controller.insight.review.places import plug_title
from controller.insight.review.wires import Place

_IDENTITY = {"dpid", "mac", "vendor", "ports"}
_FROM_WIRING = (("edge", True), ("access", 1), ("point_to_point", False))  # at hosts and hubs


class Shown(NamedTuple):
    """A port in one tree, as the real switch showed it."""

    place: Place
    tree: int
    role: str
    cost: int | None = None


class Survey(NamedTuple):
    loose_ends: tuple[Place, ...] = ()  # ports that may lead to a switch, by no known cable
    unlinked: tuple[str, ...] = ()  # switches of whose cables nothing is known
    shown: tuple[Shown, ...] = ()
    hinted: tuple[tuple[Place, str], ...] = ()  # loose ends, with the bridge that they name


def gaps(network: Network, survey: Survey) -> Iterator[Finding]:
    lacks = [f"no link at all is known for {listed(survey.unlinked)}"] if survey.unlinked else []
    if others := [at for at in survey.loose_ends if at[0] not in survey.unlinked]:
        ports = listed(plug_title(network, at) for at in others)
        lacks.append(f"no link is known at {ports}, where a switch may be")
    if not lacks:
        return
    text = f"A loop or a cut may have been missed, since {', and '.join(lacks)}."
    if len(survey.unlinked) == len(network.names()):
        text = "No link of any switch is known, so loops and cuts were not reviewed."
    yield Finding(
        "incomplete",
        text,
        "Save each switch's configuration and its CDP or LLDP neighbours in the folder, or "
        "add the links to the file that `spantree import` prints.",
        tuple(dict.fromkeys((*survey.unlinked, *(name for name, _ in survey.loose_ends)))),
        tuple(plug_title(network, place) for place in survey.loose_ends),
    )


def is_unconfigured(network: Network) -> bool:
    """Whether all its bridges are vendors' switches as they come from the factory."""

    def is_blank(keys: Keys) -> bool:
        ports = map(given, given(keys.get("ports")).values())
        own = (item for port in ports for item in port.items() if item[0] != "name")
        return keys.keys() <= _IDENTITY and all(item in _FROM_WIRING for item in own)

    return all(network.vendor(name) and is_blank(network.keys(name)) for name in network.names())
