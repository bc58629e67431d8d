"""The reports of a test that ran in another process, as lines of JSON."""

import json

import pytest


def dump(config, report):
    return json.dumps(config.hook.pytest_report_to_serializable(config=config, report=report))


def log(item, lines, otherwise):
    """Ends the test with these reports. If they stop short, it fails with that message."""
    reports = [_load(item.config, line) for line in lines]
    if not reports or reports[-1].when != "teardown":
        reports.append(
            pytest.TestReport(item.nodeid, item.location, {}, "failed", otherwise, "call")
        )
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)


def _load(config, line):
    report = config.hook.pytest_report_from_serializable(config=config, data=json.loads(line))
    if isinstance(report.longrepr, list):  # a skip's reason, which was a tuple before JSON
        report.longrepr = tuple(report.longrepr)
    report.location = tuple(report.location)
    return report
