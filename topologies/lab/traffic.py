"""Numbered frames between hosts, to measure outages and to catch loops."""

import json
import subprocess
from collections.abc import Iterable
from typing import NamedTuple

from topologies.errors import LabError
from topologies.lab.lab import Lab
from topologies.lab.plan import End
from topologies.lab.system import python_main, wait_until


class Report(NamedTuple):
    """For all flows together, since the start or the last reset."""

    sent: int  # unicast frames
    received: int  # the last few are usually still on their way
    lost: int  # missing, although a later one has arrived
    duplicates: int  # frames that a host saw again, or that came back to their sender
    outage: float  # the longest silence of any flow, in seconds; one that still lasts counts
    steady: float  # for how long every flow has now been arriving


def both_ways(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [flow for a, b in pairs for flow in ((a, b), (b, a))]


class Traffic:
    """A context manager. Each flow sends a frame every `interval`, every tenth also broadcast."""

    def __init__(
        self,
        lab: Lab,
        flows: Iterable[tuple[str, str]],
        interval: float = 0.001,
        *,
        broadcast: bool = True,
        limit: float = 600,  # seconds after which it stops by itself
    ) -> None:
        flows = list(flows)
        hosts = {
            host: (lab.node(host).pid, lab.plan.interface(End(host, 0)))
            for flow in flows
            for host in flow
        }
        plan = {"interval": interval, "broadcast": broadcast, "limit": limit}
        self._process = subprocess.Popen(
            python_main("topologies.lab.probe"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        self._tell(json.dumps({**plan, "hosts": hosts, "flows": flows}))

    def __enter__(self) -> "Traffic":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._process:
            self._process.terminate()

    def read(self) -> Report:
        return self._ask("read")

    def reset(self) -> Report:
        """The report so far; the next begins now."""
        return self._ask("reset")

    def wait_steady(self, seconds: float = 0.3, timeout: float = 30) -> Report:
        """Waits until every flow has been arriving for `seconds`."""

        def steady() -> Report | None:
            return report if (report := self.read()).steady >= seconds else None

        return wait_until(steady, timeout, "traffic to flow")

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(f"{line}\n".encode())
        except BrokenPipeError:
            raise LabError("the test traffic has stopped") from None

    def _ask(self, request: str) -> Report:
        assert self._process.stdout
        self._tell(request)
        if not (line := self._process.stdout.readline()):
            raise LabError("the test traffic has stopped")
        flows = json.loads(line)
        return Report(
            sent=sum(flow["sent"] for flow in flows),
            received=sum(flow["received"] for flow in flows),
            lost=sum(flow["lost"] for flow in flows),
            duplicates=sum(flow["duplicates"] for flow in flows),
            outage=max(flow["outage"] for flow in flows),
            steady=min(flow["steady"] for flow in flows),
        )
