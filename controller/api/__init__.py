"""The HTTP API, the page, metrics and traps. The routes are public; the Python is private."""
