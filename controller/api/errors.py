"""What can go wrong with a request, on either side of it."""


class ApiError(Exception):
    """A request was refused. The text is the whole message for the user."""

    def __init__(self, message: str, status: int = 503) -> None:
        super().__init__(message)
        self.status = status

    @property
    def exit_status(self) -> int:
        """For a command: 2 where the input was at fault."""
        return 2 if self.status in (400, 404, 413) else 1


class Unreachable(ApiError):
    """No controller answered."""
