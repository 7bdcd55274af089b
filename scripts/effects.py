"""How often the summary's effects of the variables are right. Needs the `bench` extra.

    python scripts/effects.py

Each is held against the step that it describes, really taken. It is right if it is within a third of that; an upper
limit is right if it holds.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from harness.problems import SUITES, Problem

import dfopt
from dfopt.analysis.effects import effects_of
from dfopt.analysis.reading import read_run
from dfopt.cli.display.findings import binding

#: Evaluations for each variable, and one more.
BUDGETS = (10, 40)


def verdicts(problem: Problem, budget: int) -> Counter[str]:
    def outputs(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.append(*problem.evaluate(x))

    with tempfile.TemporaryDirectory() as out:
        bounds, evaluations = list(zip(*problem.box, strict=True)), budget * (len(problem.x0) + 1)
        best = dfopt.minimize(outputs, problem.x0, bounds=bounds, max_evaluations=evaluations, out=out).x
        digest = read_run(Path(out)).digest
    found = effects_of(digest, binding(digest))
    columns = [0 if name == "objective" else int(name[1:]) - 1 for name in found.outputs]
    steps = np.diag([float(step) for _, step in found.variables])
    true = np.array([outputs(best + step) - outputs(best) for step in steps])[:, columns]
    is_right = (np.abs(found.changes - true) <= np.abs(true) / 3) | (np.abs(true) <= found.limits)
    is_unknown = np.isnan(found.changes) & np.isnan(found.limits)
    return Counter(np.where(is_unknown, "not known", np.where(is_right, "right", "wrong")).ravel().tolist())


def main() -> None:
    for suite in ("smooth", "constrained", "nonsmooth", "noisy"):
        for budget in BUDGETS:
            counts = sum((verdicts(problem, budget) for problem in list(SUITES[suite]())[::2]), Counter())
            shares = ", ".join(f"{counts[key] / counts.total():.0%} {key}" for key in ("right", "not known", "wrong"))
            print(f"{suite}, {budget}(n + 1) evaluations: {shares} of {counts.total()}", flush=True)


if __name__ == "__main__":
    main()
