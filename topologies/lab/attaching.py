"""Makes bridges that exist fit for Spantree, and points them at it."""

import json
import re
import socket
from collections.abc import Iterable, Sequence
from dataclasses import replace

from controller.ovsdb.setups import Setup
from controller.protocol.vectors import MAC_MASK, mac_text
from controller.text import printable
from topologies.errors import LabError
from topologies.lab import carrying_over
from topologies.lab.bridges import BACKOFF, CLASH_REMEDY, Bridge, Need, clashes, read
from topologies.lab.controllers import listens
from topologies.lab.launcher import OPENFLOW_PORT
from topologies.lab.ovs import vsctl
from topologies.lab.system import LOOPBACK, run

DEFAULT_TARGET = f"tcp:{LOOPBACK}:{OPENFLOW_PORT}"

_TARGET = re.compile(
    r"(?:(tcp|ssl):)?([0-9]{1,3}(?:\.[0-9]{1,3}){3}|\[[0-9a-f:.]+\]|[a-z][\w.-]*)(?::([0-9]{1,5}))?",
    re.IGNORECASE | re.ASCII,
)


class Refusal(LabError):
    exit_status = 2

    def __init__(self, text: str, lines: Sequence[str] = ()) -> None:
        super().__init__(text)
        self.lines = lines  # for the network file


def attach(names: Sequence[str], targets: Sequence[str], *, force: bool) -> list[str]:
    """Changes all the bridges or none, and gives lines that say what it did."""
    targets = list(dict.fromkeys(map(_checked, targets)))
    bridges = read()
    for name in names:
        if name not in bridges:
            known = printable(", ".join(bridges)) or "none"
            raise Refusal(f"there is no bridge '{printable(name)}'; this machine has: {known}")
    chosen = [bridges[name] for name in dict.fromkeys(names)]
    _refuse_clashes(chosen, bridges.values(), targets)

    words: list[str] = []
    lines = []
    unread: list[Setup] = []
    at_risk = []
    for index, bridge in enumerate(chosen):
        wanted = targets or bridge.targets or [DEFAULT_TARGET]
        needs = _attaching(bridge, wanted, label=f"@bridge{index}")
        if needs and not force:
            _refuse_lockout(bridge, wanted)
        words += [word for need in needs for word in need.words]
        said = [need.change for need in needs] or ["nothing to change"]
        if set(wanted) == set(bridge.targets):
            said.append(f"still calls {', '.join(wanted)}")
        said += bridge.setup.not_honoured
        is_read = carrying_over.is_read(bridge.setup, wanted)
        kinds = carrying_over.confined(bridge.setup)
        if is_read is None and kinds:
            said.append(f"keeps its {kinds} if the controller runs as root, to read the database")
        elif is_read is False:
            unread.append(bridge.setup)
            if kinds and needs:
                at_risk.append(printable(f"{bridge.name} would lose its {kinds}"))
        lines += [printable(f"{bridge.name}: {each}") for each in said]
    if at_risk and not force:
        raise Refusal(
            f"{', '.join(at_risk)}, so nothing was changed; let the controller read the database, "
            "with SPANTREE_OVSDB, or give it the lines above. Then add --force",
            carrying_over.file_lines(unread),
        )
    if words:
        vsctl(*words)
    return lines + carrying_over.file_lines(unread)


def _attaching(bridge: Bridge, targets: list[str], label: str) -> list[Need]:
    """One change of rows, since a bridge that is left with no controller loses its flows."""
    kept = [row for row in bridge.controllers if row["target"] in targets]
    # A controller that is still to come would be in-band.
    fresh = [
        {"target": target, "connection_mode": None, "max_backoff": BACKOFF}
        for target in targets
        if target not in bridge.targets
    ]
    needs = [*replace(bridge, controllers=kept + fresh).needs(), *_keeping_address(bridge)]
    if set(targets) != set(bridge.targets):
        words, rows = [], [row["_uuid"] for row in (*kept, *bridge.listeners)]
        for number, row in enumerate(fresh):
            rows.append(f"{label}_{number}")
            words += ["--", f"--id={rows[-1]}", "create", "Controller"]
            words += [f"target={json.dumps(row['target'])}", f"max_backoff={BACKOFF}"]
        words += ["--", "set", "Bridge", bridge.row["_uuid"], f"controller={','.join(rows)}"]
        was = ", ".join(bridge.targets) or "no controller"
        needs.append(Need("", f"calls {', '.join(targets)} (was {was})", words))
    return needs


def _refuse_clashes(chosen: list[Bridge], bridges: Iterable[Bridge], targets: list[str]) -> None:
    names = {bridge.name for bridge in chosen}
    called = {t for bridge in chosen for t in targets or bridge.targets or [DEFAULT_TARGET]}
    together = [b for b in bridges if b.name in names or called.intersection(b.targets)]
    for owners, text in clashes(together):
        if names.intersection(owners):
            raise Refusal(f"{text}, so nothing was changed; {CLASH_REMEDY}")


def _keeping_address(bridge: Bridge) -> list[Need]:
    """Its own tree goes by the bridge's address, and ours by the datapath ID unless told."""
    row = bridge.row
    own_id = row["rstp_status"].get("rstp_bridge_id") or row["status"].get("stp_bridge_id")
    if not own_id or "mac" in bridge.setup.values:
        return []
    mac = int(own_id.rpartition(".")[2], 16)
    if mac == (bridge.setup.dpid or 0) & MAC_MASK:
        return []
    words = ["--", "set", "Bridge", row["_uuid"], f'other_config:rstp-address="{mac_text(mac)}"']
    return [Need("", f"keeps {mac_text(mac)} in its bridge ID, as rstp-address", words)]


def _refuse_lockout(bridge: Bridge, targets: list[str]) -> None:
    """A newly attached bridge forwards nothing until a controller answers."""
    devices = {port.name for port in bridge.setup.ports}
    name, remedy = printable(bridge.name), "so nothing was changed; add --force to go on anyway"
    hosts = list(map(carrying_over.host_of, targets))
    if all(host and _device_towards(host) in devices for host in hosts):
        raise Refusal(
            f"the way to the controller at {hosts[0]} leads through {name}, which forwards nothing "
            f"until that controller answers, {remedy}"
        )
    ports = [target.rpartition(":")[2] for target in targets]
    if any(hosts) or any(not port.isdecimal() or listens(int(port)) for port in ports):
        return
    for device in json.loads(run("ip", "-json", "address", "show", "scope", "global")):
        for address in filter(None, device["addr_info"] if device.get("ifname") in devices else ()):
            if run("ss", "-Htn", "state", "established", "src", f"[{address['local']}]").strip():
                raise Refusal(
                    f"no controller runs yet, and until one does {name} would cut off the "
                    f"connections to this machine's address {address['local']}, {remedy}"
                )


def _device_towards(host: str) -> str | None:
    try:
        address = str(socket.getaddrinfo(host, None)[0][4][0])
        return str(json.loads(run("ip", "-json", "route", "get", address))[0]["dev"])
    except (LabError, OSError, UnicodeError):
        return None


def _checked(target: str) -> str:
    if re.fullmatch(r"unix:/[^\0]+", target):
        return target
    match = _TARGET.fullmatch(target.strip())
    if match:
        method, host, port = match[1] or "tcp", match[2], int(match[3] or OPENFLOW_PORT)
        octets = map(int, host.split(".")) if host[0].isdigit() else ()
        is_method = re.fullmatch("p?(tcp|ssl|unix)", host, re.IGNORECASE)
        if 0 < port < 65536 and all(octet < 256 for octet in octets) and not is_method:
            return f"{method.lower()}:{LOOPBACK if host == 'localhost' else host}:{port}"
    raise Refusal(
        f"'{printable(target)}' is no controller's address; write it as {DEFAULT_TARGET}, "
        "or with ssl: for TLS"
    )
