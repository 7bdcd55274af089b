"""Evolution strategies at linear constraints (Diouane, 2014, sections 5.2.3 and 5.3.1)

Ten functions at n = 6, each under three random inequalities that cut its start off from where it descends.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import Problem
from scipy.optimize import approx_fprime

from reproductions.running import Finding, evaluations_to_solve, print_table, run, share, times, verdict
from reproductions.scalable import scalable

DIMENSION, ROWS, BUDGET = 6, 3, 100


def findings(seeds: range) -> Iterator[Finding]:
    instances = [(problem, seed) for problem in scalable(DIMENSION) for seed in seeds]
    runs = {
        (kind, as_published): [_run(p, seed, es_boundary=kind, as_published=as_published) for p, seed in instances]
        for as_published in (True, False)
        for kind in ("projection", "tangent-cone")
    }
    costs = evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3)
    print_table(["Boundary", "As published", "Solved"], ([*key, share(cost, BUDGET)] for key, cost in costs.items()))
    l1, generators, euclidean, cone = (share(cost, BUDGET) for cost in costs.values())
    yield Finding(
        "Under linear constraints, projection in the 1-norm does better than the generators of algorithm 5.4.",
        f"10 other problems at n = {DIMENSION}, {BUDGET}(n + 1) evaluations, {times(seeds)}",
        f"They solve {l1}% and {generators}%. Our own forms of the two solve {euclidean}% and {cone}%.",
        verdict(l1 > generators),
    )


def _run(problem: Problem, seed: int, **keys: object) -> np.ndarray:
    downhill = -approx_fprime(problem.x0, lambda x: problem.evaluate(x)[0])
    rows = downhill / np.linalg.norm(downhill) + np.random.default_rng(seed).normal(0, 0.3, (ROWS, DIMENSION))
    linear = {"A": rows.tolist(), "upper": (rows @ problem.x0 + 0.2).tolist()}
    return run(problem, BUDGET * (DIMENSION + 1), first_step=1, linear=linear, algorithm="es", seed=seed, **keys)
