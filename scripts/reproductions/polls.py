"""Larger polls (Lameynardie, 2020, section 4.3), at a smaller size

As there: BBOB, an isotropic mesh, complete polls, no search, and at most 2n + 4n² points in a poll. Each seed is an
instance. The table gives the share of problems solved within a number of evaluations, and of iterations.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean
from typing import NamedTuple

from simulation.clock import simulate
from simulation.targets import bbob_optima, target

from reproductions.running import Finding, print_table, verdict

DYNAMIC = [("linear", False), ("linear", True), ("exponential", False), ("exponential", True)]
POLL_ALONE = {"algorithm": "mads", "mesh": "isotropic", "opportunistic": False, "schedule": "sync"}
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-5)
DIMENSIONS, ITERATIONS, EVALUATIONS = (2, 4), 60, 50  # the last in units of n + 1


class Score(NamedTuple):
    points: int
    in_evaluations: int
    in_iterations: int


def score(poll: str, rule: str, memory: bool, seeds: range) -> Score:
    solutions, sizes = [], []
    for n in DIMENSIONS:
        keys = POLL_ALONE | {"poll": poll, "intensification": rule, "memory": memory}
        keys |= {} if poll == "classic" else {"max_poll_points": 2 * n + 4 * n**2}
        for seed in seeds:
            for problem, optimum in bbob_optima(n, seed + 1):
                goals = [target(problem, optimum, tolerance) for tolerance in TOLERANCES]
                limits = {"max_iterations": ITERATIONS, "target": goals[-1], "min_frame_size": 1e-6}
                run = simulate(problem, workers=1000, seed=seed + 1, **limits, **keys)
                solutions += [(run.reached(goal), n) for goal in goals]
                sizes.append(run.evaluations / max(run.iterations, 1))
    cheaply = mean(bool(step and step.evaluations <= EVALUATIONS * (n + 1)) for step, n in solutions)
    return Score(round(mean(sizes)), round(100 * cheaply), round(100 * mean(bool(step) for step, _ in solutions)))


def findings(seeds: range) -> Iterator[Finding]:
    static = {poll: score(poll, "static", False, seeds) for poll in ("classic", "multi", "onion", "enriched")}
    dynamic = {(poll, *rule): score(poll, *rule, seeds) for poll in ("onion", "enriched") for rule in DYNAMIC}
    print_table(["Poll", *Score._fields], ([key, *row] for key, row in (static | dynamic).items()))
    classic, *larger = static.values()
    _, cheaply, in_time = zip(*larger, strict=True)
    yield Finding(
        "Multi, Onion and Enriched polls beat the classic in iterations, and lose in evaluations",
        f"{'%, '.join(map(str, in_time))}% against {classic.in_iterations}%; "
        f"at most {max(cheaply)}% against {classic.in_evaluations}%",
        verdict(min(in_time) > classic.in_iterations, max(cheaply) < classic.in_evaluations),
    )
    points, _, solved = zip(*dynamic.values(), strict=True)
    yield Finding(
        "Dynamic rules save evaluations, and solve no more than static ones",
        f"{min(points)} to {max(points)} points a poll against {larger[1].points}; "
        f"{min(solved)} to {max(solved)}% solved",
        verdict(max(points) < larger[1].points, max(solved) <= max(in_time[1:]) + 3),
    )
