"""Three checks that do not trust the rest of the controller to work.

- `audit.py` reads our flows, meters and groups back.
- `bpdu_test.py` tries a BPDU's way from a port to the controller.
- `watchdog.py` looks for loops, with the frames of `tracers.py`.
"""
