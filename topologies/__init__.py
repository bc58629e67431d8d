"""Networks, the simulator, the Mininet lab and the `spantree` command. Its Python is private."""
