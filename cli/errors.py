"""Errors as the user meets them: a message and an exit code, with no traceback."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from dfopt.cli.streams import say


class InputError(Exception):
    """Something is wrong in a file that the user wrote."""

    def __init__(self, source: Path | str, line: int | None, message: str) -> None:
        super().__init__(f"{source}:{line}: {message}" if line else f"{source}: {message}")


@contextlib.contextmanager
def reported() -> Iterator[None]:
    from dfopt.core.errors import ParameterError
    from dfopt.evaluators.errors import RunError

    try:
        yield
    except (InputError, ParameterError, RunError) as error:
        say(f"dfopt: error: {error}")
        raise SystemExit(error.exit_code if isinstance(error, RunError) else 2) from None
