"""How many fewer rounds the default needs with several workers than with one. Needs the `bench` extra.

The goal of a problem is the value that solves it to a tolerance, judged by the best that one worker finds.
"""

import argparse
import math
import statistics
from dataclasses import replace

from harness.meter import Meter
from harness.problems import SUITES
from harness.scoring import target
from harness.solvers import run

import dfopt


def rounds_to(goal, problem, workers, limit):
    bounds = list(zip(*problem.box, strict=True))
    optimizer = dfopt.Optimizer(problem.x0, bounds=bounds, workers=workers, max_evaluations=workers * limit)
    meter = Meter(replace(problem, budget=workers * limit))
    for number in range(1, limit + 1):
        for x in [x for _ in range(workers) if (x := optimizer.ask()) is not None]:
            optimizer.tell(x, meter(x))
        if meter.improvements and meter.improvements[-1][1] <= goal:
            return number
    return math.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="+", choices=list(SUITES))
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--every", type=int, default=1, help="take every so-manyth problem")
    args = parser.parse_args()
    for suite in args.suites:
        shares = []
        for problem in list(SUITES[suite]())[:: args.every]:
            alone = run("dfopt", problem, 0)
            goal = target(problem, [alone], args.tolerance)
            if count := next((count for count, f in alone["improvements"] if f <= goal), None):
                shares.append(rounds_to(goal, problem, args.workers, max(count * 3 // 4, 1)) / count)
        print(
            f"{suite}: a median of {statistics.median(shares):.2f} of the rounds, on {len(shares)} problems", flush=True
        )


if __name__ == "__main__":
    main()
