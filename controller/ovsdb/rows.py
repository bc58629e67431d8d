"""The part of Open vSwitch's database that is read. Counters are left out, as they never rest."""

from collections.abc import Hashable, Mapping
from typing import Any

Row = Mapping[str, Any]
Tables = Mapping[str, Mapping[Hashable, Row]]  # by table, then by UUID


def _optional(kind: str) -> dict[str, object]:
    return {"key": kind, "min": 0, "max": 1}


def _set(kind: str) -> dict[str, object]:
    return {"key": kind, "min": 0, "max": "unlimited"}


_MAP = _set("string") | {"value": "string"}

# With each column's type, as a schema has it (RFC 7047).
COLUMNS: dict[str, dict[str, object]] = {
    "Open_vSwitch": {"external_ids": _MAP},
    "Bridge": {
        "name": "string",
        "datapath_id": _optional("string"),
        "controller": _set("uuid"),
        "ports": _set("uuid"),
        "mirrors": _set("uuid"),
        "flood_vlans": _set("integer"),
        "mcast_snooping_enable": "boolean",
        "other_config": _MAP,
    },
    "Port": {
        "name": "string",
        "interfaces": _set("uuid"),
        "tag": _optional("integer"),
        "trunks": _set("integer"),
        "vlan_mode": _optional("string"),
        "protected": "boolean",
        "lacp": _optional("string"),
        "bond_mode": _optional("string"),
        "bond_active_slave": _optional("string"),
        "other_config": _MAP,
    },
    "Interface": {
        "type": "string",
        "ofport": _optional("integer"),
        "link_speed": _optional("integer"),
        "lacp_current": _optional("boolean"),
    },
    "Mirror": {"name": "string", "output_port": _optional("uuid")},
}


def members(value: Any) -> list[Any]:
    """Of a set, which the database writes as its member where it has just one."""
    return value if isinstance(value, list) else [value]


def only(value: Any) -> Any:
    """An optional column's value, or None."""
    return next(iter(members(value)), None)
