"""From a database's rows to what each of its bridges is set to do."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from controller.ovsdb import options, tagging
from controller.ovsdb.options import Found
from controller.ovsdb.rows import Row, Tables, members, only
from controller.protocol import vlans


@dataclass
class PortSetup:
    name: str
    numbers: tuple[int, ...]  # a bond has several; none until the switch has made the port
    values: dict[str, Found]  # by the field of `PortSettings`
    speeds: dict[int, int]  # kb/s, by number
    is_protected: bool

    @property
    def confines(self) -> bool:
        """Whether frames would go where they must not, if it were taken for a plain port."""
        return not self.values.keys().isdisjoint(("membership", "members", "routed"))


@dataclass
class Setup:
    name: str
    dpid: int | None  # None until the switch has written it
    machine: str
    has_controller: bool
    values: dict[str, Found]  # by the field of `BridgeSettings` or `Timers`
    ports: list[PortSetup] = field(default_factory=list)
    not_honoured: list[str] = field(default_factory=list)

    def leave_out(self, found: Found, port: str = "") -> None:
        place = f" on port {port}" if port else ""
        self.not_honoured.append(f"{found.source}{place} is not honoured: {found.value}")


def setups(tables: Tables) -> dict[Hashable, Setup]:
    """By each bridge's UUID."""
    ids: dict[str, str] = next((row["external_ids"] for row in tables["Open_vSwitch"].values()), {})
    machine = ids.get("hostname", "").partition(".")[0]
    found = {uuid: _bridge(row, tables, machine) for uuid, row in tables["Bridge"].items()}
    choose_cost_standard([setup for setup in found.values() if setup.has_controller])
    return found


def choose_cost_standard(network: list[Setup]) -> None:
    """An `stp-path-cost` was chosen beside the small costs that classic STP gives other ports."""
    costs = (port.values.get("cost") for setup in network for port in setup.ports)
    if {cost.source.partition("=")[0] for cost in costs if cost} == {"other_config:stp-path-cost"}:
        for setup in network:
            setup.values["cost_standard"] = Found("dot1d-1998", "stp-path-cost on this machine")


def _bridge(row: Row, tables: Tables, machine: str) -> Setup:
    values, left = options.read(row["other_config"], options.BRIDGE)
    dpid = _dpid(only(row["datapath_id"]))
    setup = Setup(row["name"], dpid, machine, bool(members(row["controller"])), values)
    if row["mcast_snooping_enable"]:
        left.append(Found("multicast is flooded", "mcast_snooping_enable=true"))
    if flooded := vlans.of(members(row["flood_vlans"])):
        left.append(Found("addresses are learned there", f"flood_vlans={vlans.text(flooded)}"))
    mirrors = {}
    for mirror in _referred(row["mirrors"], tables, "Mirror"):
        name = mirrors[only(mirror["output_port"])] = f"the mirror {mirror['name']}".strip()
        left.append(Found("its copies may be missing, or have other tags", name))
    for each in left:
        setup.leave_out(each)
    for uuid in members(row["ports"]):
        if uuid in tables["Port"]:
            setup.ports.append(port := _port(tables["Port"][uuid], tables, setup))
            if uuid in mirrors:
                port.values["routed"] = Found(True, f"the output of {mirrors[uuid]}")
    setup.ports.sort(key=lambda port: port.numbers)
    setup.not_honoured.sort()
    return setup


def _dpid(text: str | None) -> int | None:
    try:
        return int(text or "", 16)
    except ValueError:
        return None


def _referred(uuids: object, tables: Tables, table: str) -> Iterator[Row]:
    return (tables[table][uuid] for uuid in members(uuids) if uuid in tables[table])


def _port(row: Row, tables: Tables, bridge: Setup) -> PortSetup:
    interfaces = list(_referred(row["interfaces"], tables, "Interface"))
    made = {only(each["ofport"]): each for each in interfaces if (only(each["ofport"]) or 0) > 0}
    numbers = tuple(sorted(made))
    own_numbers = {"rstp-port-num", "stp-port-num"}
    config = {
        key: text
        for key, text in row["other_config"].items()
        if key not in own_numbers or text not in map(str, numbers)
    }
    values, left = options.read(config, options.PORT)
    if membership := tagging.membership(row):
        values["membership"] = Found(membership, source := tagging.columns(row))
        if only(row["vlan_mode"]) == "dot1q-tunnel":
            left.append(Found("it is an access port, and drops tagged frames", source))
        if only(row["tag"]) == vlans.MAX_VLAN + 1 and not membership.carried:
            left.append(Found("there is no such VLAN, so it passes nothing", source))
    if len(interfaces) > 1:
        values["members"] = Found(numbers, "a bond")
        if not _uses_all_members(row, interfaces):
            mode = f"bond_mode={only(row['bond_mode']) or 'active-backup'}"
            values["active_member"] = Found(
                only(row["bond_active_slave"]) or "", f"{mode} without LACP"
            )
            if mode != "bond_mode=active-backup" and only(row["lacp"]) in (None, "off"):
                left.append(Found("without LACP, only the active member is used", mode))
    elif interfaces and interfaces[0]["type"] == "internal":
        values.setdefault("edge", Found(True, "type=internal"))
    for each in left:
        bridge.leave_out(each, row["name"])
    speeds = {number: (only(each["link_speed"]) or 0) // 1000 for number, each in made.items()}
    return PortSetup(row["name"], numbers, values, speeds, bool(row["protected"]))


def _uses_all_members(bond: Row, interfaces: list[Row]) -> bool:
    """All that LACP has enabled, that is. OpenFlow itself tells which those are."""
    if only(bond["lacp"]) in (None, "off"):
        return False
    falls_back = bond["other_config"].get("lacp-fallback-ab") == "true"
    return not falls_back or any(only(each["lacp_current"]) for each in interfaces)
