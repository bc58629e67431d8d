"""The state machines of clause 13: RSTP, MSTP and each VLAN of PVST.

Each module is one machine of the standard, and keeps its names, so it can be read beside the
standard's diagram. Start with `engine.py`, which runs them. The machines never import it.

The standard runs every machine on every port all the time. Here, whatever changes a port's inputs
*wakes* that port, and only woken ports run.
"""
