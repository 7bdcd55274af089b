"""The progressive barrier from infeasible starts

Evaluations of `mads` until a point is feasible, from the middle of the bounds.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from reproductions.designs import designs
from reproductions.running import Finding, first_at, print_table, run, times, verdict

NAMES, BUDGET = ("G1", "G6", "G7", "G10", "G18"), 2000


def findings(seeds: range) -> Iterator[Finding]:
    anything = sys.float_info.max
    for as_published in (True, False):
        keys = {"algorithm": "mads", "as_published": as_published, "target": anything}
        spent = np.array([[first_at(run(p, BUDGET, seed=s, **keys), anything) for s in seeds] for p in designs(NAMES)])
        print_table(["Problem", *map(str, seeds)], ([name, *row] for name, row in zip(NAMES, spent, strict=True)))
        reached = spent[np.isfinite(spent)]
        yield Finding(
            "`mads` finds a feasible point "
            + ("by the progressive barrier alone." if as_published else "with our restoration search."),
            f"{', '.join(NAMES)}, {BUDGET:,} evaluations, {times(seeds)}",
            f"{len(reached)} of {spent.size} runs do. "
            f"The median needs {np.median(reached):,.0f} evaluations, and the slowest {reached.max():,.0f}.",
            verdict(*np.isfinite(spent).all(axis=1)),
            is_ours=True,
        )
