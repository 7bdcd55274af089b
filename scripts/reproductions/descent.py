"""Random directions against coordinate polling (Royer, 2017)

Mean evaluations to reach τ = 1e-3 at n = 40, from a step of 1. A run may take 2,000 n evaluations.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import Problem

from reproductions.running import first_at, run, table
from reproductions.scalable import scalable, target

#: The evaluations of coordinate polling over those of two random directions, from the slides' table.
PUBLISHED = {
    "arglina": "3.42",
    "arglinb": "20.50",
    "broydn3d": "4.33",
    "dqrtic": "7.16",
    "engval1": "10.53",
    "freuroth": "56.00",
    "integreq": "16.04",
    "nondquar": "6.90",
    "sinquad": "coordinates fail",
    "vardim": "0.56",
}


def costs(problem: Problem, seeds: range, **settings: object) -> np.ndarray:
    goal = target(problem)
    runs = [run(problem, problem.budget, first_step=1, target=goal, algorithm="gss", seed=s, **settings) for s in seeds]
    return np.array([first_at(curve, goal) for curve in runs])


def mean_of_solved(spent: np.ndarray) -> float:
    return spent[np.isfinite(spent)].mean() if np.isfinite(spent).any() else np.nan


def shown(spent: np.ndarray) -> str:
    count = np.isfinite(spent).sum()
    if not count:
        return "unsolved"
    return f"{mean_of_solved(spent):,.0f}" + (f" ({count} of {len(spent)})" if count < len(spent) else "")


def tables(seeds: range) -> Iterator[str]:
    rows = []
    for problem in scalable(40):
        two = costs(problem, seeds, directions="random", ordering="random")
        row = [problem.name, shown(two)]
        for ordering in ("lexicographic", "cyclic"):  # neither depends on the seed
            cost = costs(problem, range(1), ordering=ordering)
            row += [shown(cost), f"{cost[0] / mean_of_solved(two):.2f}"]
        rows.append([*row, PUBLISHED[problem.name]])
    yield table(
        ["Problem", "2 random", "Coordinates", "Ratio", "Coordinates, cyclic", "Ratio", "Published ratio"], rows
    )
