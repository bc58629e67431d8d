"""Results that may rest on a bridge address that nobody gave."""

from controller.config import Network
from controller.insight.review.findings import listed
from controller.insight.review.wires import Wires
from controller.protocol.vectors import MAC_MASK
from controller.protocol.vlans import Vlans


def unaddressed(network: Network) -> list[str]:
    """Vendors' switches whose real address nobody has given."""
    names = network.names()
    return [name for name in names if network.vendor(name) and not network.keys(name).get("mac")]


def address_doubt(wires: Wires, network: Network, bridge: str, members: Vlans) -> str:
    """A sentence, if a tie in one of these VLANs' trees may turn on an unknown address."""
    parts = wires.joined
    rivals: dict[tuple[int, int], list[str]] = {}
    for name, other in wires.fabric.bridges.items():
        for tree in other.trees.values():
            if parts[name] == parts[bridge] and tree.vlans & members:
                rivals.setdefault((tree.number, tree.bridge_id | MAC_MASK), []).append(name)
    tied = {name for names in rivals.values() if names[1:] for name in names}
    unknown = [name for name in unaddressed(network) if name in tied]
    return f" This may rest on the unknown address of {listed(unknown)}." if unknown else ""
