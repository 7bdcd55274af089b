"""The meshes on a supersonic business jet (Audet, Le Digabel and Tribes, 2014, section 4.2)

The paper minimizes the weight under 46 constraints. The public simulator maximizes the range under ten. As in the
paper, they are an extreme barrier, and the meshes are compared start by start.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems.aircraft import aircraft

from reproductions.running import Finding, print_table, run, times, verdict

BUDGET = 15_000
#: The paper calls results alike within 250 of about 35,000 pounds.
ALIKE = 0.007
MESHES = ("anisotropic", "isotropic")


def findings(seeds: range) -> Iterator[Finding]:
    instances = [(problem, seed) for problem in aircraft("FixedPoint", 0) for seed in seeds]
    keys = {"constraint": "eb", "algorithm": "mads", "as_published": True}
    ranges = -np.array([[run(p, BUDGET, mesh=mesh, seed=s, **keys)[-1] for mesh in MESHES] for p, s in instances])
    print_table(MESHES, ranges.round(1).tolist())
    wins, losses = (int((ranges[:, one] > (1 + ALIKE) * ranges[:, 1 - one]).sum()) for one in (0, 1))
    yield Finding(
        "On a business jet, the anisotropic mesh wins from 53 of 100 starts, and loses from 26.",
        f"another jet, 10 starts, {BUDGET:,} evaluations, {times(seeds)}",
        f"It wins {wins} and loses {losses}.",
        verdict(wins > losses),
    )
