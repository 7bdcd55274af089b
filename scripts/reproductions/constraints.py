"""Evolution strategies under constraints (Diouane, 2014, tables 5.1 to 5.4)

The median of the best feasible value, under the extreme barrier (EB) and under the merit function (MF).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import Problem

from reproductions.designs import designs
from reproductions.running import run, table

BUDGETS = (2000, 20_000)
#: ES-EB and ES-MF at 2,000 evaluations, then at 20,000. An asterisk marks a violation above 1e-5.
PUBLISHED = {
    "G1": ("-14.2698", "-12.8618", "-14.9999", "-14.954"),
    "G2": ("-0.229242", "-0.27127", "-0.229242", "-0.27127"),
    "G3": ("-0.0383156", "-0.00126411", "-0.0383278", "-0.826461*"),
    "G4": ("-30498.1", "-31070.1*", "-30665.4", "-29730.1"),
    "G5": ("5976.79", "5628.47*", "5976.79", "5126.5"),
    "G6": ("-6961.81", "-7905.27*", "-6961.81", "-7020.87*"),
    "G7": ("37.1668", "29.8256", "24.4533", "24.7564"),
    "G8": ("-0.095825", "-0.095825", "-0.095825", "-0.095825"),
    "G9": ("682.643", "681.699", "680.63", "680.629"),
    "G10": ("16688.4", "9647.75*", "16220.9", "10126.8*"),
    "G11": ("0.99998", "0.74974", "0.99998", "0.749487"),
    "G12": ("-1", "-1", "-1", "-1"),
    "G13": ("2.7922", "1.30217*", "2.7922", "0.45309"),
    "vessel": ("7027.49", "61515.5*", "6044.93", "74239"),
    "spring": ("0.0135759", "0.0132653", "0.0135759", "0.0132653"),
    "beam": ("2.41206", "2.93783", "2.21999", "2.22794"),
}


def tables(seeds: range) -> Iterator[str]:
    problems = list(designs())
    runs = {
        (problem.name, kind): [_run(problem, kind, seed) for seed in seeds]
        for problem in problems
        for kind in ("eb", "pb")
    }
    for number, budget in enumerate(BUDGETS):
        rows = []
        for problem in problems:
            barrier, merit = (_median(runs[problem.name, kind], budget) for kind in ("eb", "pb"))
            published = [value.replace("*", r"\*") for value in PUBLISHED[problem.name][2 * number :]]
            rows.append([problem.name, problem.optimum, barrier, published[0], merit, published[1]])
        yield table([f"{budget:,} evaluations", "Best known", "EB", "EB, published", "MF", "MF, published"], rows)


def _run(problem: Problem, kind: str, seed: int) -> np.ndarray:
    step = (problem.upper - problem.lower).min() / 2  # the thesis's first step, for all variables alike
    return run(problem, BUDGETS[-1], constraint=kind, first_step=step, algorithm="es", seed=seed)


def _median(curves: list[np.ndarray], budget: int) -> str:
    median = np.median([curve[:budget][-1] for curve in curves])
    return f"{median:.6g}" if np.isfinite(median) else "infeasible"
