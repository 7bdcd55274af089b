"""The two ways in which NOMAD reads outputs more freely than we otherwise would."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from dfopt.core.problem import Output
from dfopt.evaluators.text.numbers import read_number

#: NOMAD takes a number that is this small for 0.
EPSILON = 1e-13


def without_words(text_of: Callable[[str | None], str], outputs: Sequence[Output], file: str | None) -> str:
    """The text, with NaN for each word that stands for an `extra` output on its only line."""
    text = text_of(file)
    if "\n" in text.strip() or len(words := text.split(maxsplit=len(outputs))) != len(outputs):
        return text
    pairs = zip(outputs, words, strict=True)
    numbers = ["nan" if output.kind == "extra" and read_number(word) is None else word for output, word in pairs]
    return text if any(read_number(word) is None for word in numbers) else " ".join(numbers)


def without_rounding(values: Sequence[float], outputs: Sequence[Output]) -> tuple[float, ...]:
    """A constraint that only rounding has broken is at its limit."""
    pairs = zip(outputs, values, strict=True)
    return tuple(o.upper if o.kind in ("pb", "eb") and 0 < value - o.upper < EPSILON else value for o, value in pairs)
