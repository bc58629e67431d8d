"""One bridge, as the standards describe it. No I/O, no clock and no framework.

BPDUs, port changes and one tick a second go in. Frames to send, new port states and flushes come
out, collected in `effects.py`. Start with `bridge.py`, which is that whole interface.

A bridge runs one *engine* (`engine.py`), or in pvst mode one for each group of VLANs that are alike
(`pvst/`). `classic.py` is the engine for STP, and `rapid/` the one for RSTP, MSTP and PVST. Both
keep their variables in `state.py`, and choose roles with `selection.py` by comparing the priority
vectors of `vectors.py`. `codec.py` turns BPDUs into bytes and back.

Clause numbers are those of IEEE 802.1Q-2018. Only `classic.py` has those of IEEE 802.1D-1998.
"""
