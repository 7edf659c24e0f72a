"""The error that the user can mend: it ends a command with one message and exit status 2."""

from pathlib import Path


class InputError(ValueError):
    """Bad input or settings, with the file and line where they are known."""

    def __init__(self, cause: str, path: Path | str | None = None, line: int | None = None) -> None:
        # All three go to the base class so that the error survives the trip back from a worker.
        super().__init__(cause, path, line)
        self.cause = cause
        self.path = path
        self.line = line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause
        place = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class AccessError(InputError):
    """The system would not give a file's bytes. That may pass, so no stored result may rest on it."""
