"""Anisotropic against isotropic MADS (Audet, Le Digabel and Tribes, 2014)

The share of the 212 Moré–Wild instances that are solved to τ = 1e-3.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from harness.problems import SUITES, Problem

from reproductions.running import Finding, evaluations_to_solve, print_table, run, share, times, verdict

BUDGETS = (10, 25, 50, 100)
MESHES = {"in frames": {}, "as published": {"as_published": True}, "isotropic": {"mesh": "isotropic"}}


def randomly_noisy(problem: Problem, rng: np.random.Generator) -> Problem:
    def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, c = problem.evaluate(x)
        return f * (1 + 1e-3 * rng.uniform(-1, 1)), c

    return replace(problem, evaluate=evaluate)


def findings(seeds: range) -> Iterator[Finding]:
    rng = np.random.default_rng(0)
    suite = [problem for name in ("smooth", "nonsmooth", "noisy") for problem in SUITES[name]()]
    suite += [randomly_noisy(problem, rng) for problem in SUITES["smooth"]()]
    instances = [(problem, seed) for problem in suite for seed in seeds]
    runs = {
        name: [run(p, BUDGETS[-1] * (len(p.x0) + 1), algorithm="mads", seed=seed, **keys) for p, seed in instances]
        for name, keys in MESHES.items()
    }
    costs = evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3)
    shares = {name: [share(cost, budget) for budget in BUDGETS] for name, cost in costs.items()}
    print_table(["Mesh", *(f"{budget} (n + 1)" for budget in BUDGETS)], ([name, *row] for name, row in shares.items()))
    *_, early, late = shares["isotropic"]
    size = f"212 problems, {BUDGETS[-1]}(n + 1) evaluations, {times(seeds)}"
    claims = {
        "as published": "The anisotropic mesh solves about 10% more problems than the isotropic one.",
        "in frames": "Our form of the anisotropic mesh solves more problems than the isotropic one.",
    }
    for name, claim in claims.items():
        *_, sooner, later = shares[name]
        here = f"It solves {sooner}% against {early}% with half the budget, and {later}% against {late}% with all."
        yield Finding(claim, size, here, verdict(sooner > early, later > late), is_ours=name == "in frames")
