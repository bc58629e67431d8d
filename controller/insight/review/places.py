"""What the settings say of a cable's end, which may be a member of an aggregate."""

from controller.config import Network
from controller.config.layers import lookup
from controller.insight.review.wires import Place, port_label
from controller.protocol.ports import aggregates


def bridge_port(network: Network, place: Place) -> Place:
    """A member's aggregate, or else the port itself."""
    name, number = place
    return name, aggregates(network.settings(name)).get(number, number)


def port_title(network: Network, place: Place) -> str:
    """A member by its aggregate's name."""
    return port_label(network.settings(place[0]), bridge_port(network, place)[1])


def plug_title(network: Network, place: Place) -> str:
    """A member by its own name."""
    name, number = place
    return f"{name}:{lookup(network.keys(name), ('ports', number, 'name')) or number}"


def is_shut(network: Network, place: Place) -> bool:
    port = network.settings(place[0]).port(bridge_port(network, place)[1])
    return port.shutdown or place[1] in port.shut_members


def is_routed(network: Network, place: Place) -> bool:
    return network.settings(place[0]).port(bridge_port(network, place)[1]).routed
