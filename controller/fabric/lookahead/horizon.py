"""The horizon: how far from the root a BPDU is still believed.

Message Age grows at each bridge between regions, and Remaining Hops falls at each bridge inside
one. When either is used up, the information is dropped. That kills news of a dead root, which
would otherwise circle for ever, but it also splits a wide network.

A controller can tell the two apart, by following the root ports back from the sender. Where they
lead to the root, a BPDU that the neighbour would drop is *renewed* as it leaves. No other BPDU is
touched, and every BPDU stays one that a standard bridge accepts.

Root ports cannot be followed through a foreign bridge, and stale news might circle through one. So
renewal gives back only half of the range, and what comes from a foreign bridge is renewed only if
it has more than half left. Nothing is then renewed on a second lap.
"""

from collections.abc import Mapping
from typing import Literal

from controller.fabric.discovery.links import Links
from controller.fabric.model import End, Switch
from controller.protocol import bpdu as flag
from controller.protocol.bpdu import Frame, Message
from controller.protocol.state import Tree
from controller.protocol.vectors import MAC_MASK, tree_of

_Limit = Literal["max_age", "max_hops"]


class Horizon:
    def __init__(self, links: Links, by_mac: Mapping[int, Switch]) -> None:
        self._links = links
        self._by_mac = by_mac

    def renewed(self, end: End, frame: Frame) -> Frame:
        """The frame that the port is to send in place of this one."""
        bpdu, bridge = frame.bpdu, end.switch.bridge
        if bpdu.kind == "tcn" or not bridge.settings.accelerate or bridge.settings.fixed_horizon:
            return frame
        age, max_age, hello, _, hops = bpdu.cist.times
        if age + hello < max_age and hops > 1 and not bpdu.mstis:
            return frame
        cist = self._with_age(end, frame)
        mstis = bpdu.mstis
        if bpdu.kind == "mst":
            cist = self._with_hops(end, cist)
            mstis = tuple(self._with_hops(end, message) for message in mstis)
        if (cist, mstis) == (bpdu.cist, bpdu.mstis):
            return frame
        return frame._replace(bpdu=bpdu._replace(cist=cist, mstis=mstis))

    def _with_age(self, end: End, frame: Frame) -> Message:
        message, times = frame.bpdu.cist, frame.bpdu.cist.times
        limit = times.max_age
        if frame.bpdu.kind == "config":
            # Classic STP keeps a message only for what is left of Max Age.
            if all(other.switch.bridge.settings.mode == "stp" for other in end.others):
                limit -= times.hello
        elif not _is_designated(message):
            return message
        if times.message_age < limit or not self._is_heard(end, message, inside=False):
            return message
        # A classic bridge also adds the time that it has held the message, which is no distance.
        distance = self._distance(end.switch, message, "max_age")
        if distance is None or distance < limit:
            return message
        return message._replace(times=times._replace(message_age=times.max_age // 2))

    def _with_hops(self, end: End, message: Message) -> Message:
        if (
            message.times.remaining_hops > 1
            or not _is_designated(message)
            or not self._is_heard(end, message, inside=True)
            or self._distance(end.switch, message, "max_hops") is None
        ):
            return message
        hops = end.switch.bridge.settings.max_hops // 2
        return message._replace(times=message.times._replace(remaining_hops=hops))

    def _is_heard(self, end: End, message: Message, *, inside: bool) -> bool:
        """Whether the link has a bridge inside the sender's region, or one outside it."""
        engine = end.switch.bridge.engine_of(tree_of(message.vector.bridge))
        link = engine.ports[end.number]
        if self._links.is_foreign(end) and link.rcvd_internal == inside:
            return True
        for other in end.others:
            theirs = other.switch.bridge.engines.get(0)
            same = engine.config_id and theirs and theirs.config_id == engine.config_id
            if bool(same) == inside or link.rcvd_internal == inside:
                return True
        return False

    def _distance(self, switch: Switch, message: Message, limit: _Limit) -> int | None:
        """How many hops back the count began. None where the message must not be renewed."""
        tree = _tree_named(switch, message.vector.bridge)
        if tree is None:
            return None
        root, passed = tree.root_id, set[Tree]()
        while tree and tree.root_id == root and tree not in passed:
            port, settings = tree.root_port, switch.bridge.settings
            if port is None or (
                limit == "max_hops" and not tree.is_msti and not port.link.info_internal
            ):
                return None if settings.fixed_horizon else len(passed)
            passed.add(tree)
            upstream = self._by_mac.get(port.vector.bridge & MAC_MASK)
            if upstream is None or not upstream.bridge.settings.accelerate:
                age, max_age, _, _, hops = port.times
                young = age < max_age // 2 if limit == "max_age" else hops > settings.max_hops // 2
                origin = port.vector.root if limit == "max_age" else port.vector.regional_root
                return len(passed) + age if young and not self._is_fixed(origin) else None
            switch, tree = upstream, _tree_named(upstream, port.vector.bridge)
        return None

    def _is_fixed(self, bridge_id: int) -> bool:
        switch = self._by_mac.get(bridge_id & MAC_MASK)
        return switch is not None and switch.bridge.settings.fixed_horizon


def _tree_named(switch: Switch, bridge_id: int) -> Tree | None:
    return switch.bridge.trees.get(tree_of(bridge_id))


def _is_designated(message: Message) -> bool:
    return message.flags & flag.ROLE == flag.ROLE_DESIGNATED
