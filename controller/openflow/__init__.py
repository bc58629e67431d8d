"""Port states as flows, MAC learning, barriers and adoption. No I/O. Private."""
