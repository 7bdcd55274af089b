"""The manual's own advice on the named methods

The share solved to τ = 1e-3: of the noisy Moré–Wild set, and of BBOB at n = 5 on many workers in simulated time.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean

from harness.problems import SUITES, Problem
from simulation.clock import simulate
from simulation.targets import bbob_optima, target

from reproductions.running import Finding, evaluations_to_solve, print_table, run, share, times, verdict

BUDGET, WORKERS, SECONDS = 70, 64, 20
METHODS = {
    "`imfil`": {"algorithm": "imfil"},
    "`es`, `searches: [model]`": {"algorithm": "es", "searches": ["model"]},
    "`es`": {"algorithm": "es"},
    "`mads`": {"algorithm": "mads"},
    "`gss`, `directions: random`": {"algorithm": "gss", "directions": "random"},
    "`cs`": {"algorithm": "cs"},
}
PARALLEL = {
    "max/max": {"algorithm": "es", "es_variant": "max/max"},
    "mean/mean": {"algorithm": "es"},
    "`mads`": {"algorithm": "mads"},
    "`auto`": {},
}


def findings(seeds: range) -> Iterator[Finding]:
    instances = [(problem, seed) for problem in SUITES["noisy"]() for seed in seeds]
    runs = {
        name: [run(p, BUDGET * (len(p.x0) + 1), seed=seed, **settings) for p, seed in instances]
        for name, settings in METHODS.items()
    }
    costs = evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3)
    shares = {name: share(cost, BUDGET) for name, cost in costs.items()}
    print_table(["Method", "Solved"], shares.items())
    ours, rival = shares.pop("`imfil`"), max(shares, key=shares.get)
    size = f"53 noisy problems, {BUDGET}(n + 1) evaluations, {times(seeds)}"
    here = f"It solves {ours}%. Next is {rival}, with {shares[rival]}%."
    claim = "Of the named methods, `imfil` best suits slight noise."
    yield Finding(claim, size, here, verdict(ours > shares[rival]), is_ours=True)

    cases = [(p, target(p, optimum, 1e-3), seed) for p, optimum in bbob_optima(5) for seed in seeds]
    shares = {name: round(100 * mean(_solves(*case, keys) for case in cases)) for name, keys in PARALLEL.items()}
    first, *others = shares.values()
    yield Finding(
        "The variant max/max suits many workers, as it waits for no mean.",
        f"BBOB at n = 5, {WORKERS} workers, about {SECONDS / 0.55:.0f} rounds, {times(seeds)}",
        "The shares solved are " + ", ".join(f"{share}% for {name}" for name, share in shares.items()) + ".",
        verdict(*(first >= other for other in others)),
        is_ours=True,
    )


def _solves(problem: Problem, goal: float, seed: int, keys: dict) -> bool:
    budget = {"seconds": SECONDS, "target": goal, "max_evaluations": 100_000}
    return simulate(problem, workers=WORKERS, seed=seed, **budget, **keys).best <= goal
