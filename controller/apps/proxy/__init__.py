"""Stands between the other apps in this process and the switches.

- `other_apps.py` sees every message in both directions. Start here.
- `roster.py` knows who the apps are, and `launch.py` checks them before any starts.
- `relay.py` hands them their events.
- `stp_library.py` takes the place of Ryu's `stplib`.
"""
