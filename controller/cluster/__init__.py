"""Which of several controllers is active, and the configuration that they share.

Two controllers that both write to a switch make loops. OpenFlow lets one be the switch's *master*,
and the switch then refuses all others. A claim to be master carries a number, the generation ID,
and the switch refuses a lower number than it has seen. So a controller that has been replaced can
never write again by mistake, however long it was paused.

- `election.py` decides when this controller may claim the switches. It has no I/O; start here.
- `generation.py` is what goes into a generation ID.
- `membership.py` is optional: it holds an election through etcd, and keeps the configuration there.
- `shared_copy.py` is that configuration's format in etcd, and `edits.py` that of one change.
- `etcd.py` is the connection to etcd.
"""
