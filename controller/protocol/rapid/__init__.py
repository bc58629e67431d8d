"""The state machines of IEEE 802.1Q clause 13, one a module: RSTP, MSTP and each VLAN of PVST."""
