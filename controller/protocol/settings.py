"""A bridge's settings as plain values: validated, with every default and shorthand resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from controller.protocol import vlans
from controller.protocol.vlans import Vlans

Mode = Literal["stp", "rstp", "mstp", "pvst"]
CostStandard = Literal["dot1d-1998", "dot1t", "legacy"]
Compliance = Literal["auto", "dot1s", "legacy"]
Trap = Literal["new-root", "tc"]

MAX_PORT = 0xFEFF  # the highest that Open vSwitch gives
OWN_PORT = 0xFFFE  # OpenFlow's LOCAL, by its number in Open vSwitch's database
MAX_MSTIS = 64
DEFAULT_BRIDGE_PRIORITY = 32768
DEFAULT_PORT_PRIORITY = 128


@dataclass(frozen=True)
class Timers:
    """In seconds."""

    hello: int = 2
    forward_delay: int = 15
    max_age: int = 20


@dataclass(frozen=True)
class Region:
    name: str | None = None  # None: the bridge's MAC address
    revision: int = 0
    instances: Mapping[int, Vlans] = field(default_factory=dict)


@dataclass(frozen=True)
class TreeSettings:
    """One MSTI of a bridge or, in pvst mode, one VLAN."""

    priority: int = DEFAULT_BRIDGE_PRIORITY
    enabled: bool = True  # pvst mode only
    timers: Timers | None = None  # pvst mode only; None: the bridge's


@dataclass(frozen=True)
class PortTreeSettings:
    """One port in one MSTI or, in pvst mode, one VLAN."""

    cost: int | None = None  # None: by speed
    priority: int = DEFAULT_PORT_PRIORITY


@dataclass(frozen=True)
class Membership:
    """A port's VLANs. Access, trunk and hybrid ports all come down to this."""

    pvid: int = 1  # where untagged frames go; they are dropped unless it is carried
    carried: Vlans = vlans.ALL
    untagged: Vlans = 1 << 1  # the carried VLANs that leave without a tag
    access: bool = False
    # Open vSwitch has a VLAN 0 for frames that came with no tag. This is the port in those terms,
    # where it was set in them. Above, VLAN 1 then stands for both, as they share a tree.
    exact: "Membership | None" = None


PLAIN = Membership(0, vlans.with_0(vlans.ALL), 1)  # a port with no VLAN setting, in those terms


@dataclass(frozen=True)
class PortSettings:
    name: str | None = None
    enabled: bool = True  # False: no spanning tree here, the port just forwards
    shutdown: bool = False
    routed: bool = False  # no port of the bridge at all
    cost: int | None = None  # on the common tree; None: by speed
    priority: int = DEFAULT_PORT_PRIORITY
    # In pvst mode a VLAN that is not listed takes `cost` and `priority`; an MSTI takes defaults.
    instances: Mapping[int, PortTreeSettings] = field(default_factory=dict)
    speed: int | None = None  # kb/s of each member; None: as the switch reports
    edge: bool | None = None  # None: detected
    point_to_point: bool | None = None  # None: by duplex
    transmit_limit: int = 10
    compliance: Compliance = "auto"
    digest_snooping: bool = False  # acts only where the bridge has it too
    no_agreement_check: bool = True
    bpdu_filter: bool = False  # it neither sends nor heeds BPDUs
    bpdu_protection: bool | None = None  # None: as the bridge has it for edge ports
    root_protection: bool = False
    loop_protection: bool = False
    role_restriction: bool = False
    tc_restriction: bool = False
    membership: Membership = Membership()
    # An aggregate is one port, numbered as its lowest member. This lists all members, that one
    # included; the others have no entry of their own in `BridgeSettings.ports`.
    members: tuple[int, ...] = ()
    shut_members: tuple[int, ...] = ()  # their carrier is taken down, for the far end to see
    # Set where one member is used at a time: the one to use while it works, by number or address.
    active_member: int | str | None = None


@dataclass(frozen=True)
class BridgeSettings:
    name: str
    mac: int
    vendor: str | None = None  # whose switch it stands for
    mode: Mode = "mstp"
    enabled: bool = True
    priority: int = DEFAULT_BRIDGE_PRIORITY  # common tree; in pvst mode, VLANs not in `instances`
    instances: Mapping[int, TreeSettings] = field(default_factory=dict)
    region: Region = field(default_factory=Region)
    # In pvst mode, the VLANs with a tree of their own. The others follow VLAN 1's.
    pvst_vlans: Vlans = 1 << 1
    timers: Timers = Timers()
    timer_factor: int = 1
    max_hops: int = 20
    fixed_horizon: bool = False  # the user set Max Age or Max Hops, so they must hold as set
    cost_standard: CostStandard = "dot1t"
    accelerate: bool = True
    interlock: bool = True
    mac_ageing: int = 300
    bpdu_protection: bool = False
    pvst_bpdu_protection: bool = False
    shutdown_interval: int = 30  # seconds until a port that a guard shut comes back; 0: by hand
    tc_protection: int | None = 6  # flushes per 10 s; None: no limit
    tc_snooping: bool = False
    digest_snooping: bool = False
    ignore_pvid_inconsistency: bool = False
    port_log: frozenset[int] | None = None  # trees whose port states are logged; None: all
    traps: frozenset[Trap] = frozenset()
    trap_receiver: tuple[str, int] | None = None
    trap_community: str = "public"
    ports: Mapping[int, PortSettings] = field(default_factory=dict)
    default_port: PortSettings = field(default_factory=PortSettings)

    def port(self, number: int) -> PortSettings:
        port = self.ports.get(number, self.default_port)
        if number == OWN_PORT and port.edge is None:
            return replace(port, edge=True, loop_protection=False)
        return port

    def label(self, number: int) -> str:
        """A port as people are shown it: by its configured name, or else its number."""
        return self.port(number).name or str(number)

    def protects_from_bpdus(self, port: PortSettings) -> bool:
        if port.bpdu_protection is None:
            return self.bpdu_protection and bool(port.edge)
        return port.bpdu_protection
