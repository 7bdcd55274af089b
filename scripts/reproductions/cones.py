"""The three ways to poll a tangent cone (Royer, 2017)

Median evaluations to reach τ = 1e-3 at n = 20. Every fourth variable is kept within a half of its start.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reproductions.descent import costs
from reproductions.running import Finding, print_table, times, verdict
from reproductions.scalable import scalable

CONES = ("all", "subset", "subspace")


def findings(seeds: range) -> Iterator[Finding]:
    rows = []
    for free in scalable(20):
        room = np.resize([0.5, np.inf, np.inf, np.inf], len(free.x0))
        problem = replace(free, lower=free.x0 - room, upper=free.x0 + room)
        spent = [costs(problem, seeds, directions="random", ordering="random", tangent_cone=c) for c in CONES]
        rows.append([problem.name, *np.median(spent, axis=1)])
    print_table(["Problem", *CONES], rows)
    subset, subspace = (sum(row[column] < row[1] for row in rows) for column in (2, 3))
    yield Finding(
        "At bounds, a random subset or subspace of the tangent cone beats all its generators.",
        f"10 problems at n = 20, {times(seeds)}",
        f"The subset does on {subset}, and the subspace on {subspace}.",
        verdict(subset > 5, subspace > 5),
        is_ours=True,
    )
