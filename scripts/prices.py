"""How often the prices of active limits are right. Needs the `bench` extra.

    python scripts/prices.py

Each price is held against two reruns from the run's answer, one with the limit as it is and one with it eased a
little. They use SLSQP on the exact outputs. A price is right if it is within 20% of their difference. The runs
themselves see the outputs exactly, to six digits, or with a ripple of 0.3%.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import itertools
import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from harness.problems import SUITES, Problem
from harness.roughness import ROUGHNESS
from scipy.optimize import minimize

import dfopt

#: Evaluations for each variable, and one more.
BUDGET = 20
#: A limit is eased by this share of its size, or of its output's size at the start.
EASED = 1e-3


def least(problem: Problem, start: np.ndarray, limits: np.ndarray, box: np.ndarray) -> float:
    """NaN if no feasible point is found."""
    units, (size, sizes) = np.maximum(np.abs(start), 1e-3), problem.evaluate(problem.x0)
    size, sizes = abs(problem.evaluate(start)[0]) + 1e-9, np.abs(sizes) + 1e-3
    room = {"type": "ineq", "fun": lambda z: (limits - problem.evaluate(z * units)[1]) / sizes}
    found = minimize(
        lambda z: problem.evaluate(z * units)[0] / size,
        start / units,
        method="SLSQP",
        bounds=(box / units).T,
        constraints=room,
        options={"ftol": 1e-13, "maxiter": 60},
    )
    return found.fun * size if room["fun"](found.x).min() > -1e-7 else np.nan


def verdicts(problem: Problem, roughness: str) -> Counter[str]:
    def outputs(x: np.ndarray) -> np.ndarray:
        return ROUGHNESS[roughness](np.append(*problem.evaluate(x)), x)

    box, tally = np.array(problem.box, dtype=float), Counter[str]()
    with tempfile.TemporaryDirectory() as out:
        budget = BUDGET * (len(problem.x0) + 1)
        best = dfopt.minimize(outputs, problem.x0, bounds=box.T, max_evaluations=budget, out=out).x
        prices = json.loads((Path(out) / "result.json").read_text()).get("prices", {})
    sizes = np.abs(problem.evaluate(problem.x0)[1])
    for name, price in prices.items():
        if price is None:
            tally["not given"] += 1
            continue
        limits, eased = np.zeros(len(sizes)), box.copy()
        if name.startswith("c"):
            limits[int(name[1:]) - 2] = move = EASED * min(
                sizes[int(name[1:]) - 2] or 1, abs(least(problem, best, limits, box) / price)
            )
        else:
            at = int(name[1:]) - 1
            side = int(np.abs(box[:, at] - best[at]).argmin())
            move = EASED * (2 * side - 1) * (abs(box[side, at]) or np.ptp(box[:, at]))
            eased[side, at] += move
        true = (least(problem, best, limits, eased) - least(problem, best, 0 * limits, box)) / move
        tally["no rerun" if np.isnan(true) else "right" if abs(price - true) <= 0.2 * abs(true) else "wrong"] += 1
    return tally


def main() -> None:
    problems = [each for each in SUITES["designs"]() if len(each.x0) <= 10]
    with np.errstate(all="ignore"):
        for roughness in ("exact", "six digits", "ripple"):
            tally = Counter(itertools.chain(*(verdicts(problem, roughness).elements() for problem in problems)))
            print(f"{roughness}, {len(problems)} problems: {dict(tally)}", flush=True)


if __name__ == "__main__":
    main()
