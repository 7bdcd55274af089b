"""The three ways to poll a tangent cone (Royer, 2017)

Mean evaluations to reach τ = 1e-3 at n = 20. Every fourth variable is kept within a half of its start.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reproductions.descent import costs, shown
from reproductions.running import table
from reproductions.scalable import scalable

CONES = ("all", "subset", "subspace")


def tables(seeds: range) -> Iterator[str]:
    rows = []
    for free in scalable(20):
        room = np.resize([0.5, np.inf, np.inf, np.inf], len(free.x0))
        problem = replace(free, lower=free.x0 - room, upper=free.x0 + room)
        spent = [costs(problem, seeds, directions="random", ordering="random", tangent_cone=c) for c in CONES]
        rows.append([problem.name, *map(shown, spent)])
    yield table(["Problem", *CONES], rows)
