"""One bridge: codec, priority vectors, state machines and guards. No I/O and no clock. Private."""
