"""Which ports are wired together, whether those wires work, and who sent a BPDU.

Nobody tells the controller the wiring. It learns a link when a BPDU that it sent from one port
arrives at another, and from then on it tests that link with small frames of its own, the probes.

- `links.py` keeps the links. Start here: the rest of the fabric puts its questions to `Links`.
- `monitor.py` has one link's state, and `schedule.py` says when each link gets an echo.
- `inquiry.py` tells a dead link from a busy one. `tuning.py` has the constants of all three.
- `senders.py` tells from a BPDU's source address which port sent it, and checks that with a probe.
- `foreigners.py` marks the ports that lead to other bridges.
- `probes.py` has the probes' formats.
"""
