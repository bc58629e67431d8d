"""Other programs' files, read as networks: eNSP projects, and graphs in GraphML or GML.

Each reader turns its file into the mapping that a network file would hold, so all that follows
sees an ordinary network. Start with `formats.py`, which chooses the reader.

`graphs.py` makes a network of the nodes and edges that `graphml.py` or `gml.py` finds. `ensp/` has
all of eNSP. `reading.py` is how they all read a file that may be hostile, and `names.py` makes
names that a network file allows.
"""

from topologies.importers.formats import is_project, load_project

__all__ = ["is_project", "load_project"]
