"""What the switches' own databases say: the settings that people make with `ovs-vsctl`.

They are one more layer of settings, below the network file and the shell. Nothing is ever written.

- `follower.py` is the entrance. It takes the news from a `connection.py` to each database that
  `targets.py` names, and passes it on to the running network.
- `rows.py` lists the columns that are read. `setups.py` turns a bridge's rows into our terms, with
  `options.py` for the spanning tree's settings and `tagging.py` for VLANs.
- `layer.py` puts such a setup beneath the user's settings.
- `as_keys.py` writes one as keys of a network file, for a controller that cannot read it itself.
"""
