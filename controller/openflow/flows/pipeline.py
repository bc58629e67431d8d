"""Every flow that Spantree installs, table by table. `marks.Table` says what each is for."""

from collections.abc import Container, Iterable, Iterator, Mapping
from enum import Enum, auto

from controller.fabric.discovery import probes
from controller.fabric.model import Gate, Neighbour
from controller.openflow.flows import marks
from controller.openflow.flows.layout import Classes, PortLayout, blocks
from controller.openflow.flows.marks import AppTable, Kind, Table, bits, cookie
from controller.openflow.messages import (
    CONTROLLER_PORT,
    ETH_DST,
    ETH_SRC,
    IN_PORT,
    VLAN_PRESENT,
    WHOLE_FRAME,
    Action,
    Flow,
    FlowKey,
    Masked,
    match,
)
from controller.protocol import codec, vlans
from controller.protocol.settings import OWN_PORT
from controller.protocol.vlans import Vlans

_FIXED = cookie(Kind.FIXED)
_UNICAST = 0, 1 << 40
_LEARNED = Kind.ADDRESS, Kind.DOUBTFUL
_JUST = 2  # seconds after a move in which the cache may still credit frames to the old port
_LLDP = 0x88CC
_TRACER_MASK = 0xFFFFFFFFFF00  # all but the last octet of a tracer's source
_METERS, _MORE_METERS = range(0x4000, 0x6000), range(0x53540000, 0x53560000)
GROUPS = range(0x53540000, 0x53550000)
_NO_TAG, _PRIORITY_TAG, _ANY_TAG = 0, VLAN_PRESENT, (VLAN_PRESENT, VLAN_PRESENT)


class Metering(Enum):
    """How a switch limits our packet-ins. It is asked for the first of these that it has."""

    COPY = auto()  # only the controller's copy is dropped
    FRAME = auto()  # the standard way. Over patch ports it drops the neighbours' outputs too
    NONE = auto()


def _key(table: Table | AppTable, priority: int, **fields: int | Masked) -> FlowKey:
    return FlowKey(int(table), priority, match(**fields))


def _number(address: bytes) -> int:
    return int.from_bytes(address, "big")


def tags(members: Vlans) -> Iterator[int | Masked]:
    for value, mask in blocks(members):
        yield VLAN_PRESENT | value if mask == 0xFFF else (VLAN_PRESENT | value, VLAN_PRESENT | mask)


def group_of(port: int) -> int:
    return GROUPS[port]


def meter_of(interface: int) -> int:
    """Each port has its own, so no host can starve another port's BPDUs."""
    return (_METERS if 2 * interface < len(_METERS) else _MORE_METERS)[2 * interface]


def is_our_meter(number: int) -> bool:
    return number in _METERS or number in _MORE_METERS


def cache_shape_flow() -> Flow:
    """No real frame matches it. Looking it up makes every cached flow name the whole header.

    A cached flow names only the fields that were looked at, so a closed port's would be wider than
    an open one's, and the two can overlap. Before 3.1.3 the userspace datapath then revises the
    wrong one, and the other keeps its old actions for as long as it is used: it drops what should
    pass, or forwards over a closed port. Flows that all name the same fields cannot overlap.
    """
    nobody = _number(probes.ECHO_ADDRESS)  # a group address, which is no one's source
    fields = {"eth_src": nobody, "eth_dst": nobody, "vlan_vid": VLAN_PRESENT | 0xFFF, "vlan_pcp": 0}
    return Flow(_key(Table.ENTRY, marks.TOP_PRIORITY, **fields), _FIXED)


def frame_flows(pvst_listened: Vlans) -> Iterator[Flow]:
    """The way from table to table, and the frames that are for the bridge itself."""

    def control(address: bytes, **fields: int | Masked) -> Flow:
        key = _key(Table.ENTRY, marks.OWN_PRIORITY, eth_dst=_number(address), **fields)
        return Flow(key, _FIXED, metadata=bits(marks.CONTROL), goto=Table.REPORT, watched=True)

    yield control(codec.IEEE_ADDRESS)
    yield control(probes.REPLY_ADDRESS)
    if pvst_listened == vlans.ALL:
        yield control(codec.PVST_ADDRESS)
    elif pvst_listened:
        for tag in (_NO_TAG, _PRIORITY_TAG, *tags(pvst_listened)):
            yield control(codec.PVST_ADDRESS, vlan_vid=tag)
    link_local = (_number(codec.IEEE_ADDRESS), 0xFFFFFFFFFFF0)
    yield Flow(_key(Table.LEASE, 2, eth_dst=link_local), _FIXED)
    yield Flow(_key(Table.LEASE, 0), _FIXED, goto=Table.PORT)
    learn_only = _key(Table.DESTINATION, 3, metadata=bits(marks.LEARN_ONLY))
    yield Flow(learn_only, _FIXED)
    yield Flow(_key(Table.SOURCE, 0), _FIXED, goto=Table.DESTINATION)
    yield Flow(_key(Table.DESTINATION, 0), _FIXED, goto=Table.FLOOD)
    for table in (Table.PORT, Table.GATE, Table.FLOOD, Table.REPORT):
        yield Flow(_key(table, 0), _FIXED)


def entry_flows(*, shared: bool, app_forwards: bool, hand_back: bool) -> Iterator[Flow]:
    """Frames pass the other apps' tables, if the switch is shared, and then ours."""
    entry, to_ours = _key(Table.ENTRY, marks.ENTRY_PRIORITY), Action("resubmit", Table.LEASE)
    if shared:
        # A copy has the frame's action set, which would be carried out a second time.
        yield Flow(_key(AppTable.DETOUR, 0), _FIXED, (to_ours, Action("clear_set")))
        from_set = _key(Table.ENTRY, marks.HIGHEST_APP_PRIORITY + 1, metadata=bits(marks.APP_SET))
        yield Flow(from_set, _FIXED, goto=Table.LEASE)
        yield Flow(entry, _FIXED, goto=AppTable.FIRST, watched=True)
        yield Flow(_key(AppTable.FIRST, 0), _FIXED, goto=AppTable.LOWEST)
        entry = _key(AppTable.LOWEST, marks.ENTRY_PRIORITY)
    if not app_forwards:
        yield Flow(entry, _FIXED, goto=Table.LEASE, watched=True)
    if shared and hand_back:
        yield Flow(_key(AppTable.HAND_BACK, 0, metadata=0), _FIXED, (to_ours,))


def exit_flows(port: PortLayout, members: Vlans, lease: int) -> Iterator[Flow]:
    """An app's output looks this table up under the port's number. `members` may leave there.

    Such a frame passes no lease, so the flows to a foreign bridge expire by themselves.
    """
    seconds = lease if port.foreign else 0
    matches: list[dict[str, int | Masked]] = [{}]
    if port.membership.carried & vlans.ALL & ~members:
        matches = [{"vlan_vid": tag} for tag in tags(members)]
        matches += [{"vlan_vid": _NO_TAG}] * vlans.has(vlans.with_0(members), port.membership.pvid)
    for interface in port.interfaces[:1]:  # an aggregate's far end must get one copy
        for tag in matches:
            key = _key(AppTable.EXIT, 1, in_port=interface, **tag)
            yield Flow(key, cookie(Kind.EXIT), (Action("output", interface),), hard_timeout=seconds)


def app_flood_flows(ports: Container[int], untagged_vlan: int) -> Iterator[Flow]:
    """What another app floods passes the gate like any frame, and is then flooded without a look
    at its addresses."""
    flooded = marks.APP_FLOOD, marks.APP_FLOOD | marks.LEARN_ONLY
    yield Flow(_key(Table.SOURCE, 2, metadata=flooded), _FIXED, goto=Table.FLOOD)
    add_tag = Action("push_vlan"), Action("vlan_vid", VLAN_PRESENT | untagged_vlan)
    for origin in (CONTROLLER_PORT,) if OWN_PORT in ports else (CONTROLLER_PORT, OWN_PORT):
        for tag, actions in ((_NO_TAG, add_tag), (_ANY_TAG, ())):
            key = _key(Table.PORT, 1, in_port=origin, vlan_vid=tag, metadata=bits(marks.APP_ORIGIN))
            yield Flow(key, _FIXED, actions, goto=Table.VLAN)


def transit_flows(one: int, other: int) -> Iterator[Flow]:
    """What another app floods goes from each of these ports to the other, whatever their states."""
    for entrance, way_out in (one, other), (other, one):
        key = _key(Table.PORT, 3, in_port=entrance, metadata=bits(marks.APP_ORIGIN))
        yield Flow(key, _FIXED, (Action("output", way_out),))


def portless_gate() -> Flow:
    """A frame of an app's own making came in by no port, and so is never held back."""
    return Flow(_key(Table.GATE, 1, metadata=bits(port=0)), _FIXED, goto=Table.SOURCE)


def closed_port_flows(port: PortLayout) -> Iterator[Flow]:
    """Keep a closed port's frames from another app, all but the LLDP that it finds links with."""
    for interface in port.interfaces:
        yield Flow(_key(Table.ENTRY, marks.OWN_PRIORITY - 2, in_port=interface), cookie(Kind.DEAF))
        key = _key(Table.ENTRY, marks.OWN_PRIORITY - 1, in_port=interface, eth_type=_LLDP)
        yield Flow(key, cookie(Kind.LLDP), (Action("controller", WHOLE_FRAME),))


def tracer_flow(source: int) -> Flow:
    """The watchdog's own tracers get past it by their metadata."""
    key = _key(Table.ENTRY, marks.TOP_PRIORITY, eth_src=(source, _TRACER_MASK), metadata=0)
    return Flow(key, _FIXED, metadata=bits(marks.CONTROL), goto=Table.REPORT)


def quarantine_flows(port: PortLayout, own_flows: Iterable[Flow]) -> Iterator[Flow]:
    """A loop may be made by flows that never reach the gate, so this port is closed ahead of them.

    `own_flows` are ours in table 0: those for BPDUs and probes must go on working here. The
    watchdog's tracers get past by their metadata, to see whether the cause is still there.
    """
    own_flows = [flow for flow in own_flows if flow.key[:2] == (Table.ENTRY, marks.OWN_PRIORITY)]
    for interface in port.interfaces:
        yield Flow(_key(Table.ENTRY, marks.TOP_PRIORITY - 1, in_port=interface, metadata=0), _FIXED)
        for flow in own_flows:
            key = _key(Table.ENTRY, marks.TOP_PRIORITY, in_port=interface, **dict(flow.key.match))
            yield flow._replace(key=key, watched=False)


def reflector(dpid: int, stamp: int, *, closing: bool = False) -> Flow:
    """`closing` is a note for a controller that takes over: a close has yet to reach the cache."""
    reflect = (
        Action("eth_dst", _number(probes.REPLY_ADDRESS)),
        Action("eth_src", _number(probes.reflector_address(dpid, stamp))),
        Action("output", IN_PORT),
    )
    key = _key(Table.ENTRY, marks.OWN_PRIORITY, eth_dst=_number(probes.ECHO_ADDRESS))
    return Flow(key, cookie(Kind.REFLECTOR, 0, closing), reflect)


def lease(seconds: int) -> Flow:
    key = _key(Table.LEASE, 1)
    return Flow(key, _FIXED, metadata=bits(marks.LEASED), goto=Table.PORT, hard_timeout=seconds)


def port_flows(port: PortLayout, metering: Metering) -> Iterator[Flow]:
    set_pvid = Action("vlan_vid", VLAN_PRESENT | port.membership.pvid)
    entries: list[tuple[int, int | Masked, tuple[Action, ...]]] = [
        (2, _NO_TAG, (Action("push_vlan"), set_pvid)),
        # In VLAN 0 a plain bridge keeps a priority tag, so ours goes on top of it.
        (
            2,
            _PRIORITY_TAG,
            (set_pvid,) if port.membership.pvid else (Action("push_vlan"), set_pvid),
        ),
    ]
    if not port.membership.access:
        entries.append((1, _ANY_TAG, ()))
    for interface in port.interfaces:
        for priority, tag, actions in entries if interface not in port.standby else ():
            key = _key(Table.PORT, priority, in_port=interface, vlan_vid=tag)
            yield Flow(key, _FIXED, actions, bits(port=port.number), Table.VLAN)
        key = _key(Table.REPORT, 1, in_port=interface, metadata=bits(marks.CONTROL))
        meter = meter_of(interface)
        send = Action("controller", WHOLE_FRAME, meter if metering is Metering.COPY else None)
        whole = meter if metering is Metering.FRAME else None
        yield Flow(key, cookie(Kind.REPORT), (send,), meter=whole)
    if port.foreign:
        yield Flow(_key(Table.NOTES, 0, in_port=port.number), cookie(Kind.FOREIGN, 0, port.number))


def neighbour_note(port: int, far: Neighbour, *, once_foreign: bool) -> Flow:
    key = _key(Table.NOTES, far.port, in_port=port, metadata=far.dpid)
    return Flow(key, cookie(Kind.NEIGHBOUR, once_foreign, port), (Action("eth_src", far.mac),))


def shut_note(interface: int) -> Flow:
    """It was Spantree that took this port down, and so Spantree that may bring it up."""
    key = _key(Table.NOTES, marks.OWN_PRIORITY, in_port=interface)
    return Flow(key, cookie(Kind.SHUT, 0, interface))


def class_flows(classes: Classes) -> Iterator[Flow]:
    default = max(classes, key=lambda number: classes[number].bit_count())
    for number, members in classes.items():
        keys = (_key(Table.VLAN, 1, vlan_vid=tag) for tag in tags(members))
        for key in [_key(Table.VLAN, 0)] if number == default else keys:
            mark = bits(vlan_class=number)
            yield Flow(key, cookie(Kind.VLAN_CLASS, number), metadata=mark, goto=Table.GATE)


def pause_flows(members: Vlans) -> list[Flow]:
    """Drop these VLANs while they move between classes, which takes several messages."""
    return [Flow(_key(Table.VLAN, 2, vlan_vid=tag), _FIXED) for tag in tags(members)]


def gate_flows(port: PortLayout, gate: Gate, classes: Classes) -> Iterator[Flow]:
    for number, members in classes.items():
        if members & gate.learning:
            mark = bits(port=port.number, vlan_class=number, leased=port.foreign)
            forwards = members & gate.forwarding
            yield Flow(
                _key(Table.GATE, 1, metadata=mark),
                cookie(Kind.FORWARDING if forwards else Kind.LEARNING, number, port.number),
                metadata=None if forwards else bits(marks.LEARN_ONLY),
                goto=Table.SOURCE,
            )


def _outputs(ports: Iterable[PortLayout], vlan: int) -> tuple[Action, ...]:
    tagged: list[Action] = []
    untagged = [Action("pop_vlan")]
    for port in ports:
        out = (
            Action("group", group_of(port.number))
            if port.aggregate
            else Action("output", port.number)
        )
        (untagged if vlans.has(port.membership.untagged, vlan) else tagged).append(out)
    return (*tagged, *untagged) if len(untagged) > 1 else tuple(tagged)


def flood_flows(
    ports: Mapping[int, PortLayout],
    flooded: Mapping[int, Vlans],
    spared: Container[int],
    classes: Classes,
) -> Iterator[Flow]:
    """Three layers, each above the one before, and left out where it would change nothing.

    Without the lease, floods go to our own ports. With it, they go to foreign bridges too. And
    they then skip the `spared` ports, unless an app or the watchdog sent them.
    """
    for number, members in classes.items():
        everyone = [port for port in ports.values() if flooded[port.number] & members]
        own = [port for port in everyone if not port.foreign]
        needed = [port for port in everyone if port.number not in spared]
        yield from _flood_layer(1, number, own)
        if everyone != own:
            yield from _flood_layer(3, number, everyone, marks.LEASED)
        if needed != everyone:
            yield from _flood_layer(5, number, needed, marks.LEASED, unless=marks.APP_ORIGIN)


def _flood_layer(
    priority: int, vlan_class: int, targets: list[PortLayout], flag: int = 0, unless: int = 0
) -> Iterator[Flow]:
    """A switch never sends out of the port that a frame came in by, but knows no aggregates."""
    for entry in (None, *(port.number for port in targets if port.aggregate)):
        value, mask = bits(flag, port=entry, vlan_class=vlan_class)
        mark = value, mask | unless
        key = _key(Table.FLOOD, priority + bool(entry), metadata=mark, vlan_vid=_ANY_TAG)
        actions = _outputs((port for port in targets if port.number != entry), vlan_class)
        yield Flow(key, _FIXED, actions)


def learning_flows(ports: Iterable[int], ageing: int) -> Iterator[Flow]:
    """A frame's source is learned on its port, unless it has just moved to another.

    The cache credits frames up to half a second late, and each credit teaches the switch again. So
    a move back may be an old frame's work. Such an address is doubtful, until it is heard again
    after a pause.

    Only a new address is held to its port's limit. The switch counts the port's addresses each
    time, which would be too slow when thousands move.
    """

    def look_up(*tables: Table) -> Iterator[Action]:
        return (Action("resubmit", table) for table in tables)

    # Learned flows match the destination, so the source takes its place for a moment.
    swap = Action("push", ETH_DST), Action("push", ETH_SRC), Action("pop", ETH_DST)
    by_source = *swap, *look_up(Table.ADDRESSES, Table.MOVES), Action("pop", ETH_DST)
    actions = *by_source, *look_up(Table.LEARN, Table.ADDRESSES)
    # A group address is never learned, or one frame could divert every broadcast.
    yield Flow(_key(Table.SOURCE, 1, eth_src=_UNICAST), _FIXED, actions, goto=Table.DESTINATION)
    yield Flow(_key(Table.ADDRESSES, 0), _FIXED, metadata=bits(out_port=0))
    for port in ports:
        learn, doubt = (Action("learn", cookie(kind, ageing, port)) for kind in _LEARNED)
        note_move = Action("learn", cookie(Kind.MOVE, _JUST, port))
        admit = learn._replace(kind="learn_if_room")
        for priority, mark, lessons in (
            (5, bits(port=port, out_port=port), (learn,)),  # it is where it was
            (4, bits(marks.JUST_MOVED, port=port, out_port=0), (doubt,)),  # it is doubtful already
            (3, bits(marks.JUST_MOVED, port=port), (doubt, note_move)),  # it moves again
            (2, bits(port=port, out_port=0), (admit,)),  # it is new
            (1, bits(port=port), (learn, note_move)),  # it moves
        ):
            yield Flow(_key(Table.LEARN, priority, metadata=mark), _FIXED, lessons)


def destination_flows(port: PortLayout, believed: Vlans, classes: Classes) -> Iterator[Flow]:
    """For frames to the addresses that were learned on this port. Without them, those flood."""
    for number, members in classes.items():
        if not members & ~believed:
            mark = bits(out_port=port.number, vlan_class=number, leased=port.foreign)
            key = _key(Table.DESTINATION, 1, metadata=mark, vlan_vid=_ANY_TAG)
            yield Flow(key, _FIXED, _outputs([port], number))
            if port.aggregate:
                back = bits(port=port.number, out_port=port.number, vlan_class=number)
                yield Flow(_key(Table.DESTINATION, 2, metadata=back), _FIXED)
