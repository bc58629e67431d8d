"""Lets an app that knows nothing of spanning trees forward on a looped network.

Such an app floods what it does not know, and remembers for ever where it saw each host. On a loop
the first makes a storm, and after a failure the second makes a black hole. So Spantree stands
between the app and the switches. It turns the app's floods into floods along the tree, and after
a change it corrects the app's flows and the app's memory.

`proxy/` sees the messages, and `publisher.py` sends our events. The other modules have no I/O, and
say what the messages mean:

- `forwarding.py` decides whether any app forwards by itself. Start here.
- `watch.py` follows what such an app is told and what it does, and keeps the next two.
- `hosts.py` is what the app has seen of each host, and `flows.py` the flows that it made of that.
- `healing.py` compares both with the tree, and says what has become wrong.
- `frames.py` reads a frame's addresses, and makes the frame that announces a host.
- `repeats.py` catches a frame that a change of the tree brings to a switch twice.
- `priorities.py` fits the app's flows in between ours in table 0.
- `stp_config.py` applies what a program for Ryu's `stplib` has configured.
"""
