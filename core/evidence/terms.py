"""The terms of functions that are each the greatest of many, in standard form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from dfopt.core.arrays import Indices, Vector
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.parts import Parts


class Terms(NamedTuple):
    """The function is the greatest of `sign` times the parts, less `offset`."""

    parts: Parts
    sign: float
    offset: float

    def at(self, positions: Indices) -> Vector:
        return self.sign * self.parts.at(positions) - self.offset


#: By function. The objective is 0, and the constraints follow.
Envelopes = Mapping[int, Terms]


def envelopes_of(outputs: Outputs, outcome: Outcome) -> Envelopes:
    """A limit from below on the greatest of many is no such function, as any one of them may meet it."""
    return {
        function: Terms(parts, sign, sign * side)
        for function, (position, sign, side) in enumerate(outputs.functions if outcome.parts else ())
        if (parts := outcome.parts.get(position)) is not None and parts.sign * sign >= 0
    }
