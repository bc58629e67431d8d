"""The flows that an app made in answer to packet-ins, and may make again once they are gone.

Its other flows are never recorded, and so never removed: nothing would bring them back.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.apps.frames import Header, Journey
from controller.apps.wire import FlowMod

_MAX_FLOWS = 65_536  # a switch
_REPORTS_REMOVAL = 1  # OFPFF_SEND_FLOW_REM


@dataclass(slots=True, eq=False)
class Question:
    """A packet-in that the app was given."""

    dpid: int
    in_port: int
    header: Header
    learned_port: int | None  # the port where the app had last seen the frame's destination
    tree: int  # counts the changes of the tree until the frame set out
    journey: Journey
    routed: bool = False  # it answered with a way of its own, not from what it had seen
    named: list[tuple[int, int]] = field(default_factory=list)  # switches and ports, in its flows


class AppFlow(NamedTuple):
    """One that sends frames to named ports."""

    ports: tuple[int, ...]
    watched: frozenset[int]  # those that a group leaves out by itself, once they lose their carrier
    in_port: int | None
    destination: int | str | None  # a MAC address or, where that is not known, an IP address
    is_unicast: bool  # or it may be
    question: Question | None  # None: it was on the switch before the controller started
    written: FlowMod
    is_withdrawn: bool = False  # it is off the switch until its way works again

    @property
    def is_learned(self) -> bool:
        return self.question is not None and not self.question.routed

    @property
    def is_lasting(self) -> bool:
        """Whether it is part of a route that the app takes to be there for good."""
        flow = self.written
        may_end = flow.idle_timeout or flow.hard_timeout or flow.flags & _REPORTS_REMOVAL
        return self.question is not None and self.question.routed and not may_end


class Flows:
    def __init__(self) -> None:
        self.by_switch: defaultdict[int, dict[Hashable, AppFlow]] = defaultdict(dict)

    def add(self, dpid: int, key: Hashable, flow: AppFlow) -> None:
        flows = self.by_switch[dpid]
        flows[key] = flow
        if len(flows) > _MAX_FLOWS:
            del flows[next(iter(flows))]

    def get(self, dpid: int, key: Hashable) -> AppFlow | None:
        return self.by_switch[dpid].get(key)

    def remove(self, dpid: int, key: Hashable) -> AppFlow | None:
        return self.by_switch[dpid].pop(key, None)

    def forget(self, dpid: int) -> None:
        self.by_switch.pop(dpid, None)
