"""The BPDUs that have just crossed and the timers that run, in one tree, for the page."""

from collections.abc import Iterator

from controller.api.drawing.choice import Choice
from controller.api.moment import CrossingView, Moment, TimerView
from controller.fabric.model import Switch
from controller.insight.reasons import Names, port_title
from controller.protocol import bpdu as flag
from controller.protocol import codec, vlans
from controller.protocol.bpdu import Frame
from controller.protocol.bridge import Bridge
from controller.protocol.classic import ClassicEngine
from controller.protocol.fields import fields
from controller.protocol.pvst import framing
from controller.protocol.state import Tree, TreePort
from topologies.simulator.crossings import Crossing, Traffic
from topologies.simulator.narration import message_for, narrate
from topologies.simulator.simulator import PortRef, Simulator

_LONGEST_NAME = 5  # in a BPDU's label


def describe(
    simulator: Simulator,
    traffic: Traffic,
    choice: Choice,
    first: str | None = None,
    most: int | None = None,
) -> Moment:
    """At most `most` BPDUs and as many timers, and then those of the bridge `first` before all."""
    fabric, names = simulator.fabric, Names(simulator.fabric)
    trees = {name: _tree_in(bridge, choice) for name, bridge in fabric.bridges.items()}
    crossings = [
        (crossing, frame)
        for crossing in traffic.crossings
        if _concerns(simulator, crossing, frame := codec.decode(crossing.data), trees)
    ]
    timers = [
        timer
        for switch in fabric.switches.values()
        if switch.connected and (tree := trees[switch.name])
        for timer in _timers(switch, tree)
    ]
    left_out = sum(max(0, len(each) - most) for each in (crossings, timers)) if most else 0
    if left_out:
        crossings.sort(key=lambda each: first not in (each[0].sender[0], *(each[0].receiver or ())))
        timers.sort(key=lambda timer: timer["bridge"] != first)
    hosts = {(host.bridge, host.port): name for name, host in simulator.wiring.hosts.items()}

    def title(place: PortRef) -> str:
        return port_title(fabric.switch(place[0]), place[1])

    def view(crossing: Crossing, frame: Frame) -> CrossingView:
        sender, receiver = crossing.sender, crossing.receiver
        tree = trees[sender[0]]
        msti = tree.number if tree and tree.is_msti else None
        verdict, sentences = narrate(fabric, names, traffic, crossing, frame, msti)
        far = title(receiver) if receiver else hosts[sender]
        return {
            "sender": "{}:{}".format(*sender),
            "receiver": "{}:{}".format(*receiver) if receiver else None,
            "title": f"{title(sender)} \N{RIGHTWARDS ARROW} {far}",
            "label": _label(frame, msti, names),
            "verdict": verdict,
            "sentences": sentences,
            "fields": fields(frame, msti),
        }

    bpdus = [view(*each) for each in crossings[:most]]
    return {"bpdus": bpdus, "timers": timers[:most], "left_out": left_out}


def _tree_in(bridge: Bridge, choice: Choice) -> Tree | None:
    """As the drawing chooses."""
    per_vlan = bridge.settings.mode == "pvst"
    common = framing.COMMON_VLAN if per_vlan else 0
    if choice.vlan and not per_vlan:
        return next((t for t in bridge.trees.values() if vlans.has(t.vlans, choice.vlan)), None)
    return bridge.tree(choice.vlan or choice.tree or common) or bridge.tree(common)


def _concerns(
    simulator: Simulator, crossing: Crossing, frame: Frame, trees: dict[str, Tree | None]
) -> bool:
    """PVST has BPDUs for each VLAN. A bridge in another mode only passes those on."""
    name, port = crossing.sender
    bridge, tree = simulator.fabric.bridges[name], trees[name]
    if bridge.settings.mode != "pvst":
        far = trees[crossing.receiver[0]] if crossing.receiver else None
        return frame.origin is None or (far is not None and far.number == frame.origin)
    membership = bridge.settings.port(bridge.port_of(port)).membership
    if frame.origin is None:
        return tree is not None and tree.number == framing.ieee_vlan(membership)
    return tree is not None and tree.number == (frame.origin or frame.tag or membership.pvid)


def _label(frame: Frame, msti: int | None, names: Names) -> str:
    """The root that it names, and the flags that ask for something."""
    if frame.bpdu.kind == "tcn":
        return "TCN"
    message = message_for(frame, msti)
    root = message.vector.root if message is frame.bpdu.cist else message.vector.regional_root
    name = names.short(root)
    marks = {flag.TC: "TC"}
    if frame.bpdu.kind == "config":
        marks[flag.TC_ACK] = "TCA"
    elif message.flags & flag.ROLE == flag.ROLE_DESIGNATED:
        marks = {flag.PROPOSAL: "P", **marks}
    else:
        marks = {flag.AGREEMENT: "A", **marks}
    short = name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
    return " ".join([short, *(mark for bit, mark in marks.items() if message.flags & bit)])


def _timers(switch: Switch, tree: Tree) -> Iterator[TimerView]:
    engine = switch.bridge.engine_of(tree.number)
    if isinstance(engine, ClassicEngine) and engine.running:
        own = {
            "Hello Time": engine.hello_when if tree.root_port is None else 0,
            "TC flag": engine.tc_while,
            "TCN is repeated": engine.tcn_when,
        }
        for name, seconds in own.items():
            if seconds > 0:
                yield TimerView(
                    bridge=switch.name,
                    port=None,
                    title=switch.name,
                    name=name,
                    seconds=seconds,
                    kind="other",
                )
    for _, port in sorted(tree.ports.items()):
        yield from _port_timers(switch, port, classic=isinstance(engine, ClassicEngine))


def _port_timers(switch: Switch, port: TreePort, *, classic: bool) -> Iterator[TimerView]:
    link = port.link
    opening = port.role in ("root", "designated", "master") and not port.forwarding
    waits = {
        "Forward Delay" if classic else "Next state, unless agreed": port.fd_while
        if opening and not port.held_by
        else 0,
        f"{port.guard} lets go": port.guard_while,
        f"{link.port.shut_by} lets go": link.port.shut_while,
    }
    age = {"Max Age" if classic else "What it heard ages out": port.rcvd_info_while}
    may_be_edge = link.cist.proposing and link.send_rstp and link.admin_edge is None
    speaks = not classic and link.enabled and port.role == "designated"
    other = {
        "Hello Time": link.hello_when if speaks else 0,
        "TC flag": port.tc_while,
        "Edge delay": link.edge_delay_while if may_be_edge else 0,
    }
    for group in (waits, age, other):
        for name, seconds in group.items():
            if seconds > 0:
                yield TimerView(
                    bridge=switch.name,
                    port=port.number,
                    title=port_title(switch, port.number),
                    name=name,
                    seconds=seconds,
                    kind="state" if group is waits else "age" if group is age else "other",
                )
