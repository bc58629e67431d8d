"""Reviews a network's design: as it converges, and under each single failure."""

from typing import NamedTuple

from controller.insight.review.aggregates import lopsided_aggregates
from controller.insight.review.creation import uncreated_vlans
from controller.insight.review.cuts import Cuts
from controller.insight.review.findings import Finding, sentence, worst_first
from controller.insight.review.loops import loops
from controller.insight.review.mismatches import mismatches
from controller.insight.review.pairs import paired, with_pairs_apart
from controller.insight.review.roles import compare_roles
from controller.insight.review.roots import gateways_off_the_root, roots_by_address
from controller.insight.review.stations import Station, find_stations
from controller.insight.review.survey import Survey, gaps, is_unconfigured
from controller.insight.review.weak_points import WeakPoint, single_points
from controller.insight.review.wires import Wires, port_label
from topologies.simulator.each_failure import Failure, trials
from topologies.simulator.simulator import Simulator

_WATCH = "Watch what keeps changing, with `spantree simulate --timeline`."


class Report(NamedTuple):
    findings: list[Finding]  # the worst first
    remarks: list[Finding]  # true, but no fault of the design
    roles_compared: int = 0
    roles_matching: int = 0


def review(simulator: Simulator) -> list[Finding]:
    found = report(simulator, Survey())
    return found.findings + found.remarks


def report(simulator: Simulator, survey: Survey) -> Report:
    """A network that never settles gets no verdict on its traffic."""
    network = with_pairs_apart(simulator.runtime.network)
    if network is not simulator.runtime.network:
        simulator = Simulator(network)
    settled = simulator.converge()
    wires = _wires(simulator, survey)
    lopsided = list(lopsided_aggregates(network))
    findings = [*lopsided, *gaps(network, survey), *mismatches(wires, network)]
    findings += (
        Finding("controller-warning", text, "") for text in simulator.fabric.journal.warnings
    )
    if not settled:
        text = "The network never settles, so its traffic and its failures were not reviewed."
        findings.append(Finding("no-convergence", text, _WATCH, severity="error"))
        return Report(worst_first(findings), [])
    stations = find_stations(wires, network)
    compared, matching, differences = compare_roles(wires, network, survey)
    findings += differences
    ties = list(roots_by_address(wires, stations, network))
    remarks = ties if is_unconfigured(network) else []  # there is no design yet to find fault with
    findings += [] if remarks else ties
    findings += gateways_off_the_root(wires, stations, network)
    findings += uncreated_vlans(wires, stations, network)
    traffic, weak = _traffic(simulator, wires, stations, survey)
    # A loop over a lopsided aggregate has no other cause.
    explained = {port for each in lopsided if each.severity == "error" for port in each.ports}
    findings += (
        each for each in traffic if each.kind != "loop" or explained.isdisjoint(each.ports)
    )
    single = single_points(wires, network, weak)
    findings += single.findings
    return Report(worst_first(findings), remarks + single.remarks, compared, matching)


def _traffic(
    simulator: Simulator, designed: Wires, stations: list[Station], survey: Survey
) -> tuple[list[Finding], list[WeakPoint]]:
    """What loops or is cut off, now or after one failure."""
    cuts = Cuts(designed, stations, simulator.runtime.network, survey)
    findings = list(loops(designed))
    looping = bool(findings)
    weak, restless = [], []
    for failure, cut_off, recovery in trials(simulator):
        wires = _wires(simulator, survey)
        name = _title(failure, wires)
        if recovery is None:
            restless.append(name)
            continue
        cuts.after(name, wires)
        if not looping:
            findings += loops(wires, (name,))
        if cut_off:
            ports = _ports(failure, wires)
            weak.append(WeakPoint(name, failure.bridge, failure.ends, ports, cut_off))
    if restless:
        text = sentence("the network never settles", restless)
        after = tuple(restless)
        findings.append(Finding("no-convergence", text, _WATCH, after=after, severity="error"))
    return [*findings, *cuts.findings()], weak


def _wires(simulator: Simulator, survey: Survey) -> Wires:
    cables = (filter(simulator.carries, link) for link in simulator.wiring.links)
    return Wires(simulator.fabric, cables, survey.loose_ends, paired(simulator.runtime.network))


def _ports(failure: Failure, wires: Wires) -> tuple[str, ...]:
    return tuple(
        port_label(wires.fabric.bridges[name].settings, port) for name, port in failure.ends
    )


def _title(failure: Failure, wires: Wires) -> str:
    if failure.bridge:
        return f"bridge {failure.bridge}"
    ends = _ports(failure, wires)
    return f"link {' - '.join(ends)}{' - hub' * (len(failure.ends) == 1)}"
