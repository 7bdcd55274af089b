"""Classic against dynamic polls on STYRENE (Lameynardie, 2020, table 4.1)

The poll alone, complete, on an isotropic mesh, for 100 iterations. The thesis's runs converge in 91 to 126.
Each seed is one of the ten starts. A run takes minutes, so it is kept in build/ until the optimizer's code changes.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from harness.problems import Problem
from harness.problems.styrene import CONSTRAINTS, styrene

import dfopt.core
from reproductions.polls import POLL_ALONE
from reproductions.running import Finding, print_table, run, verdict

KEPT = Path(__file__).parents[2] / "build/styrene-polls"
ITERATIONS = 100
#: The published mean, in 1e7, and the mean evaluations. None of these rules has memory.
PUBLISHED = {
    ("classic", "static"): (-3.119, 1768),
    ("onion", "linear"): (-3.287, 2442),
    ("enriched", "linear"): (-3.180, 2588),
    ("onion", "exponential"): (-3.263, 2906),
    ("enriched", "exponential"): (-3.231, 3886),
}


@cache
def checksum_of_code() -> str:
    files = [*sorted(Path(dfopt.core.__file__).parent.rglob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def solve(problem: Problem, poll: str, rule: str) -> list[float]:
    if not (file := KEPT / checksum_of_code() / f"{problem.name} {poll} {rule}.json").exists():
        keys = POLL_ALONE | {"poll": poll, "intensification": rule}
        keys |= {} if poll == "classic" else {"max_poll_points": 64 * 2 * len(problem.x0)}
        curve = run(problem, 100_000, iterations=ITERATIONS, constraint=CONSTRAINTS, **keys)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps([curve[-1] / 1e7, len(curve)]))
    return json.loads(file.read_text())


def findings(seeds: range) -> Iterator[Finding]:
    problems = list(styrene())[: len(seeds)]
    results = np.array([[solve(problem, *key) for key in PUBLISHED] for problem in problems])
    print_table(["Start", *map(" ".join, PUBLISHED)], ([at, *row] for at, row in enumerate(results.tolist(), 1)))
    means = dict(zip(PUBLISHED, results.mean(axis=0), strict=True))

    def shown(figures: dict) -> str:
        return "; ".join(f"{value:.3f} in {spent:,.0f}".replace("-", "−") for value, spent in figures.values())

    classic, *dynamic = (value for value, _ in means.values())
    yield Finding(
        "On STYRENE, polls that grow end below the classic one. For the classic poll, linear Onion and Enriched, and "
        f"exponential Onion and Enriched, the mean values in 1e7 and the evaluations are {shown(PUBLISHED)}.",
        f"{len(problems)} of the 10 starts, {ITERATIONS} iterations",
        f"{shown(means)}.",
        verdict(*(value < classic for value in dynamic)),
    )
    yield Finding.not_tested(
        "On STYRENE, large polls, and growing ones with memory, end lower still.",
        "They take 8,000 to 62,000 evaluations from each start.",
    )
