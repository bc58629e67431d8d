"""A folder of configurations, and of whatever output was saved beside them, as a network.

Start with `network.py`. `files.py` finds the texts, and `excerpts.py` cuts each into configurations
and output. `devices.py` gathers those into one `device.py` each, with `copies.py` to choose.

`neighbours.py` reads CDP and LLDP, `descriptions.py` the ports' descriptions, and `links.py`
decides which cables are known. `shown.py` reads bridge addresses and port roles. `survey.py` says
what is missing, and `messages.py` gives warnings their file and line.
"""
