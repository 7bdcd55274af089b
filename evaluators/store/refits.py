"""Carries a sum of squares over to other weights, or to measurements that were corrected or left out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dfopt.core.problem.outcome import Outcome
from dfopt.evaluators.store.description import restore_problem
from dfopt.evaluators.store.entries import Opening


def refit(
    old: Opening, new: Opening, origins: Sequence[int | None], reasons: list[str]
) -> Callable[[Outcome], Outcome] | None:
    """For outcomes whose values are already in the new order. `origins` are their old positions."""
    if not any("residuals" in opening.identity for opening in (old, new)):
        return None
    before, after = (restore_problem(opening.problem).outputs for opening in (old, new))
    if before is None or after is None or not before.residuals or not after.residuals:
        reasons.append("the objective is a sum of residuals in only one of the two.")
        return None
    offsets = np.cumsum([0, *(output.points for output in before.items)]).tolist()
    picks, shifts = list[int](), list[float]()
    for at in after.residuals:
        output, origin = after.items[at], origins[at]
        known = (
            {}
            if origin is None
            else {x: (offsets[origin] + i, y) for i, (x, y) in enumerate(before.items[origin].measured)}
        )
        if origin is None:
            reasons.append(f"the residual {output.name} is new, so no earlier evaluation has the whole sum.")
        elif any(x not in known for x, _ in output.measured):
            reasons.append(f"{output.name} has measurements at new places, where earlier curves were not kept.")
        else:
            picks += [known[x][0] for x, _ in output.measured]
            shifts += [known[x][1] - y for x, y in output.measured]
    ends = np.cumsum([output.points for output in after.items]).tolist()

    def refitted(outcome: Outcome) -> Outcome:
        values, curves = (
            list(outcome.values),
            None if outcome.curves is None or not picks else outcome.curves[picks] + shifts,
        )
        for at in after.residuals:
            if points := after.items[at].points:
                own = None if curves is None else curves[ends[at] - points : ends[at]]
                values[at] = math.nan if own is None else after.items[at].root_mean_square(own)
        values[after.objective] = after.sum_of_squares(values)
        return replace(outcome, values=tuple(values), curves=curves)

    return refitted
