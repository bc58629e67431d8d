"""`spantree review`."""

import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from controller.text import printable
from topologies.cli.lab_options import NetworkArgument
from topologies.cli.places import start_simulator

if TYPE_CHECKING:
    from topologies.simulator.review import Report

_EMPTY = "There is no bridge to review."


def review(
    network: NetworkArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Find the design faults of a network, as it is and after any one failure.

    Exits with 1 if one of them cuts traffic off or loops.
    """
    from controller.insight.review.survey import Survey
    from controller.protocol import vlans
    from topologies.importers import read_project
    from topologies.networks import folder_of
    from topologies.simulator.review import report

    project = read_project(folder) if (folder := folder_of(network)) else None
    simulator = start_simulator(project.network if project else network)
    found = report(simulator, (project and project.survey) or Survey())
    findings, compared = found.findings + found.remarks, found.roles_compared
    passed = all(finding.severity != "error" for finding in findings)
    if as_json:
        views = [each._asdict() | {"vlans": vlans.text(each.vlans)} for each in findings]
        print(
            json.dumps({"passed": passed, "findings": views, "roles_compared": compared}, indent=2)
        )
    else:
        lines = _lines(found) if simulator.fabric.switches else [_EMPTY]
        encoding = sys.stdout.encoding or "utf-8"
        for line in lines:
            print(printable(line).encode(encoding, "backslashreplace").decode(encoding))
    raise typer.Exit(0 if passed else 1)


def _lines(report: "Report") -> Iterator[str]:
    findings, remarks, compared, matching = report
    for finding in findings:
        yield f"{finding.severity.capitalize()}: {finding.text}"
        if finding.remedy:
            yield f"  {finding.remedy}"
    yield from (remark.text for remark in remarks)
    if compared:
        yield f"{matching} of {compared} port roles are those that the real switches showed."
    errors = sum(finding.severity == "error" for finding in findings)
    counts = {"error": errors, "warning": len(findings) - errors}
    summary = " and ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    yield f"{summary}." if findings else "No design fault found."
