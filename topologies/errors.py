"""Failures that the `spantree` command reports in one line."""


class LabError(Exception):
    """A run that cannot go on. The message says why and, where it can, what to do."""

    exit_status = 1


class GaveUp(LabError):
    """What was awaited did not come in time."""
