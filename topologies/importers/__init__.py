"""Other programs' files, read as networks: folders of configurations, eNSP projects and graphs.

Each reader turns its file into the mapping that a network file would hold, so all that follows
sees an ordinary network. Start with `formats.py`, which chooses the reader.

`graphs.py` makes a network of the nodes and edges that `graphml.py` or `gml.py` finds. `ensp/` has
all of eNSP, and `folder/` all of a folder. `reading.py` is how they all read a file that may be
hostile, and `names.py` makes names that a network file allows. `other_projects.py` says what to do
with a file that none of them reads. `routers.py` finds the gateways, for eNSP and for a folder.
"""

from topologies.importers.formats import advice_on, is_project, load_project, read_project

__all__ = ["advice_on", "is_project", "load_project", "read_project"]
