"""All of one controller's bridges together, with no I/O and no clock.

`protocol` runs one bridge as the standard describes it. A controller runs many, and so knows more
than any of them: which ports are wired together, and what every switch has been told. The fabric
uses that to recover sooner, and to refuse any port state that would make a loop.

A driver feeds it. The driver reports what the switches say, calls `commit`, and carries out the
orders that come back. There are two drivers: `controller.openflow` and the simulator.

Start with `fabric.py`, the driver's interface, and `model.py`, the things that it speaks of. Then:

- `discovery/` finds the links, and knows whether they work.
- `enforcement/` turns the states that the protocol wants into orders that are safe.
- `lookahead/` passes BPDUs between bridges in memory, and `exchange.py` over the wires.
- `ends.py` tells all of these when a port or a link changes.
- `journal.py` turns changes into events, and `convergence.py` says when they are over.

docs/architecture.md follows a cut link through these files, and has a glossary.
"""
