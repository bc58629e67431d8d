"""From the port states that the protocol wants to orders that are safe to give.

On an ordinary bridge a port changes state at once. Here an order takes time to reach its switch,
and two switches obey at different moments. If one opened a port before another had closed its
own, frames would loop in between. So the rule is: close, wait until that is certain, then open.

A port's *gate* is its state in all VLANs at once: where it learns, and where it forwards.

- `gates.py` applies the rule. Start here: the rest of the fabric puts its questions to `Gates`.
- `wanted.py` reads from the protocol which gate it wants.
- `closing.py` decides when a port that was ordered closed really is.
- `repair.py` puts off the closes of working links until a failure is repaired.
- `interlock.py` refuses any opening that would complete a cycle.
- `state.py` is what is remembered of each gate. Nothing outside this package may touch it.
- `adoption.py` takes over switches that are already forwarding, after a restart.
- `lease.py` makes ports to foreign bridges close by themselves if the controller dies.
"""
