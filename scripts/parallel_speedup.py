"""Speed-up and efficiency to a fixed accuracy, in simulated time, with evaluations that take 0.1 to 1 s at random.

A method's speed-up on a problem is its time with one worker over its time with many. Only problems that it solves
with one worker count. A parallel run that does not reach the accuracy has a speed-up of 0. With --equal-times
every evaluation takes a second, so the workers go in rounds.
"""

from __future__ import annotations

import argparse
import math
from statistics import median

from harness.problems import Problem
from simulation.clock import simulate
from simulation.targets import bbob_optima, more_wild_optima, target

METHODS = {
    "classic-sync": {"algorithm": "mads", "schedule": "sync"},
    "enriched-sync": {"algorithm": "mads", "schedule": "sync", "poll": "enriched"},
    "async": {"algorithm": "mads"},
    "auto": {},
}
SUITES = {"Moré–Wild": more_wild_optima, "BBOB": lambda: bbob_optima(5)}
#: The budget with one worker, in units of n + 1.
SERIAL_BUDGET = 200


def time_to(problem: Problem, goal: float, method: str, workers: int, budget: int, seed: int, is_even: bool) -> float:
    options = METHODS[method] if workers > 1 else {"algorithm": METHODS[method].get("algorithm", "auto")}
    if "poll" in options:  # one round of the workers, or one set of directions if that is more
        options = options | {"max_poll_points": max(workers, 2 * len(problem.x0))}
    duration = (lambda _: 1.0) if is_even else None
    run = simulate(
        problem, duration=duration, workers=workers, target=goal, max_evaluations=budget, seed=seed, **options
    )
    return step.seconds if (step := run.reached(goal)) else math.inf


def report(suite: str, arguments: argparse.Namespace) -> None:
    cases = [
        (problem, target(problem, optimum, arguments.tolerance), seed)
        for problem, optimum in list(SUITES[suite]())[:: arguments.every]
        for seed in range(arguments.seeds)
    ]
    is_even = arguments.equal_times
    serial: dict[str, list[float]] = {}
    times: dict[tuple[str, int], list[float]] = {}
    for method in arguments.methods:
        algorithm = METHODS[method].get("algorithm", "auto")
        if algorithm not in serial:
            serial[algorithm] = [
                time_to(p, goal, method, 1, SERIAL_BUDGET * (len(p.x0) + 1), s, is_even) for p, goal, s in cases
            ]
        solved = [(case, alone) for case, alone in zip(cases, serial[algorithm], strict=True) if alone < math.inf]
        typical = median(alone for _, alone in solved)
        print(f"| {suite} | {method} | 1 | {len(solved)} of {len(cases)} | {typical:.1f} | 1 | 100% |")
        for workers in arguments.workers:
            taken = [time_to(p, goal, method, workers, arguments.evaluations, s, is_even) for (p, goal, s), _ in solved]
            times[method, workers] = taken
            speedup = median(alone / together for (_, alone), together in zip(solved, taken, strict=True))
            count = sum(map(math.isfinite, taken))
            figures = f"{count} of {len(solved)} | {median(taken):.1f} | {speedup:.1f} | {speedup / workers:.0%}"
            print(f"| {suite} | {method} | {workers} | {figures} |", flush=True)
    for workers in arguments.workers if {"async", "classic-sync"} <= set(arguments.methods) else []:
        pairs = zip(times["classic-sync", workers], times["async", workers], strict=True)
        ratios = [slow / fast for slow, fast in pairs if min(slow, fast) < math.inf]
        print(
            f"{suite}, {workers} workers: async is {median(ratios):.1f} times as fast as classic-sync in the median, "
            f"and at least twice as fast on {sum(ratio >= 2 for ratio in ratios)} of {len(ratios)}."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["classic-sync", "enriched-sync", "async"])
    parser.add_argument("--workers", nargs="+", type=int, default=[8, 64, 512])
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--evaluations", type=int, default=10_000, help="the budget of a parallel run")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only every so many problems")
    parser.add_argument("--equal-times", action="store_true")
    arguments = parser.parse_args()
    for suite in SUITES:
        print("\n| Suite | Method | Workers | Solved | Median seconds | Speed-up | Efficiency |\n" + "| --- " * 7 + "|")
        report(suite, arguments)


if __name__ == "__main__":
    main()
