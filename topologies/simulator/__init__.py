"""The controller's own fabric in virtual time, without root or switches.

There is no second copy of the protocol here. `simulator.py` is only another driver for
`controller.fabric`: it plays the wires and the clock. Start there. `script.py` applies failures,
`recording.py` keeps a timeline and a capture, and `each_failure.py` tries every single failure.

`replay.py` goes through a run step by step, and back. `crossings.py` watches its BPDUs,
`narration.py` says what became of each, and `moment.py` adds the timers. `playback.py` serves a
replay to the page, and `export.py` records one for a file.
"""

from topologies.simulator.simulator import Simulator

__all__ = ["Simulator"]
