"""For how long `failtest` watches a fault."""

from topologies.lab import failures
from topologies.lab.traffic import Report


class LateLoop:
    """A lab and its traffic. The last port opens a loop, which the hosts see a reading later."""

    def __init__(self):
        self.looks = self.duplicates = 0

    def patience(self):
        return 30

    def is_converged(self):
        self.looks += 1
        return self.looks > 2

    def read(self):
        self.duplicates += self.looks > 2
        return Report(10, 10, 0, self.duplicates, outage=0.0, steady=60)

    def reset(self):
        return Report(10, 10, 0, self.duplicates, outage=0.0, steady=60)


def test_a_loop_that_begins_as_the_bridges_converge_is_seen():
    lab = LateLoop()
    phase = failures.observe(lab, lab, steady=0.05)
    assert phase["recovered"] and phase["looped"] > 0
