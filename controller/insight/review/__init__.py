"""Finds the design faults of a converged network. `topologies.simulator.review` drives it.

Start with `findings.py`, which says what a result is. Every check reads the fabric through
`wires.py`, which joins its ports by the cables that are known to be there, or the settings through
`places.py`. `stations.py` says where each VLAN is needed.

`cuts.py` finds VLANs that do not arrive, with `blame.py` to say why; `loops.py` those that circle;
`creation.py` those that a real switch would not know. `mismatches.py` looks at the settings on each
link, `aggregates.py` at where an aggregate's cables end, and `roots.py` at the elections.
`weak_points.py` words the single points of failure.

For a real network, `survey.py` has what its files leave open, `addresses.py` marks what rests on a
guess, `roles.py` compares with the switches' own output, and `pairs.py` allows for vPC and MLAG.
"""
