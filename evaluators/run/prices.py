"""What each active constraint and bound costs in the objective."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.models.effects import STEP, slopes_at
from dfopt.core.models.multipliers import multipliers
from dfopt.core.problem import Output
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.limits import bound_at, linear_states, output_states

MAX_VARIABLES = 40


class Price(NamedTuple):
    name: str
    limit: float
    #: 1 for an upper limit, -1 for a lower one, and 0 for an equality.
    side: int
    #: The change in the objective for each unit by which the limit is raised, if that is known.
    rate: float | None = None


def prices_of(digest: Digest) -> list[Price]:
    """The constraints, and then the bounds. There are none for a front, or where nothing is feasible."""
    best, outputs, problem = digest.best, digest.outputs, digest.problem
    if best is None or outputs is None or not best.feasible or digest.front:
        return []
    columns = [at for at, state in enumerate(output_states(digest)) if state == "active"]
    linear = {at: each for at, each in enumerate(linear_states(digest)) if each[2] == "active"}
    prices = [_limit(outputs.items[at], best.values[at]) for at in columns]
    prices += [_limit(output, value) for output, value, _ in linear.values()]
    inactive, variables = digest.inactive, list(problem.variables.items())
    sides = ["" if name in inactive else bound_at(v, x) for (name, v), x in zip(variables, best.x, strict=True)]
    bounds = {
        at: Price(name, variable.range[side == "upper"], 1 if side == "upper" else -1)
        for at, ((name, variable), side) in enumerate(zip(variables, sides, strict=True))
        if side
    }
    is_real = np.array([not (v.is_discrete or v.range[0] == v.range[1] or name in inactive) for name, v in variables])
    held = [at for at in bounds if is_real[at]]
    is_modelled = not (digest.is_stochastic or digest.exclusion or digest.stale_best)
    if not (prices or held) or not is_modelled or not 0 < is_real.sum() <= MAX_VARIABLES:
        return [*prices, *bounds.values()]
    steps = _steps(digest)
    with np.errstate(all="ignore"), OneThread():
        slopes, deviations = _slopes(digest, [outputs.objective, *columns], steps * is_real)
        if problem.linear is not None:
            exact = (problem.linear.matrix[list(linear)] * steps)[:, is_real]
            slopes, deviations = np.vstack([slopes, exact]), np.vstack([deviations, 0 * exact])
        rates = multipliers(slopes, deviations, np.isin(np.flatnonzero(is_real), held))
    rates[len(prices) :] /= steps[held]
    listed = [*prices, *(bounds[at] for at in held)]
    # If a looser limit seems to do harm, the search has not ended there, and no rate can be trusted.
    if any((-rate if problem.maximize else rate) * each.side > 0 for each, rate in zip(listed, rates, strict=True)):
        rates[:] = np.nan
    known = {each.name: float(f"{rate:.3g}") for each, rate in zip(listed, rates, strict=True) if math.isfinite(rate)}
    return [each._replace(rate=known.get(each.name)) for each in (*prices, *bounds.values())]


def _limit(output: Output, value: float) -> Price:
    if output.kind == "eq":
        return Price(output.name, float(output.upper), 0)
    is_upper = abs(output.upper - value) <= abs(value - output.lower)
    return Price(output.name, float(output.upper if is_upper else output.lower), 1 if is_upper else -1)


def _steps(digest: Digest) -> Vector:
    assert digest.best is not None
    widths = np.array([variable.range[1] - variable.range[0] for variable in digest.problem.variables.values()])
    starts = np.abs(digest.problem.starts[0])
    sizes = np.maximum(np.abs(digest.best.x), 0.1 * np.minimum(np.where(starts > 0, starts, 10.0), widths))
    return np.asarray(STEP * np.minimum(sizes, widths))


def _slopes(digest: Digest, columns: list[int], steps: Vector) -> tuple[Matrix, Matrix]:
    """By output and variable, for one step, with their deviations. A variable whose step is 0 is held."""
    assert digest.best is not None
    (x, values), moves = digest.samples(columns), steps > 0
    alike = (x[:, ~moves] == digest.best.x[~moves]).all(axis=1)
    offsets = (x[alike] - digest.best.x)[:, moves] / steps[moves]
    changes = (values[alike] - [digest.best.values[at] for at in columns]).clip(-1e100, 1e100)
    slopes, deviations = np.array([slopes_at(offsets, each) for each in changes.T]).transpose(1, 0, 2)
    return slopes, deviations
