"""What the commands that need a running controller do, by the names in the command table."""

from collections.abc import Callable, Iterable

from controller.console import configuration, devices, display, show, storage, switching
from controller.console.query import Query


def answer(request: str, query: Query) -> Iterable[str]:
    return (devices.layout(query, request) or REQUESTS[request])(query)


def _mcheck(query: Query) -> list[str]:
    if query.names_ports or (
        query.session.context.view == "interface" and "clear" not in query.match
    ):
        for port in query.ports if query.names_ports else query.ports_in_view():
            query.runtime.fabric.mcheck(query.bridge, port)
    else:
        query.runtime.fabric.mcheck(query.bridge)
    query.runtime.commit()
    return []


def _restore(query: Query) -> list[str]:
    for port in query.ports_in_view():
        query.runtime.fabric.restore_port(query.bridge, port)
    query.runtime.commit()
    return []


def _reset(query: Query) -> list[str]:
    for port in query.ports if query.names_ports else [None]:
        query.runtime.fabric.reset_counters(query.bridge, port)
    return []


REQUESTS: dict[str, Callable[[Query], Iterable[str]]] = {
    "mcheck": _mcheck,
    "restore": _restore,
    "reset": _reset,
    "save": lambda query: storage.save(query.runtime).splitlines(),
    "detail": display.detail,
    "brief": display.brief,
    "history": display.history,
    "tc": display.topology_changes,
    "root": display.root,
    "abnormal": display.abnormal_ports,
    "down": display.down_ports,
    "statistics": display.statistics,
    "addresses": display.addresses,
    "vlans": switching.vlan_table,
    "interfaces": switching.interface_table,
    "region": configuration.region,
    "edited-region": configuration.edited_region,
    "configuration": configuration.current,
    "this": configuration.this,
    "network": configuration.network_file,
    "show": show.trees,
    "show-mst": show.instances,
    "show-summary": show.summary,
    "show-blocked": show.blocked_ports,
    "show-region": show.region,
    "show-edited-region": show.edited_region,
}
