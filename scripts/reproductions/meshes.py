"""Anisotropic against isotropic MADS (Audet, Le Digabel and Tribes, 2014)

The share of the 212 Moré–Wild instances that are solved to τ = 1e-3.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from harness.problems import SUITES, Problem

from reproductions.running import evaluations_to_solve, run, solved, table

BUDGETS = (10, 25, 50, 100)


def randomly_noisy(problem: Problem, rng: np.random.Generator) -> Problem:
    def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, c = problem.evaluate(x)
        return f * (1 + 1e-3 * rng.uniform(-1, 1)), c

    return replace(problem, evaluate=evaluate)


def tables(seeds: range) -> Iterator[str]:
    rng = np.random.default_rng(0)
    suite = [problem for name in ("smooth", "nonsmooth", "noisy") for problem in SUITES[name]()]
    suite += [randomly_noisy(problem, rng) for problem in SUITES["smooth"]()]
    instances = [(problem, seed) for problem in suite for seed in seeds]
    runs = {
        mesh: [run(p, BUDGETS[-1] * (len(p.x0) + 1), algorithm="mads", mesh=mesh, seed=seed) for p, seed in instances]
        for mesh in ("anisotropic", "isotropic")
    }
    costs = evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3)
    rows = [[mesh, *(solved(cost, budget) for budget in BUDGETS)] for mesh, cost in costs.items()]
    yield table(["Mesh", *(f"{budget} (n + 1)" for budget in BUDGETS)], rows)
