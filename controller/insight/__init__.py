"""Reads the fabric, to show it and to explain it. Nothing here changes anything.

Start with `snapshot.py`, which gives the whole state as plain data, in the shapes of `views.py`.
`explain.py` says in sentences why a port has its role. It makes them from the comparisons that the
protocol itself uses, which `reasons.py` puts into words. `paths.py` traces a frame's way.
`width.py` says which settings a network needs that has split at its hop limit.
`review/` finds the faults in a network's design.
"""
