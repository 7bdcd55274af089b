"""Random directions against coordinate polling (Royer, 2017)

Median evaluations to reach τ = 1e-3 at n = 40, from a step of 1. A run may take 2,000 n evaluations.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import Problem

from reproductions.running import Finding, first_at, print_table, run, times, verdict
from reproductions.scalable import scalable, target

#: The evaluations of coordinate polling over those of two random directions, from the slides' table.
PUBLISHED = {
    "arglina": 3.42,
    "arglinb": 20.50,
    "broydn3d": 4.33,
    "dqrtic": 7.16,
    "engval1": 10.53,
    "freuroth": 56.00,
    "integreq": 16.04,
    "nondquar": 6.90,
    "sinquad": np.inf,
    "vardim": 0.56,
}


def costs(problem: Problem, seeds: range, **settings: object) -> np.ndarray:
    goal, keys = target(problem), {"first_step": 1, "algorithm": "gss", "as_published": True, **settings}
    runs = [run(problem, problem.budget, target=goal, seed=seed, **keys) for seed in seeds]
    return np.array([first_at(curve, goal) for curve in runs])


def findings(seeds: range) -> Iterator[Finding]:
    rows, ratios = [], {}
    for problem in scalable(40):
        two = np.median(costs(problem, seeds, directions="random", ordering="random"))
        # The slides do not give the order of the coordinates. Neither of these depends on the seed.
        fixed, cyclic = (costs(problem, range(1), ordering=ordering)[0] for ordering in ("lexicographic", "cyclic"))
        ratios[problem.name] = fixed / two
        rows.append(
            [problem.name, two, fixed, f"{fixed / two:.2f}", cyclic, f"{cyclic / two:.2f}", PUBLISHED[problem.name]]
        )
    print_table(["Problem", "2 random", "Coordinates", "Ratio", "Cyclic", "Ratio", "Published ratio"], rows)
    wins = [ratio for ratio in ratios.values() if ratio > 1]
    apart = [name for name, ratio in ratios.items() if not 1 / 3 < ratio / PUBLISHED[name] < 3]
    yield Finding(
        "Two random directions beat the coordinates on nine of ten problems, mostly by 3 to 56 times.",
        f"the same ten at n = 40, {times(seeds)}",
        f"They do on {len(wins)}, by {min(wins):.1f} to {max(wins):.0f} times. "
        f"The ratio is more than 3 times off the published one on {', '.join(apart) or 'none'}.",
        verdict(len(wins) >= 9),
    )
