"""How often the closing advice is wrong, on the runs that benchmark.py has kept.

    python scripts/benchmark.py tuned && python scripts/advice.py tuned

The optimizer does not know its budget, so a run's first half is the run with half the budget. Advice is taken at an
eighth, a quarter and a half of each run. Twice the budget has helped if it finds the first feasible point, or gains
a hundredth of the objective's size, or of the gain so far if that is less.
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import store
from harness.problems import FRONTS, GROUPS, SUITES, Problem, suites_named

from dfopt.cli.display.advice import MUCH, outlook, share_gained
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.evaluators.job import Job
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.entries import Evaluation

VERDICTS = ("is likely to help", "may help", "is unlikely to help")


def judged(problem: Problem, rows: np.ndarray) -> Iterator[tuple[str, bool]]:
    """Each verdict, and whether twice the budget then helped."""
    lower, upper = (side.tolist() for side in problem.box)
    outputs = ["obj"] + ["pb"] * problem.constraints
    spec = PlainProblemSpec.parse({"x0": problem.x0.tolist(), "lower": lower, "upper": upper, "outputs": outputs})
    digest, verdicts = Digest(opening_of(Job(spec.problem(), Settings()))), {}
    for x, values in zip(*np.hsplit(rows, [len(problem.x0)]), strict=True):
        outcome = Outcome((), "not finite") if np.isnan(values).any() else Outcome(tuple(values.tolist()))
        digest.take(Evaluation(x, outcome, "poll"))
        if digest.spent in (len(rows) // 8, len(rows) // 4, len(rows) // 2):
            verdicts[digest.spent] = outlook(digest, "max_evaluations")
    for spent, sentence in verdicts.items():
        if (before := digest.best_after(spent)) and (after := digest.best_after(2 * spent)):
            has_helped = after.feasible and (not before.feasible or share_gained(digest, before, after) > MUCH)
            yield next(verdict for verdict in VERDICTS if verdict in sentence), has_helped


def print_row(name: str, counts: Counter) -> None:
    cells = [(counts[verdict, True], counts[verdict, True] + counts[verdict, False]) for verdict in VERDICTS]
    print(f"| {name} |", *(f"{helped} of {said} ({helped / max(said, 1):.1%}) |" for helped, said in cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "suites", nargs="+", choices=[name for name in (*GROUPS, *SUITES) if name not in ("fronts", *FRONTS)]
    )
    parser.add_argument("--runs", type=Path, default=store.DEFAULT_FOLDER, metavar="DIR")
    args = parser.parse_args()
    print("| Twice the budget helped, after |", *(f'"{verdict}" |' for verdict in VERDICTS), "\n" + "| --- " * 4 + "|")
    total: Counter = Counter()
    for suite in suites_named(args.suites):
        path, counts = args.runs / suite / "dfopt.jsonl", Counter()
        if not (runs := store.read(path, suite)):
            raise SystemExit(f"{path} holds no run. Run benchmark.py {suite} first.")
        for run in runs:
            rows = np.load(store.evaluations_file(path, run["problem"], run["seed"]))
            counts.update(judged(store.problems_of(suite)[run["problem"]], rows))
        print_row(f"`{suite}`", counts)
        total += counts
    print_row("all", total)


if __name__ == "__main__":
    main()
