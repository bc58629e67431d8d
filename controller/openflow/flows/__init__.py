"""From the fabric's orders to flows, and back.

An OpenFlow switch knows nothing of port states, VLANs or learning, so all of these are flows.
Start with `marks.py`, which lists the tables, and `pipeline.py`, which declares every flow.

- `tables.py` knows what a switch has, and sends only the difference from what it should have.
- `layout.py` is what those flows depend on, and `sharing.py` what another app adds to that.
- `addresses.py` makes a switch forget what it has learned, and `moves.py` says which ports must.
- `repair.py` puts right what an audit has found wrong.
- `readback.py` works out port states from the flows that a restarted controller finds.
"""
