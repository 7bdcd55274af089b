"""Measures how `dfopt report`, `status` and `export` grow with a run, and how soon `dfopt --help` answers.

python scripts/report_scaling.py [--sizes 10000 100000] [--keep DIR]

The journals are made up, so nothing is optimized. The exit code is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.evaluators.store.description import describe_problem
from dfopt.evaluators.store.entries import Closing, Evaluation, Opening
from dfopt.evaluators.store.journal import JournalWriter

VARIABLES, WORKERS, EPOCH = 10, 8, 1.7e9
#: The time for each evaluation may grow by this much before the growth no longer counts as linear.
SLACK = 1.5
HELP_SECONDS = 0.3


def write_run(directory: Path, size: int) -> None:
    """A run that closes in on an optimum, with two constraints and a region that fails."""
    rng = np.random.default_rng(0)
    keys = {"x0": [4.0] * VARIABLES, "lower": -5, "upper": 5, "outputs": ["obj", "pb", "pb"]}
    problem = PlainProblemSpec.parse(keys).problem()
    points = (rng.normal(size=(size, VARIABLES)) * np.geomspace(3, 1e-3, size)[:, None]).clip(-5, 5)
    points[0] = problem.starts[0]
    clocks = np.full(WORKERS, EPOCH)
    directory.mkdir(parents=True)
    journal = JournalWriter(directory / "journal.jsonl", 0)
    definition = {"identity": problem.identity(), "problem": describe_problem(problem), "settings": {}}
    journal.append(Opening(time=EPOCH, version="0", width=WORKERS, **definition))
    for row, x in enumerate(points):
        outputs = (float(x @ x), float(x[0] + x[1]), float(x[2] - 1))
        outcome = Outcome(failure="timeout") if x[3] < -0.5 else Outcome(outputs)
        worker, seconds = int(clocks.argmin()), rng.uniform(1, 10)
        origin = ("poll", "model", "es")[row % 3] if row else "start"
        journal.append(Evaluation(x, outcome, origin, row + 1, row + 1, row // 20, clocks[worker], seconds, worker))
        clocks[worker] += seconds
    journal.append(Closing(clocks.max(), "max_evaluations", size // 20))
    journal.close()


def measure(*arguments: object) -> tuple[float, float]:
    """The processor seconds and peak megabytes of one command."""
    command = [sys.executable, "-m", "dfopt", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs=2, default=[10_000, 100_000])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the runs and their reports here")
    options = parser.parse_args()
    help_seconds = min(measure("--help")[0] for _ in range(5))
    print(f"--help: {help_seconds:.2f} s")
    is_met = help_seconds <= HELP_SECONDS
    with tempfile.TemporaryDirectory() as temporary:
        runs = {size: (options.keep or Path(temporary)) / str(size) for size in (10, *options.sizes)}
        for size, directory in runs.items():
            write_run(directory, size)
        for command in ("report", "status", "export"):
            start_up = min(measure(command, runs[10])[0] for _ in range(2))
            rates = []
            for size in options.sizes:
                seconds, megabytes = measure(command, runs[size])
                rates.append((seconds - start_up) / size)
                page = f", page {(runs[size] / 'report.html').stat().st_size / 1e3:.0f} kB" * (command == "report")
                print(f"{command} {size:,}: {seconds:.1f} s, {1e6 * rates[-1]:.0f} µs each, {megabytes:.0f} MB{page}")
            is_met &= rates[1] <= SLACK * rates[0]
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
