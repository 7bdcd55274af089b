"""Evolution strategies and MADS under constraints (Diouane, 2014, tables 5.1 to 5.4)

The median of the best feasible value, under the extreme barrier (EB), the merit function (MF) and the progressive
barrier (PB). A run ends once it is within 1% of the best known value. A claim holds if the count of such designs is at
most one short of the thesis's.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import Problem

from reproductions.designs import designs
from reproductions.running import Finding, print_table, run, times, verdict

BUDGETS = (2000, 20_000)
SOLVERS = {"ES-EB": ("es", "eb"), "ES-MF": ("es", "pb"), "MADS-EB": ("mads", "eb"), "MADS-PB": ("mads", "pb")}
#: Each solver at 2,000 evaluations, then each at 20,000. An asterisk marks a violation above 1e-5, or no result.
PUBLISHED = {
    "G1": "-14.2698 -12.8618 -7.82754 -8.99982 -14.9999 -14.954 -7.82761 -8.99999",
    "G2": "-0.229242 -0.27127 -0.206025 -0.214849 -0.229242 -0.27127 -0.206864 -0.226599",
    "G3": "-0.0383156 -0.00126411 0 -3.69017e-6 -0.0383278 -0.826461* 0 -0.00413072",
    "G4": "-30498.1 -31070.1* -30658.3 -30665.4 -30665.4 -29730.1 -30664.9 -30665.4",
    "G5": "5976.79 5628.47* 5361.97 5237.9* 5976.79 5126.5 5361.97 5240.95*",
    "G6": "-6961.81 -7905.27* -6961.81 -6961.81 -6961.81 -7020.87* -6961.81 -6961.81",
    "G7": "37.1668 29.8256 27.9464 33.2519 24.4533 24.7564 27.8811 27.1991",
    "G8": "-0.095825 -0.095825 -0.095825 -0.095825 -0.095825 -0.095825 -0.095825 -0.095825",
    "G9": "682.643 681.699 681.667 680.904 680.63 680.629 681.301 680.799",
    "G10": "16688.4 9647.75* 7953.48 6198.97* 16220.9 10126.8* 7933.19 6192.82*",
    "G11": "0.99998 0.74974 0.9998 0.9998 0.99998 0.749487 0.9998 0.9998",
    "G12": "-1 -1 -1 -1 -1 -1 -1 -1",
    "G13": "2.7922 1.30217* 0.999626 0.998843 2.7922 0.45309 0.997151 0.996284",
    "vessel": "7027.49 61515.5* 5916.24 7542.07 6044.93 74239 5916.23 7542.07",
    "spring": "0.0135759 0.0132653 0.0161624 * 0.0135759 0.0132653 0.0161624 *",
    "beam": "2.41206 2.93783 4.63432 3.74259 2.21999 2.22794 4.49103 3.7413",
}


def findings(seeds: range) -> Iterator[Finding]:
    problems = list(designs(PUBLISHED))
    goals = np.array([_goal(problem) for problem in problems])
    printed = np.array([row.split() for row in PUBLISHED.values()]).reshape(len(problems), len(BUDGETS), -1)
    for column, solver in enumerate(SOLVERS):
        ours = np.array([_medians(problem, solver, seeds) for problem in problems])
        theirs = np.array([[np.inf if "*" in text else float(text) for text in row] for row in printed[:, :, column]])
        header = [solver, "2,000", "20,000", "The thesis, 2,000", "The thesis, 20,000"]
        figures = zip(PUBLISHED, np.hstack([ours, theirs]), strict=True)
        print_table(header, ([name, *(f"{value:.6g}" for value in row)] for name, row in figures))
        here, there = ((values <= goals[:, None]).sum(axis=0) for values in (ours, theirs))
        yield Finding(
            f"{solver} ends within 1% on {there[0]} designs in 2,000 evaluations, and on {there[1]} in 20,000.",
            f"the same 16 designs, {times(seeds)}",
            f"It does on {here[0]} and {here[1]}.",
            verdict(*(here >= there - 1)),
        )


def _goal(problem: Problem) -> float:
    return problem.optimum + abs(problem.optimum) / 100


def _medians(problem: Problem, solver: str, seeds: range) -> np.ndarray:
    algorithm, kind = SOLVERS[solver]
    keys = {"algorithm": algorithm, "constraint": kind, "target": _goal(problem), "as_published": True}
    if algorithm == "es":  # the thesis's first step, for all variables alike
        keys["first_step"] = (problem.upper - problem.lower).min() / 2
    curves = [run(problem, BUDGETS[-1], seed=seed, **keys) for seed in seeds]
    return np.median([[curve[:budget][-1] for budget in BUDGETS] for curve in curves], axis=0)
