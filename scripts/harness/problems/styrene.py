"""A styrene plant (Audet, Béchard and Le Digabel, 2008), by the simulator published as bbopt/styrene."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from harness.problems.problem import Outputs, Problem
from harness.problems.programs import built, printed_by

#: The ten feasible starts of Lameynardie (2020).
STARTS = [
    [54, 66, 86, 8, 29, 51, 32, 15],
    [60, 91, 56, 96, 24, 40, 44, 19],
    [94, 46, 52, 17, 9, 28, 71, 33],
    [64, 40, 76, 21, 61, 37, 57, 38],
    [99, 3, 77, 52, 44, 23, 53, 23],
    [65, 28, 84, 16, 62, 48, 62, 2],
    [55, 48, 90, 4, 45, 56, 47, 18],
    [61, 94, 44, 43, 23, 42, 39, 20],
    [97, 39, 75, 62, 15, 21, 66, 24],
    [100, 7, 40, 2, 46, 38, 61, 41],
]
CONSTRAINTS = ["eb"] * 4 + ["pb"] * 7


def styrene() -> Iterator[Problem]:
    evaluate, box = partial(_simulate, built("styrene/blackbox/truth/truth.exe")), (np.zeros(8), np.full(8, 100.0))
    for number, start in enumerate(STARTS, 1):
        yield Problem(f"styrene {number}", evaluate, np.array(start, dtype=float), 1000, *box, len(CONSTRAINTS))


def _simulate(program: Path, x: np.ndarray) -> Outputs:
    values = printed_by(program, x, len(CONSTRAINTS) + 1)
    return float(values[-1]), values[:-1]
