"""What comes of reading an output: its number and the way in which it was found, or why there is none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.problem.parts import Parts

AMBIGUOUS, NOT_FOUND, TOO_FEW = "ambiguous output", "output not found", "too few numbers"


class ReadError(Exception):
    """The outputs cannot be read. `failure` is the short cause by which failures are grouped."""

    def __init__(self, failure: str, detail: str) -> None:
        super().__init__(failure, detail)
        self.failure, self.detail = failure, detail


class Way(NamedTuple):
    """How an output was found, in terms that stay the same from one evaluation to the next."""

    #: Such as "the column Cl". It has no line number, since a log grows and shrinks. Empty if name and position agree.
    where: str = ""
    #: Whether another number could as well have been found so, as by position in a log.
    is_weak: bool = False
    #: How many values it was taken from, where each is a case. A table's unlabelled rows may come and go.
    values: int = 0
    #: The steps that printed it, from 1, and those of them that its value depends on.
    steps: Sequence[int] = ()
    needed_steps: Sequence[int] = ()


class Reading(NamedTuple):
    """A number, as it was printed, and where. Lines are counted from 1."""

    value: float
    text: str
    place: str
    way: Way = Way()
    #: The line that it stands on, if it is one number; those that gave a value; and those that it depends on.
    shown: str = ""
    lines: Sequence[int] = ()
    needed_lines: Sequence[int] = ()
    #: What the user must be told, such as a row that was left out.
    remarks: Sequence[str] = ()
    #: For a curve, its differences from the measurements.
    curve: Vector | None = None
    #: For the greatest or the least of many numbers, those.
    parts: Parts | None = None
    #: For a curve, some of its own points.
    drawing: Matrix | None = None
