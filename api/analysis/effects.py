"""Which variables matter near the best point."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.models.effects import STEP, step_effects
from dfopt.core.problem import Variable
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.wording import one_line

MAX_VARIABLES, MAX_OUTPUTS = 100, 6
#: A step is a share of the variable's range, unless that is this many times its size.
VAST = 100.0


class Effects(NamedTuple):
    #: The objectives, and then the active constraints.
    outputs: list[str]
    #: Each free variable with its step, in words.
    variables: list[tuple[str, str]]
    #: By variable and output, as `step_effects` gives them.
    changes: Matrix
    limits: Matrix

    @property
    def is_telling(self) -> bool:
        return not np.isnan(self.changes).all()


def effects_of(digest: Digest, binding: Collection[str] = ()) -> Effects | None:
    """On the objectives, and on the `binding` constraints."""
    best, outputs, problem = digest.best, digest.outputs, digest.problem
    free = [(at, name, v) for at, (name, v) in enumerate(problem.variables.items()) if v.range[0] < v.range[1]]
    inactive = digest.inactive
    free = [each for each in free if each[1] not in inactive]
    if best is None or outputs is None or not 0 < len(free) <= MAX_VARIABLES:
        return None
    columns = [*outputs.objectives, *(at for at, o in enumerate(outputs.items) if o.name in binding)][:MAX_OUTPUTS]
    here, (x, values) = best.observation, digest.samples(columns)
    moves, words = zip(*(_moves(v, here.x[at], problem.starts[0][at], x[:, at]) for at, _, v in free), strict=True)
    is_ordered = np.array([variable.choices is None for _, _, variable in free])
    steps, changes = np.column_stack(moves), values - [here.outcome.values[at] for at in columns]
    effects, limits = np.full((2, len(free), len(columns)), np.nan)
    with np.errstate(all="ignore"), OneThread():
        alike = ~steps[:, ~is_ordered].any(axis=1) & np.isfinite(changes).all(axis=1)
        for column in range(len(columns) if is_ordered.any() else 0):
            found = step_effects(steps[alike][:, is_ordered], changes[alike, column].clip(-1e100, 1e100))
            effects[is_ordered, column], limits[is_ordered, column] = found
    for at in np.flatnonzero(~is_ordered).tolist():  # the nearest other choice, where nothing else was changed
        rows = np.flatnonzero((steps[:, at] != 0) & (np.count_nonzero(steps, axis=1) == 1))
        if len(rows):
            row = rows[np.abs(changes[rows, 0]).argmin()]
            effects[at], choice = changes[row], free[at][2].value(x[row, free[at][0]])
            words = (*words[:at], f"to {one_line(choice, 20)}", *words[at + 1 :])
    names = [outputs.items[at].name for at in columns]
    return Effects(names, [(name, word) for (_, name, _), word in zip(free, words, strict=True)], effects, limits)


def _moves(variable: Variable, here: float, start: float, values: Matrix) -> tuple[Matrix, str]:
    """The way to each value in steps, and the step in words. It is upwards unless that would pass the bound."""
    (lower, upper), levels = variable.range, variable.levels
    if variable.choices is not None:
        return values - here, ""
    if variable.scale == "log" and not variable.is_discrete:
        share = _rounded(STEP * min(math.log(upper / lower), 10.0))
        share *= -1 if here * (1 + share) > upper else 1
        return np.log(values / here) / math.log1p(share), f"{100 * share:+g}%"
    size = max(abs(here), abs(start)) or 1.0
    step = _rounded(STEP * (upper - lower if upper - lower <= VAST * size else size))
    if spacing := variable.grid[1]:
        step = spacing * max(round(step / spacing), 1)
    step *= -1 if here + step > upper and not variable.periodic else 1
    if levels:
        step = min((level for level in levels if level > here), default=levels[-2]) - here
    moves = values - here
    if variable.periodic:
        moves = moves - variable.period * np.rint(moves / variable.period)
    return moves / step, f"{step:+g}"


def _rounded(step: float) -> float:
    return float(f"{step:.1g}")
