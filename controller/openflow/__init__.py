"""Makes an OpenFlow switch behave as the fabric orders. No I/O: messages are plain values.

- `driver.py` is the entrance. It keeps one `session.py` for each control connection, and
  `admission.py` decides which of those may write to its switch.
- `flows/` turns orders into flows, and flows back into port states.
- `checks/` tests that the switches do what they were told.
- `messages.py` has the OpenFlow messages that all of these use.
"""
