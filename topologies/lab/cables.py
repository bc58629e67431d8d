"""Breaking and mending a lab's cables. No node's shell is used, so any thread may do it."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress

from topologies.errors import LabError
from topologies.lab.plan import End, Plan
from topologies.lab.requirements import SILENT_FAULT_PACKAGES, require_lab
from topologies.lab.system import ip_batch, run


class Cables:
    """A cable is named by a bridge's port. On a hub, that is this port's cable alone."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._table = f"netdev spantree{os.getpid()}"
        self._silent: set[str] = set()  # interfaces that send nothing
        self._uses_netem = False

    def cut(self, ends: Iterable[End]) -> None:
        """Taking one end of a veth down takes the carrier from both, at the same moment."""
        ip_batch(f"link set dev {self._plan.interface(end)} down" for end in ends)

    def silence(self, ends: Iterable[End], *, one_way: bool = False) -> None:
        """Drops frames, and leaves the carrier. With `one_way`, only those that `ends` send."""
        require_lab(SILENT_FAULT_PACKAGES)
        senders = ends if one_way else self._both_ends(ends)
        self._filter(self._silent | {self._plan.interface(end) for end in senders})

    def restore(self, ends: Iterable[End]) -> None:
        interfaces = [self._plan.interface(end) for end in self._both_ends(ends)]
        self._filter(self._silent.difference(interfaces))
        ip_batch(f"link set dev {interface} up" for interface in interfaces)

    def renew_silence(self) -> None:
        """A restarted ovs-vswitchd removes its ports' queueing disciplines, and so netem."""
        if self._uses_netem:
            silent, self._silent = self._silent, set()
            self._drop_with_netem(silent)

    def working(self) -> set[End]:
        """The ends that have a carrier and are not silenced."""
        links = json.loads(run("ip", "-json", "link", "show"))
        up = {link["ifname"] for link in links if "LOWER_UP" in link["flags"]} - self._silent
        return {end for end in self._plan.peers if self._plan.interface(end) in up}

    def close(self) -> None:
        with suppress(LabError):
            self._filter(set())

    def _both_ends(self, ends: Iterable[End]) -> list[End]:
        """A host's own end is left alone: it is in the namespace of the host."""
        both = dict.fromkeys(side for end in ends for side in (end, self._plan.peers[end]))
        return [end for end in both if end.node not in self._plan.hosts]

    def _filter(self, interfaces: set[str]) -> None:
        """On the way out, since the userspace datapath reads frames before any ingress filter."""
        if interfaces == self._silent:
            return
        if self._uses_netem:
            self._drop_with_netem(interfaces)
            return
        try:
            self._drop_with_nftables(interfaces)
        except LabError as refusal:
            if self._silent:
                raise
            # Before Linux 5.16, and in user-mode-linux, nftables has no hook on the way out.
            try:
                self._drop_with_netem(interfaces)
            except LabError as error:
                raise LabError(f"cannot silence a link: {refusal}; {error}") from None
            finally:
                self._uses_netem = bool(self._silent)

    def _drop_with_netem(self, interfaces: set[str]) -> None:
        for interface in sorted(interfaces - self._silent):
            run("tc", "qdisc", "replace", "dev", interface, "root", "netem", "loss", "100%")
            self._silent.add(interface)
        for interface in sorted(self._silent - interfaces):
            self._silent.remove(interface)
            run("tc", "qdisc", "delete", "dev", interface, "root", "netem")

    def _drop_with_nftables(self, interfaces: set[str]) -> None:
        lines = [f"add table {self._table}", f"delete table {self._table}"]
        for index, interface in enumerate(interfaces):
            hook = f'type filter hook egress device "{interface}" priority 0; policy drop;'
            lines += [f"add table {self._table}", f"add chain {self._table} c{index} {{ {hook} }}"]
        run("nft", "--file", "-", stdin="\n".join(lines) + "\n")
        self._silent = interfaces
