"""What a controller can do because it runs all the bridges: spare their BPDUs the wire.

- `scheduler.py` runs the bridges, and passes BPDUs between them in memory. Start here.
- `hubs.py` has what that adds for a shared link.
- `horizon.py` carries the root's news across a wide network.
"""
