"""This machine's own Open vSwitch bridges: how they are set, and what Spantree needs of them."""

import json
import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from controller.ovsdb.rows import COLUMNS, members
from controller.ovsdb.setups import Setup, setups
from controller.text import printable
from topologies.errors import LabError
from topologies.lab.ovs import vsctl

BACKOFF = 1000  # ms; the least that Open vSwitch allows, where its default is 8000
CLASH_REMEDY = (
    "give each its own, as in `sudo ovs-vsctl set bridge NAME "
    "other_config:datapath-id=0000000000000101`, or with dpid= in Mininet"
)


class Need(NamedTuple):
    fault: str  # of a bridge that lacks it
    change: str
    words: list[str]  # for ovs-vsctl


@dataclass
class Bridge:
    name: str
    row: dict[str, Any]
    controllers: list[dict[str, Any]]  # the rows of those that it calls
    listeners: list[dict[str, Any]]  # and of those that call it, such as Mininet's for dpctl
    setup: Setup

    @property
    def targets(self) -> list[str]:
        return [row["target"] for row in self.controllers]

    def needs(self) -> Iterator[Need]:
        row = self.row

        def setting(*columns: str) -> list[str]:
            return ["--", "set", "Bridge", row["_uuid"], *columns]

        if row["fail_mode"] != "secure":
            fault = "standalone, so it floods in loops once the controller is gone"
            yield Need(fault, "fail mode secure (was standalone)", setting("fail_mode=secure"))
        modes = {controller["connection_mode"] or "in-band" for controller in self.controllers}
        if row["other_config"].get("disable-in-band") != "true" and modes != {"out-of-band"}:
            fault = "in-band, so hidden flows pass ARP over blocked ports"
            yield Need(
                fault, "out of band (was in-band)", setting("other_config:disable-in-band=true")
            )
        protocols = members(row["protocols"])  # with none listed, it speaks them all
        if protocols and "OpenFlow13" not in protocols:
            words = ["--", "add", "Bridge", row["_uuid"], "protocols", "OpenFlow13"]
            yield Need("no OpenFlow 1.3", f"OpenFlow13 added to {', '.join(protocols)}", words)
        for protocol in "STP", "RSTP":
            if row[column := f"{protocol.lower()}_enable"]:
                fault = f"its own {protocol} is on, and keeps the BPDUs from Spantree"
                yield Need(fault, f"its own {protocol} off", setting(f"{column}=false"))
        for controller in self.controllers:
            if (backoff := controller["max_backoff"] or 8000) > BACKOFF:
                yield Need(
                    f"waits up to {backoff / 1000:g} s to reconnect",
                    f"reconnects to {controller['target']} within 1 s (was {backoff / 1000:g} s)",
                    ["--", "set", "Controller", controller["_uuid"], f"max_backoff={BACKOFF}"],
                )


def read() -> dict[str, Bridge]:
    commands = {table: [f"--columns=_uuid,{','.join(names)}"] for table, names in COLUMNS.items()}
    commands |= {"Bridge": [], "Controller": []}
    words = [word for table, only in commands.items() for word in ("--", *only, "list", table)]
    try:
        text = vsctl("--format=json", *words)
    except LabError as error:
        remedy = "run this with sudo" if os.geteuid() else "is Open vSwitch running?"
        raise LabError(f"{error}; {remedy}") from None
    tables = dict(zip(commands, map(_rows, text.split("\n")), strict=False))
    by_uuid, found = tables["Controller"], setups(tables)
    bridges = {}
    for row in sorted(tables["Bridge"].values(), key=lambda row: row["name"]):
        bridge = bridges[row["name"]] = Bridge(row["name"], row, [], [], found[row["_uuid"]])
        for controller in sorted(map(by_uuid.__getitem__, members(row["controller"])), key=_key):
            passive = controller["target"].startswith("p")  # ptcp, pssl or punix
            (bridge.listeners if passive else bridge.controllers).append(controller)
    return bridges


def clashes(bridges: Iterable[Bridge]) -> Iterator[tuple[list[str], str]]:
    """The names of bridges that share a datapath ID, and a sentence that says so."""
    owners = defaultdict(list)
    for bridge in bridges:
        if bridge.row["datapath_id"]:  # one that failed to start has none
            owners[bridge.row["datapath_id"]].append(bridge.name)
    for dpid, names in owners.items():
        if len(names) > 1:
            yield names, f"{printable(', '.join(names))} have the same datapath ID, {dpid}"


def _key(controller: dict[str, Any]) -> str:
    return str(controller["target"])


def _rows(table: str) -> dict[Hashable, dict[str, Any]]:
    document = json.loads(table)
    rows = (
        dict(zip(document["headings"], map(_value, row), strict=True)) for row in document["data"]
    )
    return {row["_uuid"]: row for row in rows}


def _value(datum: Any) -> Any:
    """From the database's JSON (RFC 7047), in which a set of one is written as its member."""
    match datum:
        case ["uuid", text]:
            return text
        case ["set", items]:
            return list(map(_value, items))
        case ["map", pairs]:
            return {key: _value(value) for key, value in pairs}
    return datum
