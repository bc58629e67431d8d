"""Rapid PVST+: the rapid protocol once for each VLAN.

`framing.py` says which VLAN's tree a port is in, and how each tree's BPDUs travel. `pacing.py`
spreads those to hosts over time. The rest lets VLANs that are alike share one run of the protocol.
Start with `groups.py`, which has the rule.
"""
