"""Globally convergent evolution strategies against CMA-ES (Diouane, 2014, section 4.2)

The share of the smooth Moré–Wild set that is solved, with 50 n evaluations and σ₀ = 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness.problems import SUITES, Problem

from reproductions.running import Finding, evaluations_to_solve, print_table, run, share, verdict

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
    solvers = {name: partial(run, algorithm="es", es_variant=name, first_step=1) for name in VARIANTS}
    solvers["CMA-ES"] = plain_cma_es
    solvers["MADS"] = partial(run, algorithm="mads", searches=["speculative"])
    solvers["as published"] = partial(solvers["mean/mean"], as_published=True)
    solvers["model search"] = partial(solvers["mean/mean"], searches=["model"])
    runs = {name: [solve(p, 50 * len(p.x0), seed=seed) for p, seed in instances] for name, solve in solvers.items()}
    problems = [problem for problem, _ in instances]

    def shares(names: tuple[str, ...], budget: int, horizon: int = 50) -> list[int]:
        """Each comparison is scored apart, against the best value that its solvers have at the horizon."""
        cut = {n: [c[: horizon * (len(p.x0) + 1)] for c, p in zip(runs[n], problems, strict=True)] for n in names}
        found = [share(cost, budget) for cost in evaluations_to_solve(cut, problems, 1e-3).values()]
        print_table([f"{budget} (n + 1), best at {horizon}", *names], [["solved", *found]])
        return found

    first, second, third = shares(VARIANTS, 40)
    here = f"{first}%, {second}% and {third}%"
    yield Finding("mean/mean solves 70%, max/max 35% and max/mean 20%", here, verdict(first > second, second > third))
    (es, cma, mads), (later, later_cma, later_mads) = (shares(("mean/mean", "CMA-ES", "MADS"), 25, h) for h in (25, 50))
    yield Finding(
        "In 25(n + 1), mean/mean solves 70%, CMA-ES 45% and MADS 70%",
        f"{es}%, {cma}% and {mads}% against the best value by then; "
        f"{later}%, {later_cma}% and {later_mads}% against the final one",
        verdict(es > cma + 10, later > later_cma + 10),
    )
    plain, published, model = shares(("mean/mean", "as published", "model search"), 50)
    here = f"{model}% against {plain}% in 50(n + 1); without it and `as_published`, {published}%"
    yield Finding("A model search helps mean/mean", here, verdict(model > plain))
