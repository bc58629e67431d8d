"""Whether the hosts get the frames that they should, and whether the controllers say the truth."""

import math
import re
import time
from collections.abc import Iterable
from typing import NamedTuple

from topologies.lab.lab import Lab
from topologies.lab.soak.frames import Frames, Kind, Way
from topologies.lab.soak.steps import NOTICE, Step
from topologies.lab.soak.wiring import Cable, Wiring

_POLL = 0.1
_TOLERANCE = 2.0  # seconds; a busy machine can lose or delay frames for less than that
_REMEMBERED = 3.0  # seconds in which a quiet address has surely not aged out of its own switch
_LISTED = 4  # ways in a message
# A busy machine can bring these about at any time, so they are wrong only if they stay.
_PASSING = re.compile("does not answer|has lost its controller|etcd cannot be used")
_HARMLESS = "connected twice"  # a restarted switch may call before its old connection has closed
_LINK_FAULT = re.compile(r"link (.+) (?:has carrier|keeps failing)")


class Wrong(Exception):
    """`kind` is "loop", "leak", "false fault", "false health", "no recovery" or "crash"."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


class _Report(NamedTuple):
    converged: bool
    faults: list[str]


class Judge:
    def __init__(self, lab: Lab, wiring: Wiring, frames: Frames) -> None:
        self._lab, self._wiring, self._frames = lab, wiring, frames
        self._known_warnings = set(self._warnings())
        self._healthy_since = math.inf
        self._noticed_at = 0.0  # by when the controllers must know of every step so far
        self._disturbed: set[Cable] = set()  # since the last rest, like the next two
        self._earshot = wiring.within_earshot()
        self._moved = set(wiring.places)  # their quiet addresses have not spoken from there
        self._announced_at = -math.inf
        self._ways: list[Way] = []
        frames.allow(self._earshot)
        self._expect()

    def follow(self, step: Step) -> None:
        """Has the step taken, and expects what it leads to."""
        self._disturbed.update(step.cables)
        if step.moved:
            if not self._follows_quiet_hosts():
                self._moved.add(step.moved)
            # Until the step is done, nobody knows which VLAN that host's frames are in.
            hosts = self._wiring.places
            either = {pair for host in hosts for pair in ((host, step.moved), (step.moved, host))}
            self._frames.allow(self._earshot | {(a, b) for a, b in either if a != b})
        step.take()
        self._earshot = self._earshot | self._wiring.within_earshot()
        self._frames.allow(self._earshot)
        self._expect()
        self.give_notice(step.notice)

    def _follows_quiet_hosts(self) -> bool:
        """An app's own flows, or another owner's switch, keep an address whose port has gone."""
        is_remembered = time.monotonic() < self._announced_at + _REMEMBERED
        return is_remembered and self.is_central and len(self._lab.options.apps) == 1

    @property
    def is_central(self) -> bool:
        """Whether one controller sees the whole of a recovery, and no timer is waited for."""
        plan = self._lab.plan
        is_classic = any(map(plan.is_classic, plan.bridges))
        return len(plan.managed()) == 1 and not (plan.foreign() or is_classic)

    def give_notice(self, seconds: float = NOTICE) -> None:
        if not self.is_central:
            seconds += self._lab.plan.slowest_recovery()
        self._noticed_at = max(self._noticed_at, time.monotonic() + seconds)

    def _expect(self) -> None:
        kinds: tuple[Kind, ...] = ("broadcast", "unicast", "quiet")
        self._ways = [
            Way(kind, sender, receiver)
            for sender, receiver in self._wiring.joined()
            for kind in kinds
            if kind != "quiet" or receiver not in self._moved
        ]

    def watch(self, seconds: float, *, ask: bool) -> None:
        """Raises Wrong. `ask`: the controllers too."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _POLL))
            self._check_frames()
            if ask and left > _POLL:
                self._check_report(self._report())

    def try_ways(self, ways: list[Way]) -> None:
        """In a network at rest, a frame must get through on each. Raises Wrong."""
        since = time.monotonic()
        while ways := self._frames.missing(ways, since):
            if time.monotonic() > since + self._tolerance:
                raise Wrong("false health", f"the network is at rest, and {_lack(ways)}")
            self._frames.send_each(ways)
            self.watch(2 * _POLL, ask=True)

    def await_rest(self) -> None:
        """Until all is right, and is reported so. Raises Wrong."""
        since = time.monotonic()
        deadline = max(since, self._noticed_at) + self._lab.patience()
        while True:
            time.sleep(_POLL)
            self._check_frames()
            self._check_report(report := self._report())
            untrue = [
                each for each in report.faults if not self._concerns(each, self._wiring.silent)
            ]
            if untrue or not report.converged or self._frames.repeated_at > since:
                since = time.monotonic()
            elif not self._frames.missing(self._ways, since):
                break
            if time.monotonic() > deadline:
                raise self._no_rest(report, untrue)
        self._check_logs()
        self._start_afresh()

    def _no_rest(self, report: _Report, untrue: list[str]) -> Wrong:
        if missing := self._frames.missing(self._ways, time.monotonic() - self._tolerance):
            return Wrong("no recovery", f"cables join them, but {_lack(missing)}")
        if untrue:
            return Wrong("false fault", f"all frames arrive, but this still stands: {untrue[0]}")
        trouble = "frames keep arriving twice" if report.converged else "it does not converge"
        return Wrong("no recovery", f"every way works, but {trouble}")

    def _start_afresh(self) -> None:
        self._earshot = self._wiring.within_earshot()
        self._frames.allow(self._earshot)
        self._disturbed = set(self._wiring.silent)
        announced = [Way("announcement", *pair) for pair in self._wiring.joined()]
        since = self._announced_at = time.monotonic()
        self._frames.announce()
        while (lost := self._frames.missing(announced, since)) and time.monotonic() < since + 0.5:
            time.sleep(_POLL / 10)
        self._moved &= {way.sender for way in lost}
        self._expect()

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE + 2 * self._frames.round_time

    def _check_frames(self) -> None:
        if way := self._frames.loop:
            raise Wrong("loop", f"one {way} arrived again and again")
        if way := self._frames.leak:
            raise Wrong("leak", f"one {way} crossed to another VLAN")

    def _report(self) -> _Report:
        lab = self._lab
        converged = lab.is_converged()
        statuses = [(each.status(), each.bridges) for each in lab.controllers.values()]
        return _Report(
            converged and all(status.get("bridges") == len(own) for status, own in statuses),
            [fault for status, _ in statuses for fault in status.get("faults", ())],
        )

    def _check_report(self, report: _Report) -> None:
        for fault in report.faults:
            if not _PASSING.search(fault) and not self._concerns(fault, self._disturbed):
                raise Wrong("false fault", f"no step accounts for this: {fault}")
        now = time.monotonic()
        healthy = report.converged and not report.faults
        self._healthy_since = min(self._healthy_since, now) if healthy else math.inf
        since = now - self._tolerance
        if since > max(self._healthy_since, self._noticed_at):  # noqa: SIM102
            if missing := self._frames.missing(self._ways, since):
                text = f"health was reported for {self._tolerance:.1f} s, while {_lack(missing)}"
                raise Wrong("false health", text)

    @staticmethod
    def _concerns(fault: str, cables: Iterable[Cable]) -> bool:
        found = _LINK_FAULT.match(fault)
        ends = set(found[1].split(" - ")) if found else set()
        return any(str(end) in ends for cable in cables for end in cable)

    def _warnings(self) -> list[str]:
        states = (each.state() for each in self._lab.controllers.values())
        return [text for each in states for text in each["warnings"] if text not in each["faults"]]

    def _check_logs(self) -> None:
        for text in self._warnings():
            if text not in self._known_warnings and _HARMLESS not in text:
                raise Wrong("false fault", f"no step accounts for this warning: {text}")
        for controller in (*self._lab.controllers.values(), *self._lab.standbys.values()):
            if b"Traceback" in controller.log.read_bytes():
                raise Wrong("crash", "a controller's log has a traceback")


def _lack(missing: list[Way]) -> str:
    more = f", and {len(missing) - _LISTED} more" * (len(missing) > _LISTED)
    return f"these did not arrive exactly once: {', '.join(map(str, missing[:_LISTED]))}{more}"
