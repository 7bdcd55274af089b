"""Globally convergent evolution strategies against CMA-ES (Diouane, 2014, section 4.2)

The share of the smooth Moré–Wild set that is solved, with 50 n evaluations and σ₀ = 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness.problems import SUITES, Problem

from reproductions.running import Finding, evaluations_to_solve, print_table, run, share, times, verdict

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


def findings(seeds: range) -> Iterator[Finding]:
    instances = [(problem, seed) for problem in SUITES["smooth"]() for seed in seeds]
    solvers = {
        name: partial(run, algorithm="es", es_variant=name, first_step=1, as_published=True) for name in VARIANTS
    }
    solvers["CMA-ES"] = plain_cma_es
    solvers["MADS"] = partial(run, algorithm="mads", searches=["speculative"], as_published=True)
    solvers["our rules"] = partial(solvers["mean/mean"], as_published=False)
    solvers["model search"] = partial(solvers["mean/mean"], searches=["model"])
    runs = {name: [solve(p, 50 * len(p.x0), seed=seed) for p, seed in instances] for name, solve in solvers.items()}
    problems = [problem for problem, _ in instances]

    def shares(names: tuple[str, ...], budget: int, horizon: int = 50) -> list[int]:
        """Each comparison is scored apart, against the best value that its solvers have at the horizon."""
        cut = {n: [c[: horizon * (len(p.x0) + 1)] for c, p in zip(runs[n], problems, strict=True)] for n in names}
        found = [share(cost, budget) for cost in evaluations_to_solve(cut, problems, 1e-3).values()]
        print_table([f"{budget} (n + 1), best at {horizon}", *names], [["solved", *found]])
        return found

    size = f"53 smooth problems, 50n evaluations, {times(seeds)}"
    first, second, third = shares(VARIANTS, 40)
    yield Finding(
        "The variant mean/mean solves 70% of the problems, max/max 35% and max/mean 20%.",
        size,
        f"They solve {first}%, {second}% and {third}%.",
        verdict(first > second, second > third),
    )
    (es, cma, mads), (later, later_cma, later_mads) = (shares(("mean/mean", "CMA-ES", "MADS"), 25, h) for h in (25, 50))
    yield Finding(
        "With half that budget, mean/mean solves 70%, CMA-ES 45% and MADS 70%.",
        size,
        f"They solve {es}%, {cma}% and {mads}% against the best value by then, "
        f"and {later}%, {later_cma}% and {later_mads}% against the final one.",
        verdict(es > cma + 10, later > later_cma + 10),
    )
    plain, model = shares(("mean/mean", "model search"), 50)
    here = f"It solves {model}% with the search, and {plain}% without."
    yield Finding("A search on a quadratic model helps mean/mean.", size, here, verdict(model > plain))
    theirs, ours = shares(("mean/mean", "our rules"), 50)
    here = f"They solve {ours}% against {theirs}%."
    yield Finding("Our rules for `es` do as well as the thesis's.", size, here, verdict(ours >= theirs), is_ours=True)
