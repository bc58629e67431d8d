"""The HTTP API, the page, metrics and traps. The routes are public; the Python is private.

Start with `routes/`, which `openapi.yaml` describes. Every route works on the `Backend` of
`backend.py`, so the controller and the simulator serve the same page. `server.py` listens, and
`guard.py` decides who may ask. `drawing/` lays the network out, and `static/` shows it.
`standalone.py` packs that page and recorded answers into one file.

The server shares one event loop with the BPDUs, so long work is cut into slices (`pacing.py`).
`client.py` is the other side, for the `spantree` command.
"""
