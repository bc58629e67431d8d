"""Spantree measured beside other spanning trees: `sudo .venv/bin/python -m benchmarks`."""
