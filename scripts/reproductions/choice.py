"""The named methods on smooth, nonsmooth and noisy problems

The share of the Moré–Wild set that is solved to τ = 1e-3, within 20 and within 70 (n + 1) evaluations.
"""

from __future__ import annotations

from collections.abc import Iterator

from harness.problems import SUITES

from reproductions.running import evaluations_to_solve, run, solved, table

BUDGETS = (20, 70)
FORMS = ("smooth", "nonsmooth", "noisy")
METHODS = {
    "`imfil`": {"algorithm": "imfil"},
    "`es`, `searches: [model]`": {"algorithm": "es", "searches": ["model"]},
    "`es`": {"algorithm": "es"},
    "`mads`": {"algorithm": "mads"},
    "`gss`, `directions: random`": {"algorithm": "gss", "directions": "random"},
    "`cs`": {"algorithm": "cs"},
}


def tables(seeds: range) -> Iterator[str]:
    rows = {name: [name] for name in METHODS}
    for form in FORMS:
        instances = [(problem, seed) for problem in SUITES[form]() for seed in seeds]
        runs = {
            name: [run(p, BUDGETS[-1] * (len(p.x0) + 1), seed=seed, **settings) for p, seed in instances]
            for name, settings in METHODS.items()
        }
        for name, cost in evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3).items():
            rows[name].append(", ".join(solved(cost, budget) for budget in BUDGETS))
    yield table(["Method", *FORMS], rows.values())
