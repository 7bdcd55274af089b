"""What the draws of a blackbox with random noise say of a design's mean.

In standard form a draw is the objective, the constraints, and then any further objectives.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dfopt.core.arrays import HUGE, Matrix, Vector
from dfopt.core.evidence.observations import Design, Evidence
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome


def mean_outcome(outputs: Outputs, draws: Sequence[Outcome]) -> Outcome:
    """A fit is judged by the squares of its mean residuals. The mean of the squares would count the noise as misfit."""
    if len(draws) == 1:
        return draws[0]
    with np.errstate(all="ignore"):
        values = np.mean([draw.values for draw in draws], axis=0)
        if len(residuals := residual_draws(outputs, draws)) > 1:
            values = outputs.with_residuals(values, residuals.mean(axis=0))
            noise = residuals.var(axis=0, ddof=1).sum() / len(residuals)
            values[outputs.objective] = max(np.square(residuals.mean(axis=0)).sum() - noise, 0)
        curves = [draw.curves for draw in draws if draw.curves is not None]
        return Outcome(tuple(values.tolist()), curves=np.mean(curves, axis=0) if curves else None)


def residual_draws(outputs: Outputs, draws: Sequence[Outcome]) -> Matrix:
    return np.array([residuals for residuals in map(outputs.residuals_of, draws) if residuals is not None])


def standard_draws(outputs: Outputs, draws: Sequence[Outcome]) -> Matrix:
    return outputs.standard_rows(np.array([draw.values for draw in draws])).clip(-HUGE, HUGE)


def summary(draws: Matrix, counts: Sequence[int]) -> tuple[Matrix, Matrix]:
    """For each design, the mean of its draws and their sum of squares about that. Its rows come one after another."""
    starts = np.cumsum(counts) - counts
    means = draws[starts] + np.add.reduceat(draws - draws[starts].repeat(counts, axis=0), starts) / np.c_[counts]
    return means, np.add.reduceat(np.square(draws - means.repeat(counts, axis=0)), starts)


def noise_of(outputs: Outputs, evidence: Evidence[Any], latest: int) -> Vector:
    """The standard deviation of each function, by this many of the latest repeats. There must be one."""
    pairs = [draw for design, count in evidence.repeats[-latest:] for draw in design.draws[count - 2 : count]]
    draws = standard_draws(outputs, pairs)
    return np.asarray(np.sqrt(np.square(draws[1::2] - draws[::2]).mean(axis=0) / 2))


def statement(
    outputs: Outputs, design: Design[Any], means: Vector, error: float, residuals: Vector | None = None
) -> dict[str, Any]:
    """A belief as it is journalled: the point `x`, the mean `values` of its outputs, and their `standard_error`."""
    values = outputs.from_standard_form(means, mean_outcome(outputs, design.draws).values)
    values = values if residuals is None else outputs.with_residuals(values, residuals)
    return {"x": design.first.x.tolist(), "values": values.tolist(), "standard_error": finite(error)}


def finite(value: float) -> float | None:
    """JSON has no word for what is not finite."""
    return float(value) if math.isfinite(value) else None
