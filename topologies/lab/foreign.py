"""The root and port roles of bridges that are not ours, in the shape of our own state's JSON."""

import re
from pathlib import Path
from typing import TypedDict

from topologies.lab.plan import End, Plan
from topologies.lab.system import run


class ForeignPort(TypedDict):
    role: str
    state: str


class ForeignTree(TypedDict):
    root: str
    root_port: int | None
    root_path_cost: int
    ports: dict[str, ForeignPort]


_LINUX_STATES = ("disabled", "listening", "learning", "forwarding", "blocking")


def read_tree(plan: Plan, name: str) -> ForeignTree:
    """Raises LabError or OSError for a bridge that has been stopped."""
    numbers = {plan.interface(End(name, port)): port for port in plan.ports[name]}
    kind = plan.network.kind(name)
    if kind == "linux":
        return _read_linux(plan.devices[name], numbers)
    return _read_ovs(plan.devices[name], kind.removeprefix("ovs-"), numbers)


def is_settled(tree: ForeignTree) -> bool:
    """Whether exactly those ports forward whose roles say that they will."""
    return all(
        (port["role"] in ("root", "designated")) == (port["state"] == "forwarding")
        for port in tree["ports"].values()
    )


def _read_linux(device: str, numbers: dict[str, int]) -> ForeignTree:
    def read(path: str) -> str:
        return Path("/sys/class/net", device, path).read_text().strip()

    priority, mac = read("bridge/root_id").split(".")
    tree: ForeignTree = {
        "root": f"{int(priority, 16)}.{bytes.fromhex(mac).hex(':')}",
        "root_port": None,
        "root_path_cost": int(read("bridge/root_path_cost")),
        "ports": {},
    }
    for interface, number in numbers.items():
        port = f"brif/{interface}"
        state = _LINUX_STATES[int(read(f"{port}/state"))]
        if state == "disabled":
            role = "disabled"
        elif int(read(f"{port}/port_no"), 0) == int(read("bridge/root_port")):
            role, tree["root_port"] = "root", number
        elif read(f"{port}/designated_bridge") != read("bridge/bridge_id"):
            role = "alternate"
        elif int(read(f"{port}/designated_port")) == int(read(f"{port}/port_id"), 0):
            role = "designated"
        else:
            role = "backup"
        tree["ports"][str(number)] = {"role": role, "state": state}
    return tree


def _read_ovs(device: str, protocol: str, numbers: dict[str, int]) -> ForeignTree:
    """From `ovs-appctl`, since the database's copy can be seconds old."""
    text = run("ovs-appctl", f"{protocol}/show", device)

    def first(field: str) -> str:  # the root's section comes first
        match = re.search(rf"^\s*{field}\s+(\S+)", text, re.MULTILINE)
        return match[1] if match else "0"

    tree: ForeignTree = {
        "root": f"{first('stp-priority')}.{first('stp-system-id')}",
        "root_port": None,
        "root_path_cost": int(first("root-path-cost")),
        "ports": {},
    }
    # The table cuts interfaces' names short, but its last column holds the number that we gave.
    rows = re.findall(r"^\s+\S+\s+([A-Za-z]+)\s+([A-Za-z]+)\s+\d+\s+\d+\.(\d+)", text, re.MULTILINE)
    listed = {int(number): (role.lower(), state.lower()) for role, state, number in rows}
    for interface, number in numbers.items():
        if number in listed:
            role, state = listed[number]
        elif Path("/sys/class/net", interface, "operstate").read_text().strip() == "up":
            role, state = "designated", "forwarding"  # an edge port, outside the protocol
        else:
            role, state = "disabled", "disabled"
        tree["ports"][str(number)] = {"role": role, "state": state}
        if role == "root":
            tree["root_port"] = number
    return tree
