"""Networks to run Spantree on, and the `spantree` command.

`networks.py` turns a command's NETWORK argument into a network: from a network file, from
`shapes.py`, or from another program's file, which `importers/` reads.
`simulator/` runs one in virtual time, and `lab/` on real Open vSwitch. `cli/` has the commands, and
is the place to start. `custom.py` is for stock Mininet, and is the only public Python here.
"""
