"""The command table in Cisco IOS's words. It shares the actions, and so the keys, of `table.py`."""

from controller.config.commands import actions, cisco, ports, region, switchport, views
from controller.config.commands.actions import Either, Flag, Request, Value
from controller.config.commands.grammar import Command

_STP = "[no] spanning-tree"
_TREES = "{vlan <vlans>|mst <instances>}"
_SOME_TREES = "[vlan <vlans>|mst <instances>]"
_TIMED = "{vlan <vlans>|mst}"
_PORTS = "[interface <interfaces>]"
_SHOWN = "[vlan <vlans>|mst [<instances>]]"


def _show(words: str, help: str, name: str) -> Command:
    return Command(f"[do] show {words}", help, Request(name), writes=False, partial=True)


# fmt: off
ANYWHERE = (
    Command("{enable|en}",
            "Accepted for pasted lines; nothing here waits for it", actions.nothing, writes=False),
    Command("configure [terminal]",
            "Enter configuration mode, to change settings", views.system, writes=False),
    Command("exit",
            "Leave this mode", views.leave, writes=False),
    Command("end",
            "Leave configuration mode", views.leave, writes=False),
    Command("[do] {write [memory]|copy running-config startup-config}",
            "Write the running configuration to the network file", Request("save"), partial=True),
    Command(f"[do] clear spanning-tree counters {_PORTS}",
            "Clear the BPDU counters", Request("reset"), partial=True),
    Command(f"[do] clear spanning-tree detected-protocols {_PORTS}",
            "Try the rapid protocol again", Request("mcheck"), partial=True),
    _show(f"spanning-tree [vlan <vlans>] {_PORTS} [brief|active]",
          "Each tree's root, bridge and ports", "show"),
    _show(f"spanning-tree mst [<instances>] {_PORTS}", "The MST instances", "show-mst"),
    _show("spanning-tree mst configuration [digest]", "The region in force", "show-region"),
    _show(f"spanning-tree {_SHOWN} {_PORTS} detail",
          "The bridge and its ports in detail", "detail"),
    _show("spanning-tree [vlan <vlans>] summary [totals]",
          "The guards, and how many ports are in each state", "show-summary"),
    _show("spanning-tree [vlan <vlans>] blockedports", "Ports that are blocked", "show-blocked"),
    _show("spanning-tree [vlan <vlans>] root", "The root of each tree", "root"),
    _show("spanning-tree inconsistentports", "Ports that a guard holds", "abnormal"),
    _show(f"mac address-table [dynamic] [vlan <vlans>] {_PORTS}", "Learned addresses", "addresses"),
    _show(f"running-config {_PORTS}", "The settings, as Huawei commands", "configuration"),
)

SYSTEM = (
    Command("[no] hostname = <name>",
            "The name in this shell's prompt", views.sysname, writes=False, partial=True),
    Command("[no] vendor = {huawei|h3c|cisco|nxos|arista}",
            "Take that vendor's defaults", Value("vendor"), partial=True),
    Command("interface [range] <interfaces>",
            "Configure ports or a port channel", views.interface, writes=False),
    Command("no interface <interfaces>",
            "Remove a port channel", ports.remove_aggregate),
    Command("default interface [range] <interfaces>",
            "Return ports to their defaults", cisco.default_interface),
    Command("[no] vlan <vlans>",
            "Name VLANs, so that each has a tree in pvst mode", actions.create_vlans),
    Command(f"{_STP} mode = {{pvst|rapid-pvst|mst}}",
            "The protocol", cisco.mode),
    Command(f"{_STP} vlan <vlans>",
            "A VLAN's tree on or off", Flag("enabled", default=True)),
    Command(f"{_STP} {_TREES} priority = <priority>",
            "The bridge's priority; the lowest becomes root", Value("priority")),
    Command(f"{_STP} {_TREES} root = {{primary|secondary}}"
            " [diameter <diameter> [hello-time <hello>]]",
            "Set a priority that makes this bridge the root, or the next", cisco.root),
    Command(f"{_STP} {_TIMED} hello-time = <hello>",
            "Hello Time", Value("timers.hello")),
    Command(f"{_STP} {_TIMED} forward-time = <forward-delay>",
            "Forward Delay", Value("timers.forward_delay")),
    Command(f"{_STP} {_TIMED} max-age = <max-age>",
            "Max Age", Value("timers.max_age")),
    Command(f"{_STP} mst max-hops = <hops>",
            "How far information travels in a region", Value("max_hops")),
    Command(f"{_STP} mst configuration",
            "Configure the region", region.enter),
    Command(f"{_STP} pathcost method = {{long|short}}",
            "The table of default costs", cisco.cost_method),
    Command(f"{_STP} portfast [edge] default",
            "Ports that are not trunks are edge ports", cisco.PortDefault("portfast")),
    Command(f"{_STP} portfast [edge] bpduguard [default]",
            "Shut an edge port that hears a BPDU", Flag("bpdu_protection")),
    Command(f"{_STP} portfast {{normal|network}} default",
            "Ports are not edge ports unless set otherwise", cisco.no_portfast_by_default),
    Command(f"{_STP} loopguard default",
            "Loop guard on every port", cisco.PortDefault("loop_protection")),
    Command(f"{_STP} transmit hold-count = <limit>",
            "The most BPDUs in a burst", Value("default_port.transmit_limit")),
    Command("spanning-tree extend system-id",
            "Always so: a bridge ID holds its tree's number", actions.nothing, writes=False),
    Command("[no] errdisable recovery cause {bpduguard|all}",
            "A port that BPDU guard shut comes back by itself", cisco.recovery, partial=True),
    Command("[no] errdisable recovery interval = <interval>",
            "Seconds until it does", cisco.recovery_interval, partial=True),
    Command("[no] {mac address-table|mac-address-table} aging-time = <ageing>",
            "Seconds until a silent address is forgotten", Value("mac_ageing"), partial=True),
)

INTERFACE = (
    Command("[no] shutdown",
            "Shut the port; 'no' also brings back one that a guard shut", ports.shutdown,
            partial=True),
    Command("[no] speed = <speed>",
            "The speed that decides the default cost", Value("speed"), partial=True),
    Command("[no] bandwidth = <kilobits>",
            "The same, in kb/s", Value("speed"), partial=True),
    Command("duplex {half|full|auto}",
            "A half-duplex link is a shared one", ports.duplex, partial=True),
    Command("[no] switchport",
            "A port of the bridge, or with 'no' a routed one", ports.bridged, partial=True),
    Command("[no] switchport mode = {access|trunk|dynamic {auto|desirable}|dot1q-tunnel}",
            "How the port carries VLANs", switchport.mode),
    Command("[no] switchport {access|voice|trunk native} vlan = <vlan>",
            "An access port's VLANs, or a trunk's untagged one", switchport.vlan),
    Command("[no] switchport trunk allowed vlan = {none|[add|remove|except] <vlans>}",
            "A trunk's VLANs", switchport.allowed),
    Command("[no] switchport trunk encapsulation = {dot1q|negotiate}",
            "Always 802.1Q", actions.nothing, writes=False),
    Command("[no] switchport nonegotiate",
            "Do not negotiate a trunk", switchport.nonegotiate, partial=True),
    Command("switchport host",
            "An access port with PortFast", switchport.host, partial=True),
    Command("[no] channel-group = <aggregate>"
            " [mode {on|active|passive|auto|desirable} [non-silent]]",
            "Join a port channel", switchport.join_channel),
    Command(f"{_STP} {_SOME_TREES} cost = <cost>",
            "The port's path cost", Value("cost")),
    Command(f"{_STP} {_SOME_TREES} port-priority = <port-priority>",
            "The port's priority", Value("priority")),
    Command(f"{_STP} portfast [edge [trunk]|trunk|disable|network|normal]",
            "A port for hosts, which forwards at once", cisco.portfast),
    Command(f"{_STP} bpduguard = {{enable|disable}}",
            "Shut the port if it hears a BPDU", Either("bpdu_protection")),
    Command(f"{_STP} bpdufilter = {{enable|disable}}",
            "Neither send nor heed BPDUs", Flag("bpdu_filter")),
    Command(f"{_STP} guard = {{root|loop|none}}",
            "Root guard or loop guard", cisco.guard),
    Command(f"{_STP} link-type = {{point-to-point|shared}}",
            "Whether the link has only two ends", cisco.link_type),
    Command(f"{_STP} mst pre-standard",
            "Send MST BPDUs in the format from before the standard", cisco.pre_standard),
)

REGION = (
    Command("[no] name = <region-name>",
            "The region's name", region.name, writes=False, partial=True),
    Command("[no] revision = <revision>",
            "The region's revision", region.revision, writes=False),
    Command("[no] instance <instance> = vlan <vlans>",
            "Map VLANs to an instance", region.instance, writes=False),
    Command("abort",
            "Leave this mode, and drop its changes", region.abort, writes=False, partial=True),
    _show("pending", "The region as edited", "show-edited-region"),
    _show("current", "The region in force", "show-region"),
)
# fmt: on

VIEWS = {"system": SYSTEM, "interface": INTERFACE, "region": REGION}
