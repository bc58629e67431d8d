"""What a switch's flows say: the inverse of `pipeline`."""

from collections.abc import Mapping

from controller.fabric.model import CLOSED, Findings, Gate, Neighbour
from controller.openflow.flows.layout import Classes
from controller.openflow.flows.marks import OWN_PRIORITY, Kind, read_cookie
from controller.openflow.messages import Flow, FlowKey
from controller.protocol import vlans

Listed = Mapping[FlowKey, Flow]


def classes(flows: Listed) -> Classes:
    found: Classes = {}
    default = None
    for key, flow in flows.items():
        kind, number, _ = read_cookie(flow.cookie)
        if kind != Kind.VLAN_CLASS:
            continue
        tag = dict(key.match).get("vlan_vid")
        if tag is None:
            default = number
        else:
            value, mask = tag if isinstance(tag, tuple) else (tag, 0xFFF)
            block = (1 << (~mask & 0xFFF) + 1) - 1 << (value & 0xFFF)
            found[number] = found.get(number, vlans.NONE) | block
    if default is not None:
        found[default] = found.get(default, vlans.NONE) | vlans.ALL & ~sum(found.values())
    return found


def _source_set_by(flow: Flow) -> int:
    return next((each.value for each in flow.actions if each.kind == "eth_src"), 0)


def stamp(reflector: Flow) -> int:
    return _source_set_by(reflector) & 0xFF


def findings(flows: Listed) -> Findings | None:
    if not flows:
        return None
    found, members = Findings({}, set(), set(), {}), classes(flows)
    for key, flow in flows.items():
        kind, number, port = read_cookie(flow.cookie)
        if kind in (Kind.FORWARDING, Kind.LEARNING):
            learning, forwarding = found.gates.get(port, CLOSED)
            opened = vlans.without_0(members.get(number, vlans.NONE))
            found.gates[port] = Gate(
                learning | opened, forwarding | opened * (kind == Kind.FORWARDING)
            )
        elif kind == Kind.REFLECTOR and key.priority == OWN_PRIORITY:
            found = found._replace(stamp=stamp(flow), closing=bool(port))
        elif kind == Kind.FOREIGN:
            found.foreign.add(port)
        elif kind == Kind.NEIGHBOUR and isinstance(dpid := dict(key.match).get("metadata"), int):
            far = Neighbour(dpid, key.priority, _source_set_by(flow))
            found.peers.setdefault(port, []).append(far)
            if number:
                found.once_foreign.add(port)
    return found
