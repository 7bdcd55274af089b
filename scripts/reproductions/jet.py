"""The meshes on a supersonic business jet (Audet, Le Digabel and Tribes, 2014, section 4.2)

The paper minimizes the weight under 46 constraints. The public simulator maximizes the range under ten. As in the
paper, they are an extreme barrier, and the meshes are compared start by start.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems.aircraft import aircraft

from reproductions.meshes import MESHES
from reproductions.running import Finding, print_table, run, verdict

BUDGET = 2000


def findings(seeds: range) -> Iterator[Finding]:
    instances = [(problem, seed) for problem in aircraft("FixedPoint", 0) for seed in seeds]
    ranges = {
        name: -np.array([run(p, BUDGET, constraint="eb", algorithm="mads", seed=s, **keys)[-1] for p, s in instances])
        for name, keys in MESHES.items()
    }
    print_table(list(ranges), np.column_stack(list(ranges.values())).round(1).tolist())
    rival = ranges.pop("isotropic")
    (wins, losses), (strict_wins, strict_losses) = (((r > rival).sum(), (r < rival).sum()) for r in ranges.values())
    yield Finding(
        "On a business jet, the anisotropic mesh wins from 53 starts and loses from 26",
        f"another jet, {BUDGET:,} evaluations: the default wins {wins} and loses {losses}; "
        f"`as_published`, {strict_wins} and {strict_losses}",
        verdict(wins > losses, strict_wins > strict_losses),
    )
