"""`spantree reload`."""


def reload() -> None:
    """Make the running controller read its network file again. A faulty file changes nothing."""
    from controller.api import client

    print(client.post("/api/reload")["message"])
