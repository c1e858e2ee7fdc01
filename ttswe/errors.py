"""The failures that users see as one message, with no traceback."""

SLOWER_THAN_FULL = "TT became slower than the full grid"  # starts a warning


class InputError(ValueError):
    """Bad input. The message names the cause and the fix. Exit status 2."""

    kind = "input"


class TooLargeError(InputError):
    """The run cannot fit in memory."""

    kind = "memory"


class RunError(RuntimeError):
    """A run failed. Exit status 1.

    `kind` is one of numerical, memory, device, output or interrupted.
    """

    def __init__(self, message: str, kind: str = "numerical") -> None:
        super().__init__(message)
        self.kind = kind
