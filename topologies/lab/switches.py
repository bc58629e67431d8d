"""Mininet's switch for each kind of bridge, and for a hub."""

from collections.abc import Iterator, Sequence
from typing import Any

from mininet.node import OVSSwitch, Switch

from controller.protocol import vlans
from controller.protocol.settings import PortSettings
from controller.protocol.vectors import mac_text
from topologies.lab.ovs import vsctl
from topologies.lab.plan import End, Plan
from topologies.lab.system import ip_batch, run, succeeds, write_setting


class OvsNode(OVSSwitch):  # type: ignore[misc]
    """A bridge in Open vSwitch's database. A subclass says what more goes in its rows."""

    def __init__(self, name: str, plan: Plan, node: str, **params: Any) -> None:
        super().__init__(name, protocols="OpenFlow13", **params)
        self.plan, self.node = plan, node

    def start(self, controllers: object = None) -> None:
        start_together([self])

    def dpctl(self, *args: str) -> Any:
        return super().dpctl(*args, "-O", "OpenFlow13")

    def rows(self) -> list[str]:
        """Arguments for `ovs-vsctl` that make the bridge anew."""
        words = ["--", "--if-exists", "del-br", self.name, "--", "add-br", self.name]
        words += ["--", "set", "Bridge", self.name, *self.bridgeOpts().split(), *self.columns()]
        for port in self.plan.ports[self.node]:
            words += self.port_rows(self.plan.interface(End(self.node, port)), port)
        return words

    def port_rows(self, interface: str, number: int) -> list[str]:
        words = ["--", "add-port", self.name, interface, *self.port_columns(number)]
        return [*words, "--", "set", "Interface", interface, f"ofport_request={number}"]

    def columns(self) -> list[str]:
        return []

    def port_columns(self, number: int) -> list[str]:
        return []

    def finish(self) -> None:
        """What can be done only once the bridge exists."""


def start_together(switches: Sequence[OvsNode]) -> None:
    """In few transactions, since Open vSwitch goes over all its bridges after each."""
    words: list[str] = []
    for switch in switches:
        words += switch.rows()
        if len(words) > 20_000 or switch is switches[-1]:
            vsctl(*words)
            words = []
    for switch in switches:
        switch.finish()


class ManagedSwitch(OvsNode):
    def __init__(self, name: str, targets: list[str], **params: Any) -> None:
        super().__init__(name, **params)
        self.targets = {f"@{name}-{index}": target for index, target in enumerate(targets)}

    def rows(self) -> list[str]:
        words = super().rows()
        for row, target in self.targets.items():
            words += ["--", f"--id={row}", "create", "Controller", f'target="{target}"']
            words += ["max_backoff=1000", "connection_mode=out-of-band"]
        return words

    def columns(self) -> list[str]:
        mac = self.plan.network.settings(self.node).mac
        return [f"controller={','.join(self.targets)}", *_other_config({"hwaddr": mac_text(mac)})]


class Hub(OvsNode):
    """Repeats every frame, whatever its address: BPDUs and other link-local multicast too."""

    def finish(self) -> None:
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flow", self.name, "actions=all")


class OvsSpanningTree(OvsNode):
    """A learning bridge under Open vSwitch's own STP or RSTP."""

    def __init__(self, name: str, plan: Plan, node: str, **params: Any) -> None:
        super().__init__(name, plan, node, failMode="standalone", **params)
        self.settings = plan.network.settings(node)
        self.protocol = plan.network.kind(node).removeprefix("ovs-")

    def columns(self) -> list[str]:
        bridge, prefix = self.settings, self.protocol
        options: dict[str, object] = {
            "hwaddr": mac_text(bridge.mac),
            "forward-bpdu": "true",  # else it drops PVST's BPDUs; the IEEE's it still consumes
            "mac-aging-time": bridge.mac_ageing,
            f"{prefix}-priority": bridge.priority,
            f"{prefix}-max-age": bridge.timers.max_age,
            f"{prefix}-forward-delay": bridge.timers.forward_delay,
        }
        if prefix == "stp":  # its RSTP has a fixed Hello Time of 2 s
            options["stp-hello-time"] = bridge.timers.hello
        return [f"{prefix}_enable={_flag(bridge.enabled)}", *_other_config(options)]

    def port_columns(self, number: int) -> list[str]:
        port, prefix = self.settings.port(number), self.protocol
        options: dict[str, object] = {
            f"{prefix}-port-num": number,
            f"{prefix}-port-priority": port.priority,
            f"{prefix}-path-cost": self.plan.cost(End(self.node, number)),
        }
        if prefix == "rstp":
            options["rstp-enable"] = _flag(port.enabled)
            options["rstp-port-admin-edge"] = _flag(port.edge is True)
            options["rstp-port-auto-edge"] = _flag(port.edge is not False)
            options["rstp-admin-p2p-mac"] = 0 if port.point_to_point is False else 1
        else:  # its STP has no edge ports; a port without STP is the nearest thing
            options["stp-enable"] = _flag(port.enabled and not port.edge)
        return [*_other_config(options), *_vlan_columns(port)]


def _vlan_columns(port: PortSettings) -> Iterator[str]:
    """Open vSwitch calls untagged traffic VLAN 0 by default, where we call it VLAN 1."""
    member = port.membership
    yield f"tag={member.pvid}"
    yield f"vlan_mode={'access' if member.access else 'native-untagged'}"
    if not member.access and member.carried != vlans.ALL:
        yield f"trunks={','.join(map(str, vlans.each(member.carried)))}"


def _other_config(options: dict[str, object]) -> list[str]:
    return [f'other_config:{key}="{value}"' for key, value in options.items()]


def _flag(value: bool) -> str:
    return "true" if value else "false"


class LinuxBridge(Switch):  # type: ignore[misc]
    """The kernel's bridge and its STP.

    It stays outside any host's namespace, since older kernels hear BPDUs only in the first one. It
    numbers its ports itself, in the order in which they join, so they join in the file's order.
    """

    def __init__(self, name: str, plan: Plan, node: str, **params: Any) -> None:
        super().__init__(name, **params)
        self.plan, self.node = plan, node

    def start(self, controllers: object = None) -> None:
        bridge = self.plan.network.settings(self.node)
        times = {
            "hello_time": bridge.timers.hello,
            "max_age": bridge.timers.max_age,
            "forward_delay": bridge.timers.forward_delay,
            "ageing_time": bridge.mac_ageing,
        }
        options = " ".join(f"{key} {seconds * 100}" for key, seconds in times.items())
        self.stop()
        commands = [
            f"link add name {self.name} address {mac_text(bridge.mac)} type bridge {options}"
            f" priority {bridge.priority} stp_state {int(bridge.enabled)} mcast_snooping 0"
        ]
        for number in self.plan.ports[self.node]:
            end = End(self.node, number)
            interface = self.plan.interface(end)
            # The kernel keeps six bits of a port's priority, where the standard has eight.
            priority = bridge.port(number).priority // 4
            commands += [
                f"link set dev {interface} master {self.name}",
                f"link set dev {interface} type bridge_slave cost {self.plan.cost(end)}"
                f" priority {priority}",
            ]
        ip_batch(commands)
        write_setting(f"/proc/sys/net/ipv6/conf/{self.name}/disable_ipv6", "1")
        ip_batch([f"link set dev {self.name} arp off up"])

    def stop(self, deleteIntfs: bool = False) -> None:  # noqa: N803
        succeeds("ip", "link", "del", "dev", self.name, "type", "bridge")
        super().stop(deleteIntfs)

    def dpctl(self, *args: str) -> str:
        return "A Linux bridge has no OpenFlow tables.\n"
