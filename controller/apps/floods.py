"""Finds the floods that an app makes by listing its ports, and what floods lose by the tree.

A frame cannot enter a loop of links without being sent to two of them at once. So that is what
makes a flood. From there on the frame is kept on the tree, even by a switch that has only one port
to list. Whatever else goes to a named port is routed, and may cross a blocked link.

Flows can be seen all together. So they are left alone until the links that they name form a loop,
and an app that floods along a tree of its own keeps that tree.
"""

from collections.abc import Collection, Hashable, Iterable

from networkx.utils import UnionFind

from controller.apps import frames
from controller.apps.flows import Question
from controller.apps.frames import Journey
from controller.apps.tree import Tree, end_at, is_blocked, is_home, spreads, way
from controller.fabric.fabric import Fabric
from controller.fabric.model import End, Switch
from controller.openflow.flows.sharing import Sharing

_MAX_JOURNEYS = 20_000
_MAX_STREAMS = 1000


class Floods:
    def __init__(self, fabric: Fabric, sharing: Sharing) -> None:
        self.by_flows = False  # flows that list their ports would flood round a loop
        self._fabric = fabric
        self._sharing = sharing
        self._journeys: dict[int, Journey] = {}
        self._lists: set[tuple[int, frozenset[int]]] = set()  # whose ports may turn out to be links
        self._branches = False  # one of those lists has two links
        # By multicast stream, or None: the switches and ports that such frames may take.
        self._named: dict[Hashable, set[tuple[int, int]]] = {}
        self._listed: set[tuple[int, int]] = set()  # switches and ports that floods have named
        self._spared: dict[int, set[int]] = {}  # by switch that uses FLOOD: the only port not meant
        self._senders: dict[int, str] = {}  # by switch, an app that sends frames on there

    def _links(self, dpid: int, ports: Iterable[int]) -> int:
        """A hub or a foreign bridge counts twice, as it copies the frame itself."""
        ends = filter(None, (end_at(self._fabric, dpid, port) for port in ports))
        return sum(2 if spreads(self._fabric, end) else bool(end.segment) for end in ends)

    # Packet-outs

    def told(self, dpid: int, in_port: int, frame: bytes) -> Journey:
        key = frames.identity(frame)
        journey = self._journeys[key] = self._journeys.pop(key, Journey())
        if len(self._journeys) > _MAX_JOURNEYS:
            del self._journeys[next(iter(self._journeys))]
        journey.exits[dpid] = set()
        end = end_at(self._fabric, dpid, in_port)
        if end and is_home(self._fabric, end):
            journey.home, journey.strayed = dpid, False
            journey.entrances.clear()
        elif end and end.peer and not self._sharing.on_tree(end):
            journey.strayed = True
        return journey

    def journey(self, dpid: int, frame: bytes) -> Journey | None:
        """None: the app has made the frame itself, or has carried it here."""
        journey = self._journeys.get(frames.identity(frame))
        return journey if journey and dpid in journey.exits else None

    def passes_on(
        self, journey: Journey, dpid: int, in_port: int, ports: Iterable[int], *, multicast: bool
    ) -> None:
        """Some apps send a packet-out for each port, so the ports add up."""
        exits = journey.exits[dpid]
        exits.update(port for port in ports if port != in_port)
        is_wide = False
        if multicast or len(exits) > 1:
            links = self._links(dpid, exits) + self._links(dpid, [in_port]) // 2
            self.lists(dpid, exits, in_flow=False)
            goes_on = multicast and journey.spread and len(exits) > 1  # it began with FLOOD
            is_wide = self.by_flows or links > 1 or goes_on
        # A host may send the same frame again, and the app may then know where it is going.
        journey.flooded = is_wide or (journey.flooded and dpid != journey.home)

    def fans_out(self, question: Question) -> bool:
        """The app sends it to FLOOD or ALL. False if it has come round since it last did so here.

        Other switches may pass it on by naming a port, and so over a blocked link.
        """
        journey, dpid, in_port = question.journey, question.dpid, question.in_port
        tree, entrance = journey.entrances.get(dpid, (None, None))
        if journey.strayed and tree == question.tree and entrance != in_port:
            return False
        journey.entrances[dpid] = question.tree, in_port
        return True

    def may_block(self, dpid: int, port: int) -> bool:
        end = end_at(self._fabric, dpid, port)
        if end is None or end.port is None or end.leads_only_to_hosts or not end.usable:
            return False
        return self._sharing.on_tree(end) != end.port.settings.membership.carried

    # Flows and groups

    def lists(
        self, dpid: int, ports: Collection[int], stream: Hashable = None, *, in_flow: bool = True
    ) -> None:
        """Frames for no one host go to these ports."""
        named = self._named[stream] = self._named.pop(stream, set())
        if len(self._named) > _MAX_STREAMS:
            del self._named[next(each for each in self._named if each)]
        known = len(named)
        named.update((dpid, port) for port in ports)
        if in_flow and len(ports) > 1 and not self._branches:
            self._lists.add((dpid, frozenset(ports)))
            if self._links(dpid, set(ports)) > 1:
                self.review()
        elif len(named) > known and self._branches and not self.by_flows:
            self.by_flows = self._has_loop(named)

    def review(self) -> None:
        """Call when a link may have been found."""
        self._branches = self._branches or any(self._links(*each) > 1 for each in self._lists)
        if self._branches and not self.by_flows:
            self.by_flows = any(map(self._has_loop, self._named.values()))

    def _has_loop(self, named: set[tuple[int, int]]) -> bool:
        ends = [end for place in named if (end := end_at(self._fabric, *place))]
        if any(spreads(self._fabric, end) for end in ends):
            return True  # or it may have, out of our sight
        joined: UnionFind[Switch] = UnionFind()
        for near, far in (segment.ends for segment in {end.segment for end in ends} if segment):
            if joined[near.switch] is joined[far.switch]:
                return True
            joined.union(near.switch, far.switch)
        return False

    # Where the app floods

    @property
    def flooding(self) -> Collection[int]:
        """The switches where it has used FLOOD, ALL or NORMAL."""
        return self._spared.keys()

    @property
    def names_ports_only_somewhere(self) -> bool:
        return len(self._senders) > len(self._spared)

    @property
    def has_listed(self) -> bool:
        return bool(self._listed)

    def sends(self, app: str, dpid: int) -> None:
        self._senders[dpid] = app

    def sender_at(self, dpid: int) -> str:
        return self._senders.get(dpid, "an app")

    def floods_to(self, dpid: int, ports: Iterable[int]) -> None:
        self._listed.update((dpid, port) for port in ports)

    def floods_from(self, dpid: int, in_port: int | None) -> None:
        self._spared.setdefault(dpid, {in_port or 0}).intersection_update([in_port or 0])

    def may_go_on(self, dpid: int, in_port: int) -> bool:
        """Whether the app may flood a broadcast that came in here.

        After a blocked link that it routes over, to assume so would make a loop that is not there.
        """
        end = end_at(self._fabric, dpid, in_port)
        if end is None or self._sharing.on_tree(end) or not self._sharing.is_routed(end):
            return True
        return dpid in self._spared or self.has_listed

    # What they lose

    def _is_meant(self, end: End) -> bool:
        dpid = end.switch.dpid
        ports = end.port.settings.members or (end.number,) if end.port else ()
        return any((dpid, p) in self._listed or p not in self._spared.get(dpid, [p]) for p in ports)

    def cut_off(self) -> tuple[str, End] | None:
        """An app, and a blocked port that its floods need.

        An app that floods blindly does so all round a loop, and loses nothing by the tree. One that
        leaves part of the loop out has dealt with the loop in its own way.
        """
        if not (self._listed or self._spared):
            return None
        tree = Tree(self._fabric, 1)
        ways: dict[Switch, End | None] = {}
        for switch in self._fabric.switches.values():
            ways |= {} if switch in ways else tree.ways_to(switch)
        for switch in self._fabric.switches.values():
            for end in switch.ends.values():
                if (
                    is_blocked(self._fabric, self._sharing, end)
                    and end.peer
                    and self._is_meant(end)
                    and not self._sharing.is_transit(switch)
                ):
                    around = way(ways, switch) ^ way(ways, end.peer.switch)
                    if around and self._has_gap([end, *around]):
                        return self.sender_at(switch.dpid), end
        return None

    def _has_gap(self, loop: list[End]) -> bool:
        """Only a switch where the app has sent frames on can show what it means."""
        links = [(end, end.peer) for end in loop if end.peer]
        if len(links) < len(loop):
            return False
        ends = [end for link in links for end in link]
        flooding = {end.switch for end in ends if self._is_meant(end)}
        silent = {
            end for end in ends if end.switch.dpid in self._senders and not self._is_meant(end)
        }
        return any(map(silent.issuperset, links)) or any(e.switch not in flooding for e in silent)
