"""The range of a supersonic business jet, by the simulators published as bbopt/aircraft_range."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from harness.problems.problem import Outputs, Problem, as_inequalities
from harness.problems.programs import built, printed_by

INEQUALITIES = 10
#: At the solution that is published with the simulators.
OPTIMUM = -3964.174293


def aircraft(variant: str, equalities: int) -> Iterator[Problem]:
    """One variant from its ten published starts, with 30 (n + 1) evaluations."""
    program = built(f"aircraft_range/blackboxes/{variant}/bb.exe")
    for number in range(1, 11):
        x0 = np.loadtxt(program.parent / f"x0{number}.txt").ravel()
        box, count = (np.zeros(len(x0)), np.full(len(x0), 100.0)), INEQUALITIES + 2 * equalities
        evaluate = partial(_simulate, program, equalities)
        yield Problem(f"aircraft {number}", evaluate, x0, 30 * (len(x0) + 1), *box, count, OPTIMUM)


def _simulate(program: Path, equalities: int, x: np.ndarray) -> Outputs:
    values = printed_by(program, x, 1 + INEQUALITIES + equalities)
    return float(values[0]), as_inequalities(values[1 : 1 + INEQUALITIES], values[1 + INEQUALITIES :])
