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
    word = word.lower()[:100]
    near = [name for name in difflib.get_close_matches(word, by_lower_case, n=5, cutoff=0.5) if _is_slip(word, name)]
    return f" Did you mean '{by_lower_case[near[0]]}'?" if near else ""


def _is_slip(word: str, name: str) -> bool:
    """Whether one may well be meant for the other: shortened, with letters swapped, or with few of them wrong."""
    word, name = ("".join(filter(str.isalnum, each)) for each in (word, name))
    if word[:3] == name[:3] or word in name or name in word or sorted(word) == sorted(name):
        return True
    alike = sum(block.size for block in difflib.SequenceMatcher(None, word, name).get_matching_blocks())
    return max(len(word), len(name)) - alike <= max(len(name) // 4, 1)


def exact(value: float | str) -> str:
    """With every digit that it takes to give the same number again."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
