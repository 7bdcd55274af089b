"""The error for anything that the user can put right in their parameters."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]


class ParameterError(ValueError):
    """A parameter is wrong. `key` is its path, such as ("variables", "width", "lower")."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.message = message
        self.key: Key = key

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")
        return f"{path}: {self.message}" if path else self.message


@contextmanager
def under(*key: str | int, name: str = "") -> Iterator[None]:
    """A ParameterError from within concerns this key, or the variable of this name there."""
    try:
        yield
    except ParameterError as error:
        if name:
            raise ParameterError(f"{name}: {error.message}", *key) from None
        raise ParameterError(error.message, *key, *error.key) from None


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that names the valid word nearest to `word`, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def exact(value: float | str) -> str:
    """With every digit that it takes to give the same number again."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
