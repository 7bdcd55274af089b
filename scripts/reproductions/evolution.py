"""Globally convergent evolution strategies against CMA-ES (Diouane, 2014, section 4.2)

The share of the smooth Moré–Wild set that is solved, with 50 n evaluations and σ₀ = 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness.problems import SUITES, Problem

from reproductions.running import evaluations_to_solve, run, solved, table

VARIANTS = ("mean/mean", "max/max", "max/mean")


def plain_cma_es(problem: Problem, budget: int, seed: int, active: bool = False) -> np.ndarray:
    """pycma. Without negative weights and mirrored samples, it is the CMA-ES of the thesis."""
    import cma

    options = {"seed": seed + 1, "verbose": -9} | ({} if active else {"CMA_active": False, "CMA_mirrors": 0})
    strategy, values = cma.CMAEvolutionStrategy(problem.x0, 1.0, options), [problem.evaluate(problem.x0)[0]]
    with np.errstate(all="ignore"):
        while len(values) < budget:
            points = strategy.ask()
            generation = np.nan_to_num([problem.evaluate(x)[0] for x in points], nan=1e300, posinf=1e300).tolist()
            strategy.tell(points, generation)
            values += generation
    return np.minimum.accumulate(values[:budget])


def tables(seeds: range) -> Iterator[str]:
    instances = [(problem, seed) for problem in SUITES["smooth"]() for seed in seeds]
    solvers = {name: partial(run, algorithm="es", es_variant=name, first_step=1) for name in VARIANTS}
    solvers["CMA-ES"] = plain_cma_es
    solvers["MADS"] = partial(run, algorithm="mads", searches=["speculative"])
    solvers["mean/mean with the model search"] = partial(solvers["mean/mean"], searches=["model"])
    runs = {name: [solve(p, 50 * len(p.x0), seed=seed) for p, seed in instances] for name, solve in solvers.items()}
    # The best value is that of the solvers compared, so each of the thesis's comparisons is scored apart.
    for names, budgets in ((VARIANTS, [40]), (("mean/mean", "CMA-ES", "MADS"), [25, 50]), (tuple(solvers), [50])):
        compared = {name: runs[name] for name in names}
        costs = [evaluations_to_solve(compared, [p for p, _ in instances], tolerance) for tolerance in (1e-3, 1e-7)]
        rows = [[name, *(solved(cost[name], budget) for cost in costs for budget in budgets)] for name in names]
        yield table(["Solver", *(f"τ = {tau}, {b} (n + 1)" for tau in ("1e-3", "1e-7") for b in budgets)], rows)
