"""A folder of configurations, and of whatever output was saved beside them, as a network.

Start with `network.py`. `files.py` finds the texts, `excerpts.py` cuts each into a device's
configuration and its output, and `devices.py` gathers those by device. `neighbours.py` reads CDP
and LLDP, `descriptions.py` the ports' descriptions, and `links.py` decides which cables are known.
`shown.py` reads bridge addresses and port roles.
"""
