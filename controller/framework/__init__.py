"""Spantree's own use of Ryu or os-ken.

The two frameworks are nearly the same code under two names. `binding.py` imports whichever one
launched us, and is the only module that names them. `hooks.py` wraps a few of its functions. Start
with those two.

- `listening.py` takes the OpenFlow ports.
- `channels.py` serves each connection, with `encoding.py` and `decoding.py`.
- `veth.py` adds what this machine knows of a port's cable.
- `redundancy.py` runs the election.
"""
