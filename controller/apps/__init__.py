"""Lets an app that knows nothing of spanning trees forward on a looped network.

Such an app floods what it does not know, and remembers for ever where it saw each host. On a loop
the first makes a storm, and after a failure the second makes a black hole. So Spantree stands
between the app and the switches. It turns the app's floods into floods along the tree, and after
a change it corrects the app's flows and the app's memory.

`proxy/` sees the messages, and `publisher.py` sends our events. The other modules have no I/O, and
say what the messages mean.

Keeping what the app means:

- `rewriter.py` takes each message to a switch, and `replies.py` each from it. Start here.
- `wire.py` reads their bytes, `numbering.py` maps their tables, and `actions.py` their actions.
- `ledger.py` is what the apps have written to a switch, and `inheritance.py` what it had before.
- `forwarding.py` decides whether any app forwards by itself.
- `floods.py` finds the floods that list their ports, and `transit.py` those that mean one port.
- `filters.py` finds the drop rules that mean something else on a loop.
- `clashes.py` finds the routes and floods that lose or double each other's frames.
- `cautions.py` keeps the warnings, and `porting.py` knows an app for OpenFlow 1.0.

Healing:

- `watch.py` follows what a forwarding app is told and what it does, and keeps the next two.
- `hosts.py` is what the app has seen of each host, and `flows.py` the flows that it made of that.
- `healing.py` compares both with `tree.py`, and says what has become wrong.
- `frames.py` reads a frame's addresses, and makes the frame that announces a host.
- `repeats.py` catches a frame that a change of the tree brings to a switch twice.

`stp_config.py` applies what a program for Ryu's `stplib` has configured.
"""
