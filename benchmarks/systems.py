"""The spanning trees that are compared, and the networks that they run on."""

from typing import NamedTuple


class System(NamedTuple):
    title: str
    kind: str  # of every bridge
    app: str | None = None  # run in place of Spantree's
    # Its recovery is a matter of timers, not of the CPU, so several labs can run at once.
    slow: bool = False


SYSTEMS = {
    "spantree": System("Spantree", "spantree"),
    "ovs-rstp": System("Open vSwitch RSTP", "ovs-rstp"),
    "linux": System("Linux STP", "linux", slow=True),
    "ryu": System("Ryu simple_switch_stp_13", "spantree", "ryu_sample.py", slow=True),
}
NETWORKS = ("ring,4", "ring,16", "mesh,6", "fattree,4")
LARGE_NETWORK = "fattree,8"
FAULTS = {"link": "link cut", "root": "root lost"}
