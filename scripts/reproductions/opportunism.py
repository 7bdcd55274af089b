"""Opportunism and orderings (Sarrazin-McCann, 2018)

A score is the mean height of the data profile at τ = 1e-3 up to 70 (n + 1) evaluations, on the smooth Moré–Wild set.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import SUITES, Problem

from dfopt.core.problem.outcome import Outcome
from reproductions.running import Finding, evaluations_to_solve, print_table, run, times, verdict

BUDGET = 70
ALGORITHMS = ("cs", "mads")
ORDERINGS = ("model", "simplex-gradient", "last-success", "random", "cyclic", "distance", "lexicographic")
STENCILS = ("pure", "delayed")
PAYING = ("model", "random", "last-success")
#: The omniscient orderings see the true objective for free, so they bound what any ordering can do.
ORACLES = {"omniscient": 1, "negative-omniscient": -1}
STRATEGIES = ("omniscient", *ORDERINGS, "complete poll", "negative-omniscient")


def findings(seeds: range) -> Iterator[Finding]:
    suite = list(SUITES["smooth"]())
    instances = [(problem, seed) for problem in suite for seed in seeds]
    cases = {(name, way): {"algorithm": name, "as_published": True} for name in ALGORITHMS for way in STRATEGIES}
    cases |= {(kind, ordering): {"algorithm": "imfil", "stencil": kind} for kind in STENCILS for ordering in PAYING}
    cases["imfil", "complete poll"] = {"algorithm": "imfil"}
    runs = {key: [_run(p, key[1], seed=seed, **keys) for p, seed in instances] for key, keys in cases.items()}
    costs = evaluations_to_solve(runs, [problem for problem, _ in instances], 1e-3)
    scores = {key: round(100 * np.maximum(1 - cost / BUDGET, 0).mean()) for key, cost in costs.items()}
    print_table(["Method", "Poll", "Score"], ([*key, score] for key, score in scores.items()))
    size = f"53 smooth problems, {BUDGET}(n + 1) evaluations, {times(seeds)}"
    for name in ALGORITHMS:
        *good, bad, whole = (scores[name, row] for row in (*PAYING, "lexicographic", "complete poll"))
        yield Finding(
            f"In `{name}`, ending a poll at its first success pays with the model, random and last-success "
            "orderings, and not with the lexicographic one.",
            size,
            f"They score {', '.join(map(str, good))} and {bad}. The complete poll scores {whole}.",
            verdict(*(score > whole for score in good), bad <= whole),
            is_ours=name != "cs",  # the thesis discusses no other method's results
        )
    whole = scores["imfil", "complete poll"]
    pure, delayed = (max(scores[kind, ordering] for ordering in PAYING) for kind in STENCILS)
    here = f"The complete stencil scores {whole}. At best, `pure` scores {pure} and `delayed` {delayed}."
    yield Finding("A short stencil spoils `imfil`.", size, here, verdict(whole > pure, whole > delayed), is_ours=True)


def _run(problem: Problem, strategy: str, **settings: object) -> np.ndarray:
    if strategy in ORACLES:
        sign = ORACLES[strategy]
        settings["surrogate"] = lambda points: [Outcome((sign * problem.evaluate(x)[0],)) for x in points]
    elif strategy == "complete poll":
        settings |= {"opportunistic": False, "stencil": None}
    else:
        settings["ordering"] = strategy
    return run(problem, BUDGET * (len(problem.x0) + 1), **settings)
