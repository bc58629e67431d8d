"""The keys of a network file. Validation gives plain data, with one spelling for each value.

Any key may be null, which stands for the built-in default even where another is inherited.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from controller.config import values as v
from controller.config.decoding import MAX_FILE_BYTES
from controller.config.errors import InvalidError, KeyPath, Problem, quoted, suggestion
from controller.config.layers import Keys, overlay

MAX_BRIDGES = 10_000
MAX_PORTS = 200_000
MAX_PVST_VLANS = 256

_SYNONYMS = {"mac_aging": "mac_ageing", "pvst_vlans": "vlans", "pathcost_standard": "cost_standard"}


class _KeyError(ValueError):
    def __init__(self, key: object, cause: str) -> None:
        super().__init__(cause)
        self.key = str(key)


def keyword(key: object) -> str:
    word = v.folded(key).replace("-", "_").replace(" ", "_")
    return _SYNONYMS.get(word, word)


def _rekeyed(data: object, read_key: Callable[[object], object]) -> dict[object, object]:
    if not isinstance(data, dict):
        raise v.refusal(data, "a mapping, written as 'key: value'")
    rekeyed = {}
    for written, value in data.items():
        try:
            key = read_key(written)
        except ValueError as error:
            raise _KeyError(written, str(error)) from None
        if key in rekeyed:
            raise _KeyError(written, f"duplicate key: {quoted(key)} is already given here")
        rekeyed[key] = value
    return rekeyed


def _within(most: int, data: object) -> object:
    """Checked before the entries are, so that a huge file is refused quickly."""
    if isinstance(data, dict | list | tuple) and len(data) > most:
        raise ValueError(f"{len(data)} entries are over the limit of {most}")
    return data


def _keyed_by(read_key: Callable[[object], object], most: int = MAX_PORTS) -> BeforeValidator:
    return BeforeValidator(lambda data: _rekeyed(_within(most, data), read_key))


def _keys_of(section: type) -> BeforeValidator:
    known = section.__annotations__

    def read_key(written: object) -> str:
        key = str(written) if written in known else keyword(written)
        if key not in known:
            raise ValueError(f"unknown key{suggestion(key, known)}; allowed: {', '.join(known)}")
        return key

    return _keyed_by(read_key)


def _read(parse: Callable[[object], object]) -> PlainValidator:
    return PlainValidator(lambda value: None if value is None else parse(value))


def _hoist_common_tree(keys: Keys) -> Keys:
    """Instance 0 is the common tree, whose settings are the bridge's or port's own."""
    common = (keys.get("instances") or {}).pop(0, None)
    if common and any(keys.get(key, value) != value for key, value in common.items()):
        raise _KeyError("instances", "instance 0 is the common tree, which is also set beside it")
    return overlay(keys, common) if common else keys


Switch = Annotated[bool, _read(v.switch)]
SwitchOrAuto = Annotated[bool, _read(v.switch_or_auto)]
Label = Annotated[str, _read(v.LABEL)]
Vlan = Annotated[int, _read(v.VLAN)]
VlanList = Annotated[str, _read(v.vlan_list)]
End = Annotated[str, PlainValidator(v.end)]


class Timers(TypedDict, total=False):
    hello: Annotated[int, _read(v.HELLO)]
    forward_delay: Annotated[int, _read(v.FORWARD_DELAY)]
    max_age: Annotated[int, _read(v.MAX_AGE)]


class Region(TypedDict, total=False):
    name: Annotated[str, _read(v.REGION_NAME)]
    revision: Annotated[int, _read(v.REVISION)]
    instances: Annotated[dict[int, VlanList], _keyed_by(v.VLAN)] | None


class Tree(TypedDict, total=False):
    priority: Annotated[int, _read(v.BRIDGE_PRIORITY)]
    root: Annotated[str, _read(v.Choice("primary", "secondary"))]
    enabled: Switch
    timers: Annotated[Timers, _keys_of(Timers)] | None
    diameter: Annotated[int, _read(v.DIAMETER)]


class PortTree(TypedDict, total=False):
    cost: Annotated[int, _read(v.COST)]
    priority: Annotated[int, _read(v.PORT_PRIORITY)]


class Hybrid(TypedDict, total=False):
    pvid: Vlan
    tagged: VlanList
    untagged: VlanList


class Switchport(TypedDict, total=False):
    mode: Annotated[str, _read(v.Choice("access", "trunk", "auto", "desirable"))]
    access: Vlan
    voice: Vlan
    native: Vlan
    allowed: VlanList
    negotiate: Switch


class Port(PortTree, total=False):
    name: Label
    enabled: Switch
    shutdown: Switch
    routed: Switch
    instances: (
        Annotated[
            dict[int, Annotated[PortTree, _keys_of(PortTree)] | None],
            _keyed_by(v.TREE, MAX_PVST_VLANS),
        ]
        | None
    )
    speed: Annotated[str, _read(v.speed)]
    edge: SwitchOrAuto
    portfast: Switch
    point_to_point: SwitchOrAuto
    transmit_limit: Annotated[int, _read(v.TRANSMIT_LIMIT)]
    compliance: Annotated[str, _read(v.Choice("auto", "dot1s", "legacy"))]
    digest_snooping: Switch
    no_agreement_check: Switch
    bpdu_filter: Switch
    bpdu_protection: Switch
    root_protection: Switch
    loop_protection: Switch
    role_restriction: Switch
    tc_restriction: Switch
    access: Vlan
    trunk: VlanList
    native: Vlan
    pvid: Vlan
    hybrid: Annotated[Hybrid, _keys_of(Hybrid)] | None
    switchport: Annotated[Switchport, _keys_of(Switchport)] | None


class Aggregate(Port, total=False):
    members: Annotated[list[int], _read(v.members)]
    active_member: Annotated[int, _read(v.PORT)]
    multi_chassis: Switch


class VirtualRouter(TypedDict, total=False):
    ip: Annotated[str, _read(v.ip)]
    priority: Annotated[int, _read(v.ROUTER_PRIORITY)]


VirtualRouterKeys = Annotated[VirtualRouter, _keys_of(VirtualRouter)]


class VlanInterface(TypedDict, total=False):
    ip: Annotated[str, _read(v.ip)]
    shutdown: Switch
    virtual_routers: (
        Annotated[dict[int, VirtualRouterKeys | None], _keyed_by(v.VIRTUAL_ROUTER)] | None
    )


VlanInterfaces = Annotated[
    dict[int, Annotated[VlanInterface, _keys_of(VlanInterface)] | None], _keyed_by(v.VLAN)
]


_HOIST = AfterValidator(_hoist_common_tree)
PortKeys = Annotated[Port, _keys_of(Port), _HOIST]
AggregateKeys = Annotated[Aggregate, _keys_of(Aggregate), _HOIST]


def _lines(value: object) -> str:
    items = value if isinstance(value, list) else [value]
    lines = ["#" if line is None else line for line in items]  # YAML reads `- #` as empty
    texts = [line for line in lines if isinstance(line, str)]
    if len(texts) < len(lines) or sum(map(len, texts)) > MAX_FILE_BYTES:
        raise v.refusal(value, "command lines, written as a block after 'commands: |'")
    return "\n".join(texts)


class Defaults(Tree, total=False):
    vendor: Annotated[str, _read(v.Choice("huawei", "h3c", "cisco", "nxos", "arista"))]
    mode: Annotated[str, _read(v.Choice("stp", "rstp", "mstp", "pvst"))]
    instances: (
        Annotated[
            dict[int, Annotated[Tree, _keys_of(Tree)] | None], _keyed_by(v.TREE, MAX_PVST_VLANS)
        ]
        | None
    )
    region: Annotated[Region, _keys_of(Region)] | None
    inactive_region: Annotated[Region, _keys_of(Region)] | None
    vlans: VlanList
    vlan_interfaces: VlanInterfaces | None
    timer_factor: Annotated[int, _read(v.TIMER_FACTOR)]
    max_hops: Annotated[int, _read(v.MAX_HOPS)]
    cost_standard: Annotated[str, _read(v.Choice("dot1d-1998", "dot1t", "legacy"))]
    accelerate: Switch
    interlock: Switch
    mac_ageing: Annotated[int, _read(v.MAC_AGEING)]
    bpdu_protection: Switch
    pvst_bpdu_protection: Switch
    shutdown_interval: Annotated[int, _read(v.SHUTDOWN_INTERVAL)]
    tc_protection: Annotated[int | bool, _read(v.tc_protection)]
    tc_snooping: Switch
    digest_snooping: Switch
    ignore_pvid_inconsistency: Switch
    port_log: Annotated[str, _read(v.tree_list)]
    traps: Annotated[list[str], _read(v.traps)]
    trap_receiver: Annotated[str, _read(v.receiver)]
    trap_community: Label
    default_port: PortKeys | None
    ports: Annotated[dict[int, PortKeys | None], _keyed_by(v.port_key)] | None
    aggregates: Annotated[dict[int, AggregateKeys | None], _keyed_by(v.AGGREGATE)] | None
    kind: Annotated[str, _read(v.Choice("spantree", "linux", "ovs-stp", "ovs-rstp"))]
    controller: Annotated[int, _read(v.Number(1, 64))]
    commands: Annotated[str, _read(_lines)]
    commands_file: Annotated[str, _read(v.Text(4096))]


class Bridge(Defaults, total=False):
    dpid: Annotated[int, _read(v.dpid)]
    mac: Annotated[str, _read(v.mac)]


class Host(TypedDict, total=False):
    at: End
    vlan: Vlan
    ip: Annotated[str, _read(v.ip)]
    vlan_interfaces: VlanInterfaces | None


def _host(data: object) -> object:
    return data if isinstance(data, dict) else {"at": data}


def _links(data: object) -> object:
    if not isinstance(data, list | tuple):
        raise v.refusal(data, "a list of links, each written as '- [s1:1, s2:1]'")
    return _within(MAX_PORTS // 2, data)


def _ends(data: object) -> object:
    if not isinstance(data, list | tuple) or len(data) < 2:
        raise ValueError("a link is a list of two or more ends, such as [s1:1, s2:1]")
    return _within(MAX_PORTS, data)


DefaultsKeys = Annotated[Defaults, _keys_of(Defaults), _HOIST]
BridgeKeys = Annotated[Bridge, _keys_of(Bridge), _HOIST]
HostKeys = Annotated[Host, _keys_of(Host), BeforeValidator(_host)]
Link = Annotated[list[End], BeforeValidator(_ends)]


class Document(TypedDict, total=False):
    defaults: DefaultsKeys | None
    bridges: Annotated[dict[str, BridgeKeys | None], _keyed_by(v.name, MAX_BRIDGES)] | None
    links: Annotated[list[Link], BeforeValidator(_links)] | None
    hosts: Annotated[dict[str, HostKeys], _keyed_by(v.name)] | None


@cache
def _adapter() -> TypeAdapter[Any]:
    return TypeAdapter(Annotated[Document, _keys_of(Document)])


def validated(data: object) -> Keys:
    try:
        document: Keys = _adapter().validate_python({} if data is None else data)
    except ValidationError as failure:
        problems = []
        for error in failure.errors(include_url=False, include_input=False):
            cause = error.get("ctx", {}).get("error", error["msg"])
            key: KeyPath = (cause.key,) if isinstance(cause, _KeyError) else ()
            problems.append(Problem((*error["loc"], *key), str(cause)))
        raise InvalidError(*problems) from None
    return document
