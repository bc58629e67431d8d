"""`spantree doctor`."""

import typer


def doctor() -> None:
    """Name what this machine lacks for the lab, and the command that mends it."""
    from topologies.lab.requirements import findings

    results = list(findings())
    for finding in results:
        mark = "missing" if finding.remedy else "ok"
        print(f"{mark:8}{finding.text}")
        if finding.remedy:
            print(f"{'':8}  {finding.remedy}")
    if any(finding.remedy for finding in results):
        raise typer.Exit(1)
