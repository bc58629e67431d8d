"""Spantree for stock Mininet, whose Python need not have the project installed.

    sudo mn --custom topologies/custom.py --topo ring,8 --controller spantree

A script imports `SpantreeController` from here. `mn` copies every global of this file into its
own, hence the underscores.
"""

import functools as _functools
import importlib.util as _importing
import os as _os
import sys as _sys

from mininet.topo import Topo
from mininet.topolib import TorusTopo as _TorusTopo


def _load_package() -> None:
    """`mn` runs this file as no module, and so without `__file__` or the package around it."""
    folder = _os.path.dirname(_os.path.realpath(_load_package.__code__.co_filename))
    spec = _importing.spec_from_file_location("topologies", _os.path.join(folder, "__init__.py"))
    assert spec and spec.loader
    _sys.modules["topologies"] = _importing.module_from_spec(spec)


if _sys.version_info < (3, 10):  # noqa: UP036
    raise SystemExit(
        "Spantree needs Python 3.10 or later: use .venv/bin/python or .venv/bin/mn, in its checkout"
    )
if "topologies" not in _sys.modules:
    _load_package()

from topologies import shapes as _shapes  # noqa: E402
from topologies.scripted import hooks as _hooks  # noqa: E402
from topologies.scripted.node import SpantreeController  # noqa: E402

__all__ = ["SpantreeController", "controllers", "topos"]


def _topology(name: str, *sizes: object) -> Topo:
    try:
        document = _shapes.build(name, *sizes)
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


def _torus(*sizes: object, **named: object) -> Topo:
    """Mininet's own also takes the number of hosts on each switch."""
    return _TorusTopo(*sizes, **named) if named or len(sizes) > 2 else _topology("torus", *sizes)


topos = {name: _functools.partial(_topology, name) for name in _shapes.SHAPES} | {"torus": _torus}
controllers = {"spantree": SpantreeController}
_hooks.install()
