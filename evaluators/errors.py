"""The errors that a user can mend, and those that end a run."""

from __future__ import annotations

from pathlib import Path


class InputError(Exception):
    """Something is wrong in a file that the user wrote."""

    def __init__(self, source: Path | str, line: int | None, message: str) -> None:
        super().__init__(f"{source}:{line}: {message}" if line else f"{source}: {message}")


class RunError(RuntimeError):
    """The run cannot go on. The message gives the cause and the remedy."""

    exit_code = 2


class LaunchError(RunError):
    """The blackbox cannot be started at all."""


class ProblemChangedError(RunError):
    """The run directory holds another problem's evaluations."""


class WrongReturnError(RunError, ValueError):
    """The caller's function breaks its contract, at any point. That ends the run, and is no failed evaluation."""


class JournalError(RunError):
    """The journal cannot be read."""


class StorageError(RunError):
    """The run cannot be written."""

    exit_code = 74


class RunHeldError(RunError):
    """Another process is working in the run directory."""

    exit_code = 75
