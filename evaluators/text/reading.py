"""What comes of reading an output: its number and the way in which it was found, or why there is none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from dfopt.core.arrays import Vector


class ReadError(Exception):
    """The outputs cannot be read. `failure` is the short cause by which failures are grouped."""

    def __init__(self, failure: str, detail: str) -> None:
        super().__init__(failure, detail)
        self.failure, self.detail = failure, detail


class Way(NamedTuple):
    """How an output was found, in terms that stay the same from one evaluation to the next."""

    #: Such as "the column Cl". It has no line number, since a log grows and shrinks.
    where: str
    #: Whether it rests on a loose name, or on bare position among other text.
    is_weak: bool = False
    #: The steps that printed it, from 1.
    steps: Sequence[int] = ()
    #: How many values it was taken from, where each is a case. A table's unlabelled rows may come and go.
    values: int = 0
    #: What the user must be told, such as a row that was left out.
    remarks: Sequence[str] = ()


class Reading(NamedTuple):
    """A number, as it was printed, and where."""

    value: float
    text: str
    place: str
    way: Way = Way("")
    #: The lines that gave a value, from 1.
    lines: Sequence[int] = ()
    #: The lines that show where it came from, and the rows that were left out, each with its text.
    shown: Sequence[tuple[str, str]] = ()
    #: For a curve, its differences from the measurements.
    curve: Vector | None = None
