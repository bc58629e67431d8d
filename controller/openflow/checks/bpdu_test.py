"""Checks that a switch would pass a BPDU on to us.

It does not if it runs a spanning tree of its own, or if someone's flow takes BPDUs first. Every
port then looks like an edge, and the tree looks fine. So now and then the switch is given a frame
with the BPDUs' address, as if it had come in by one of its ports.
"""

from controller.fabric.fabric import Fabric
from controller.fabric.model import Switch
from controller.openflow.messages import Inject
from controller.protocol import codec

# Open vSwitch takes only LLC frames for its own STP. The protocol ID is one that no bridge accepts.
_REST = bytes.fromhex("065350540000 0007 424203 ffff")
FRAME = (codec.IEEE_ADDRESS + _REST).ljust(codec.MIN_FRAME, b"\0")
_MISSES = 2


class BpduTest:
    def __init__(self, fabric: Fabric) -> None:
        self._journal = fabric.journal
        self._port = 0
        self._awaited = False
        self._misses = 0

    def arrived(self, switch: Switch, interface: int) -> None:
        if interface == self._port:
            self._awaited, self._misses = False, 0
            self._journal.clear_fault(("bpdus", switch.dpid))

    @property
    def is_pending(self) -> bool:
        return self._awaited

    def next(self, switch: Switch, *, excused: bool) -> list[Inject]:
        """Judges the last test, and gives the next. `excused`: it may have been crowded out."""
        bridge = switch.bridge
        ports = sorted(
            n
            for n, each in bridge.interfaces.items()
            if each.has_carrier and bridge.port_of(n) in bridge.ports
        )
        if self._awaited and self._port in ports:
            self._misses += not excused
            if self._misses >= _MISSES:
                self._report(switch)
        else:
            self._port = next((n for n in ports if n > self._port), min(ports, default=0))
        self._awaited = bool(self._port)
        return [Inject(self._port, FRAME)] if self._awaited else []

    def _report(self, switch: Switch) -> None:
        self._journal.set_fault(
            ("bpdus", switch.dpid),
            f"{switch.name} does not pass BPDUs on to the controller (tried at port {self._port}), "
            "so the tree is not known. Most likely its own STP or RSTP is on: run `spantree attach "
            "BRIDGE`, or leave stp=True out of the Mininet script. Else some flow takes them",
            bridge=switch.name,
            unsettles=True,
        )
