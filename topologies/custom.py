"""The built-in shapes for stock Mininet, which needs nothing else of this project:

    sudo mn --custom topologies/custom.py --topo ring,8 --controller remote

`mn` copies every global of this file into its own, hence the underscores.
"""

import functools as _functools
import os as _os
import runpy as _runpy

from mininet.topo import Topo


def _topology(name: str, *sizes: object) -> Topo:
    try:
        document = _shapes["build"](name, *sizes)
    except ValueError as error:
        raise SystemExit(f"--topo {name}: {error}") from None
    topology = Topo()
    for switch in document["bridges"]:
        topology.addSwitch(switch)
    for link in document["links"]:
        topology.addLink(*link)
    for host, keys in document["hosts"].items():
        topology.addLink(topology.addHost(host), keys["at"])
    return topology


# `mn` runs this file without `__file__`, and usually on a Python that lacks the project.
_folder = _os.path.dirname(_topology.__code__.co_filename)
_shapes = _runpy.run_path(_os.path.join(_folder, "shapes.py"))

topos = {name: _functools.partial(_topology, name) for name in _shapes["SHAPES"]}
