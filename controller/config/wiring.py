"""Links and hosts, with every port number decided."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from controller.config.errors import KeyPath, invalid
from controller.config.layers import Keys
from controller.protocol.settings import MAX_PORT

End = tuple[str, int]


class Host(NamedTuple):
    bridge: str
    port: int
    vlan: int | None = None
    ip: str | None = None


class Wiring(NamedTuple):
    links: tuple[tuple[End, ...], ...]
    hosts: Mapping[str, Host]


def wire(links: list[list[str]], hosts: Keys) -> Wiring:
    written: dict[KeyPath, str] = {
        ("links", index, side): end
        for index, link in enumerate(links)
        for side, end in enumerate(link)
    }
    for name, host in hosts.items():
        if "at" not in host:
            raise invalid(("hosts", name), "a host needs 'at', such as 'at: s1:9' or 'at: s1'")
        written["hosts", name, "at"] = host["at"]
    ends = _numbered(written)
    return Wiring(
        tuple(
            tuple(ends["links", index, side] for side in range(len(link)))
            for index, link in enumerate(links)
        ),
        {
            name: Host(*ends["hosts", name, "at"], host.get("vlan"), host.get("ip"))
            for name, host in hosts.items()
        },
    )


def _numbered(written: dict[KeyPath, str]) -> dict[KeyPath, End]:
    """Ends that name their port come first; the others then take the lowest that is free."""
    users: dict[End, KeyPath] = {}
    for path, text in written.items():
        bridge, _, port = text.partition(":")
        if port and (rival := users.setdefault((bridge, int(port)), path)) != path:
            user = f"host {rival[1]}" if rival[0] == "hosts" else f"link {int(rival[1]) + 1}"
            cause = f"port {text} is already used by {user}; a port takes one link or host"
            raise invalid(path, f"{cause}, and a hub is one link with three or more ends")
    next_port: dict[str, int] = defaultdict(lambda: 1)
    for path, bridge in written.items():
        if ":" not in bridge:
            while (bridge, next_port[bridge]) in users:
                next_port[bridge] += 1
            if next_port[bridge] > MAX_PORT:
                raise invalid(path, f"{bridge} has no free port; the limit is {MAX_PORT}")
            users[bridge, next_port[bridge]] = path
    return {path: end for end, path in users.items()}
