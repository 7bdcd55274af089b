"""Finding a dome of salt from recorded waves (Diouane, 2014, chapter 7)

The problem is that of configs/salt, with 320 unknowns as in the thesis, but in two dimensions. The thesis's strategy
sees the sum of the squared differences, and the default sees each of them. The error is the root mean square of the
velocities' errors at the best fit, in m/s. A claim holds if it falls by two thirds.
"""

from __future__ import annotations

import math
import runpy
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import dfopt
from reproductions.running import Finding, print_table, times, verdict

WAVES = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "configs/salt/waves.py")))
FIELD = {"shape": [WAVES.ROWS, WAVES.COLUMNS], "coarse": [16, 20]}
POPULATION = 512
STRATEGY = {"algorithm": "es", "es_variant": "max/max", "population": POPULATION, "contraction": 0.5}
#: For each claim: the budget, whether the solver gets the residuals, and its keys. The thesis ran 278 generations.
SOLVERS = {
    "The default, given the residuals, finds the salt.": (2000, True, {}),
    "The parallel strategy finds the salt under our rules.": (60 * POPULATION, False, STRATEGY),
    "The parallel strategy, max/max with 512 offspring, finds a dome of salt in ground that starts with none.": (
        278 * POPULATION,
        False,
        STRATEGY | {"as_published": True},
    ),
}


def progress(budget: int, gives_residuals: bool, **keys: object) -> np.ndarray:
    """The least sum of squares after each evaluation, and the error of the velocities there."""
    measured, best = WAVES.records(WAVES.true_ground()), [(math.inf, math.inf)]

    def misfit(cells: np.ndarray) -> np.ndarray | float:
        velocity = cells.reshape(FIELD["shape"])
        residuals = WAVES.records(velocity) - measured
        best.append(min(best[-1], (residuals @ residuals, WAVES.velocity_error(velocity))))
        return residuals if gives_residuals else residuals @ residuals

    solve = dfopt.least_squares if gives_residuals else dfopt.minimize
    solve(misfit, WAVES.sediment().ravel(), bounds=(1500, 5000), field=FIELD, max_evaluations=budget, **keys)
    return np.array(best[1:])


def findings(seeds: range) -> Iterator[Finding]:
    for claim, (budget, gives_residuals, keys) in SOLVERS.items():
        curves = [progress(budget, gives_residuals, seed=seed, **keys) for seed in seeds]
        counts = [1, *(budget * tenth // 10 for tenth in range(1, 11))]
        misfits, errors = np.median([[curve[:count][-1] for count in counts] for curve in curves], axis=0).T
        print_table(["Evaluations", "Misfit", "Error"], zip(counts, misfits, errors.round(), strict=True))
        yield Finding(
            claim,
            f"320 unknowns in two dimensions, {budget:,} evaluations, {times(seeds)}",
            f"The velocity error goes from {errors[0]:.0f} to {errors[-1]:.0f} m/s, "
            f"and the sum of squares from {misfits[0]:.2g} to {misfits[-1]:.2g}.",
            verdict(errors[-1] <= errors[0] / 3),
            is_ours="as_published" not in keys,
        )
    yield Finding.not_tested(
        "It does so in three dimensions, on a field of 225 × 225 × 70 cells.",
        "The thesis took a day on 2,048 cores.",
    )
