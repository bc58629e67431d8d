"""A model OpenFlow switch: flow tables that do what their flows say, and know nothing of STP."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from controller.openflow import messages
from controller.openflow.flows import addresses, marks
from controller.openflow.messages import IN_PORT, VLAN_PRESENT, Flow, FlowKey

CONTROLLER = "controller"
_ADDRESSES = {messages.ETH_DST: "eth_dst", messages.ETH_SRC: "eth_src"}


class Header(NamedTuple):
    eth_dst: int
    eth_src: int
    vlan_vid: int = 0

    @classmethod
    def of(cls, frame):
        tagged = frame[12:14] == b"\x81\x00"
        vlan = VLAN_PRESENT | int.from_bytes(frame[14:16], "big") & 0xFFF if tagged else 0
        return cls(int.from_bytes(frame[:6], "big"), int.from_bytes(frame[6:12], "big"), vlan)

    def onto(self, frame):
        rest = frame[16:] if frame[12:14] == b"\x81\x00" else frame[12:]
        tag = b"\x81\x00" + (self.vlan_vid & 0xFFF).to_bytes(2, "big") if self.vlan_vid else b""
        return self.eth_dst.to_bytes(6, "big") + self.eth_src.to_bytes(6, "big") + tag + rest


_FIELDS = (*Header._fields, "in_port", "metadata", "vlan_pcp")


@lru_cache(maxsize=4096)
def _conditions(match):
    """[(the field's place in `_FIELDS`, value, mask)]"""
    return [
        (_FIELDS.index(name), *((value, -1) if type(value) is int else value))
        for name, value in match
    ]


def _hold(conditions, fields):
    for place, value, mask in conditions:  # noqa: SIM110 (twice as fast as `all`)
        if fields[place] & mask != value:
            return False
    return True


class ModelSwitch:
    def __init__(self):
        self.rejects = lambda _message: False
        self.outdated = None  # set where the cache lags: it is told each entry that has gone stale
        self.received = Counter()  # bytes, by port
        self.wipe()

    def wipe(self):
        self.tables = {}
        self._ranked = {}  # each table's flows by priority, and its hits, until it changes
        self.expiries = {}
        self.meters = {}
        self.generation = self.master = None
        self._stale = set()
        # Each packet's fate is kept, with the lookups that it took, until a flow could change it.
        self._fates = {}
        self._has_dropped = True

    def flows(self):
        return [flow for table in self.tables.values() for flow in table.values()]

    def select(self, cookie, mask, match=()):
        def is_within(flow):
            own = {place: value for place, value, _ in _conditions(flow.key.match)}
            return all(own.get(place, -1) & m == value for place, value, m in _conditions(match))

        flows = (flow for flow in self.flows() if flow.cookie & mask == cookie & mask)
        return list(filter(is_within, flows))

    def learn(self, port, header, now):
        """What a real frame teaches."""
        for kind, cookie, seen in (self._fates.get((port, header)) or self._run(port, header))[2]:
            table, mark = addresses.learned_under(cookie)
            match = messages.match(eth_dst=seen.eth_src, vlan_vid=seen.vlan_vid)
            key, ageing = FlowKey(table, 1, match), marks.read_cookie(cookie)[1]
            others = [flow for flow in self.select(cookie, -1) if flow.key != key]
            if kind == "learn" or len(others) < addresses.MAX_ADDRESSES_PER_PORT:
                self._add(Flow(key, cookie, metadata=mark, hard_timeout=ageing), now)

    def _add(self, flow, now):
        self.expiries.pop(flow.key, None)
        if flow.hard_timeout:
            self.expiries[flow.key] = now + flow.hard_timeout
        table = self.tables.setdefault(flow.key.table, {})
        if table.get(flow.key) != flow:
            table[flow.key] = flow
            self._forget(flow.key)

    def apply(self, message, now):
        """False where the switch rejects the message."""
        if self.rejects(message):
            return False
        if isinstance(message, Flow):
            if message.meter is not None and message.meter not in self.meters:
                return False
            self._add(message, now)
        elif isinstance(message, FlowKey):
            self._delete(message)
        elif isinstance(message, messages.DeleteFlows):
            for flow in self.select(*message):
                self._delete(flow.key)
        elif isinstance(message, messages.Meter):
            self.meters[message.number] = message.rate
            if not message.rate:
                del self.meters[message.number]
        return True

    def claim(self, connection, message):
        """A role request. False where its generation ID is stale."""
        if message.role != "ask":
            if self.generation is not None and message.generation < self.generation:
                return False
            self.generation = message.generation
            if message.role == "master" or self.master is connection:
                self.master = connection if message.role == "master" else None
        return True

    def expire(self, now):
        for key in [key for key, time in self.expiries.items() if time <= now]:
            self._delete(key)

    def _delete(self, key):
        self.expiries.pop(key, None)
        if self.tables.get(key.table, {}).pop(key, None):
            self._forget(key)

    def _forget(self, key):
        self._ranked.pop(key.table, None)
        table, conditions = key.table, _conditions(key.match)
        for packet, (_, lookups, _) in list(self._fates.items()):
            if table in lookups and any(_hold(conditions, each) for each in lookups[table]):
                if self.outdated is None:
                    del self._fates[packet]
                    self._has_dropped = True
                elif packet not in self._stale:
                    self._stale.add(packet)
                    self.outdated(packet)

    def take_dropped(self):
        """Whether any fate has been forgotten since the last call."""
        has_dropped, self._has_dropped = self._has_dropped, False
        return has_dropped

    def revalidate(self, packet=None):
        """One entry of the cache, or all that are stale."""
        for each in self._stale & {packet} if packet else set(self._stale):
            self._stale.remove(each)
            self._fates[each] = self._run(*each)

    def evict(self, destination):
        """As Open vSwitch does with little-used flows, when its cache is under pressure."""
        for packet in [each for each in self._fates if each[1].eth_dst == destination]:
            del self._fates[packet]
            self._stale.discard(packet)

    def forward(self, port, header):
        """[(port or CONTROLLER, header, metadata)]"""
        if (port, header) not in self._fates:
            self._fates[port, header] = self._run(port, header)
        return self._fates[port, header][0]

    def inject(self, port, header, metadata):
        """A packet-out to the tables does not use the cache."""
        return self._run(port, header, metadata)[0]

    def _look_up(self, table, fields):
        if table not in self._ranked:
            flows = sorted(self.tables.get(table, {}).values(), key=lambda f: -f.key.priority)
            self._ranked[table] = [(_conditions(flow.key.match), flow) for flow in flows], {}
        ranked, hits = self._ranked[table]
        if fields not in hits:
            hits[fields] = next((flow for wanted, flow in ranked if _hold(wanted, fields)), None)
        return hits[fields]

    def _run(self, port, header, metadata=0):
        def run(table):
            nonlocal header, metadata
            fields = (*header, port, metadata, 0)
            lookups.setdefault(table, []).append(fields)
            if (flow := self._look_up(table, fields)) is None:
                return
            for kind, value, _ in flow.actions:
                if kind == CONTROLLER:
                    outputs.append((CONTROLLER, header, metadata))
                elif kind == "output":
                    if value != port:
                        outputs.append((port if value == IN_PORT else value, header, metadata))
                elif kind in ("learn", "learn_if_room"):
                    lessons.append((kind, value, header))
                elif kind == "resubmit":
                    run(value)
                elif kind == "push":
                    stack.append(getattr(header, _ADDRESSES[value]))
                elif kind == "pop":
                    header = header._replace(**{_ADDRESSES[value]: stack.pop()})
                elif kind in ("push_vlan", "pop_vlan"):
                    header = header._replace(vlan_vid=VLAN_PRESENT * (kind == "push_vlan"))
                else:
                    header = header._replace(**{kind: value})
            if flow.metadata:
                metadata = metadata & ~flow.metadata[1] | flow.metadata[0]
            if flow.goto is not None:
                run(flow.goto)

        outputs, lookups, lessons, stack = [], {}, [], []
        run(0)
        return outputs, lookups, lessons
