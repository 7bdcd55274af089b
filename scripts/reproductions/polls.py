"""Larger polls (Lameynardie, 2020, sections 4.3.3 and 4.3.4)

As there: BBOB, an isotropic mesh, complete polls and no search. Each seed is an instance. The thesis allows 500
iterations on all 24 functions; to save time, there are fewer iterations here, and at a large n fewer functions.
The tables give the share of targets that are reached within a number of evaluations, and within the iterations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from simulation.targets import bbob_optima, target

from reproductions.running import Finding, first_at, print_table, run, times, verdict

DYNAMIC = [("linear", False), ("linear", True), ("exponential", False), ("exponential", True)]
POLL_ALONE = {"algorithm": "mads", "mesh": "isotropic", "opportunistic": False, "as_published": True}
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-5)
ITERATIONS, EVALUATIONS = 100, 50  # the last in units of n + 1
#: For each n, the stride through the 24 functions.
STRIDES = {2: 1, 4: 1, 8: 2, 16: 4, 32: 4}
#: The most sets of 2n points in an intensified poll. The thesis tries 2 to 64.
SETS = 8


class Score(NamedTuple):
    evaluations: int
    in_evaluations: int
    in_iterations: int


def score(sizes: Sequence[int], seeds: range, most: Callable[[int], int], **keys: object) -> Score:
    costs, spent = [], []
    for n in sizes:
        limits = {"iterations": ITERATIONS, "max_poll_points": most(n), **POLL_ALONE}
        for seed in seeds:
            for problem, optimum in islice(bbob_optima(n, seed + 1), 0, None, STRIDES[n]):
                goals = [target(problem, optimum, tolerance) for tolerance in TOLERANCES]
                curve = run(problem, 10**7, target=goals[-1], seed=seed, **limits, **keys)
                costs += [first_at(curve, goal) / (n + 1) for goal in goals]
                spent.append(len(curve))
    shares = np.mean(np.array(costs) <= EVALUATIONS), np.isfinite(costs).mean()
    return Score(round(np.mean(spent)), *(round(100 * share) for share in shares))


def findings(seeds: range) -> Iterator[Finding]:
    yield _shapes((2, 4, 8), seeds)
    yield _rules((2, 4, 8), seeds)
    yield _rules((16, 32), seeds)


def _size(sizes: Sequence[int], seeds: range) -> str:
    functions = ", ".join(f"{24 // STRIDES[n]} at n = {n}" for n in sizes)
    return f"BBOB functions: {functions}; {ITERATIONS} iterations, {times(seeds)}"


def _shapes(sizes: Sequence[int], seeds: range) -> Finding:
    classic = score(sizes, seeds, lambda n: 2 * n)
    larger = {
        poll: score(sizes, seeds, lambda n: 2 * n + 4 * n**2, poll=poll) for poll in ("multi", "onion", "enriched")
    }
    print_table(["Poll", *Score._fields], ([key, *row] for key, row in ({"classic": classic} | larger).items()))
    _, cheaply, in_time = zip(*larger.values(), strict=True)
    return Finding(
        "The Multi, Onion and Enriched polls beat the classic one in iterations, and lose in evaluations.",
        _size(sizes, seeds),
        f"They solve {'%, '.join(map(str, in_time))}% against {classic.in_iterations}%. "
        f"In {EVALUATIONS}(n + 1) evaluations, they solve at most {max(cheaply)}% against {classic.in_evaluations}%.",
        verdict(min(in_time) > classic.in_iterations, max(cheaply) < classic.in_evaluations),
    )


def _rules(sizes: Sequence[int], seeds: range) -> Finding:
    scores = {
        (poll, rule, memory): score(
            sizes, seeds, lambda n: SETS * 2 * n, poll=poll, intensification=rule, memory=memory
        )
        for poll in ("onion", "enriched")
        for rule, memory in [("static", False), *DYNAMIC]
    }
    print_table(["Poll", *Score._fields], ([key, *row] for key, row in scores.items()))
    static = np.array([row for key, row in scores.items() if key[1] == "static"])
    dynamic = np.array([row for key, row in scores.items() if key[1] != "static"])
    return Finding(
        "Polls that grow only after failures take fewer evaluations than large ones, and solve no more.",
        _size(sizes, seeds),
        f"A run takes {dynamic[:, 0].min():,} to {dynamic[:, 0].max():,} evaluations "
        f"against {static[:, 0].mean():,.0f}, "
        f"and they solve {dynamic[:, 2].min()} to {dynamic[:, 2].max()}% against {static[:, 2].max()}%.",
        verdict(dynamic[:, 0].max() < static[:, 0].min(), dynamic[:, 2].max() <= static[:, 2].max() + 3),
    )
