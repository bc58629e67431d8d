"""Failing and repairing each link and each bridge in turn, under traffic."""

import math
import time
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import pairwise
from typing import Literal, NamedTuple, TypedDict

from topologies.errors import GaveUp, LabError
from topologies.lab.lab import Lab
from topologies.lab.ping import pingall
from topologies.lab.plan import End, Plan
from topologies.lab.system import wait_until
from topologies.lab.traffic import Report, Traffic, both_ways

Manner = Literal["down", "silent", "one-way"]

STEADY = 0.5  # seconds of unbroken traffic that count as recovery
STORM = 10_000  # looped frames after which a fault is repaired without waiting any longer
FRAMES_PER_SECOND = 4000  # for all flows together; more, and the test would measure itself
PACKET_INS_PER_SECOND = 1000


class Fault(NamedTuple):
    kind: Literal["link", "switch", "controller"]
    name: str
    ends: tuple[End, ...]


class Phase(TypedDict):
    recovered: bool
    outage_ms: float | None  # None: no two hosts were left to talk
    looped: int


class Outcome(TypedDict):
    kind: str
    fault: str
    result: str  # "ok", "partition", "loop" or "no recovery"
    cut_off: list[str]  # hosts that the wiring leaves no way to, whatever the protocol does
    failure: Phase
    repair: Phase


def faults(plan: Plan, manner: Manner) -> Iterator[Fault]:
    for near, far in plan.cables:
        if far.node in plan.hosts:
            continue
        far_name = far.node if far.node in plan.hubs else str(far)
        if manner == "one-way":
            yield Fault("link", f"{near} > {far_name}", (near,))
            yield Fault("link", f"{far_name} > {near}", (far,))
        else:
            yield Fault("link", f"{near} - {far_name}", (near,))
    if manner != "one-way":
        for name in plan.bridges:
            yield Fault("switch", name, tuple(End(name, port) for port in plan.ports[name]))


def link_in_use(lab: Lab) -> End:
    """A root port whose link the hosts can do without."""
    ports = {name: tree["root_port"] for name, tree in lab.foreign_trees().items()}
    for controller in lab.controllers.values():
        for name, bridge in controller.state()["bridges"].items():
            ports[name] = next((tree["root_port"] for tree in bridge["trees"].values()), None)
    for name in lab.plan.bridges:
        if (port := ports.get(name)) and lab.plan.islands([End(name, port)]) == lab.plan.islands():
            return End(name, port)
    raise LabError("no link in use has another to take its place, so there is nothing to fail over")


def controller_faults(lab: Lab) -> Iterator[Fault]:
    """The active controller is killed: alone, and then just as a link is cut."""
    yield Fault("controller", "alone", ())
    with suppress(LabError):
        end = link_in_use(lab)
        yield Fault("controller", f"and {end} - {lab.plan.peers[end]}", (end,))


def try_fault(lab: Lab, fault: Fault, manner: Manner) -> Outcome:
    plan = lab.plan
    islands = plan.islands(down={*fault.ends, *(plan.peers[end] for end in fault.ends)})
    # A chain through the hosts crosses every link of the tree that any two of them use.
    flows = both_ways(pair for island in islands for pair in pairwise(island))
    interval = interval_for(lab, len(flows))
    limit = 4 * lab.patience()
    with Traffic(lab, flows, interval, limit=limit) if flows else nullcontext() as traffic:
        if traffic and observe(lab, traffic, storm=1)["looped"]:
            raise LabError("frames loop although nothing has failed; is spanning tree off?")
        victims = list(lab.controllers.values()) if fault.kind == "controller" else []
        for victim in victims:
            victim.kill()
        if manner == "down":
            lab.cables.cut(fault.ends)
        else:
            lab.cables.silence(fault.ends, one_way=manner == "one-way")
        hold = 0 if manner == "down" else plan.detection_time() + 1
        failure = observe(lab, traffic, hold, storm=STORM)
        lab.cables.restore(fault.ends)
        for victim in victims:
            victim.start()
            lab.wait_standing_by(victim)
        # Nothing announces a silent repair but the next BPDU.
        hello = max(plan.network.settings(name).timers.hello for name in plan.bridges)
        repair = observe(lab, traffic, hold=0 if manner == "down" else hello + 1)
    repair["recovered"] = repair["recovered"] and _all_hosts_answer(lab)

    cut_off = _cut_off(plan, islands)
    if failure["looped"] or repair["looped"]:
        result = "loop"
    elif not (failure["recovered"] and repair["recovered"]):
        result = "no recovery"
    else:
        result = "partition" if cut_off else "ok"
    return Outcome(
        kind=fault.kind,
        fault=fault.name,
        result=result,
        cut_off=cut_off,
        failure=failure,
        repair=repair,
    )


def interval_for(lab: Lab, flows: int) -> float:
    """Another app may take each frame through the controller, at every switch."""
    alone = len(lab.options.apps) == 1
    rate = FRAMES_PER_SECOND if alone else PACKET_INS_PER_SECOND / len(lab.plan.bridges)
    return max(0.001, flows / rate)


def observe(
    lab: Lab,
    traffic: Traffic | None,
    hold: float = 0,
    steady: float = STEADY,
    storm: float = math.inf,
) -> Phase:
    """Watches for at least `hold` seconds, until all has settled or `storm` frames have looped."""
    earliest = time.monotonic() + max(hold, steady)
    report: Report | None = None
    was_converged = True

    def ending() -> str | None:
        nonlocal report, earliest, was_converged
        report = traffic.read() if traffic else None
        if report and report.duplicates >= storm:
            return "storm"
        if (report and report.steady < steady) or time.monotonic() < earliest:
            return None
        # Asking the bridges costs them time, so that comes last, and after the outage is read.
        is_converged = lab.is_converged()
        if is_converged and was_converged:
            return "settled"
        if is_converged:  # only just, and what the last port's change does has yet to show
            earliest = time.monotonic() + steady
        was_converged = is_converged
        return None

    try:
        recovered = wait_until(ending, hold + lab.patience(), "recovery") == "settled"
    except GaveUp:
        recovered = False
    if traffic is None or report is None:
        return Phase(recovered=recovered, outage_ms=None, looped=0)
    outage = round(report.outage * 1000, 1)
    return Phase(recovered=recovered, outage_ms=outage, looped=traffic.reset().duplicates)


def _all_hosts_answer(lab: Lab) -> bool:
    """This covers the hosts that were cut off, which carried no traffic meanwhile."""
    reachable = {(a, b) for island in lab.plan.islands() for a in island for b in island}

    def answered() -> bool:
        return reachable.isdisjoint(pingall(lab, isolation=False).lost)

    try:
        return wait_until(answered, lab.plan.slowest_recovery(), "pingall")
    except GaveUp:
        return False


def _cut_off(plan: Plan, islands: list[list[str]]) -> list[str]:
    """Of each group of hosts that the fault divides, all but the largest part."""
    hosts: list[str] = []
    for whole in plan.islands():
        largest = max((part for part in islands if part[0] in whole), key=len)
        hosts += [host for host in whole if host not in largest]
    return hosts
