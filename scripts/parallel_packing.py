"""What learning the evaluations' times is worth: simulated time with it, as a share of the time without.

The runs are `sync`, on BBOB in 5 variables, with 8 workers and blocks of 4.
"""

from __future__ import annotations

from unittest import mock

from harness.problems import bbob
from simulation.clock import simulate

from dfopt.evaluators.durations import Durations

COSTS = {
    "growing tenfold along one variable": lambda x: 10 ** (x[0] / 10 - 0.5),
    "ten times higher on one side of a plane": lambda x: 1.0 if x[0] > x[1] else 0.1,
    "random": None,
}
KEYS = {"algorithm": "mads", "schedule": "sync", "workers": 8, "block_size": 4, "max_poll_points": 32}


def main() -> None:
    problems = list(bbob(5, 1))[::3]

    def total_time(cost: object) -> float:
        return sum(simulate(problem, duration=cost, max_evaluations=320, **KEYS).seconds for problem in problems)

    print("| Cost | Time |\n| --- | --- |")
    for name, cost in COSTS.items():
        learnt = total_time(cost)
        with mock.patch.object(Durations, "learn"):
            print(f"| {name} | {learnt / total_time(cost):.0%} |")


if __name__ == "__main__":
    main()
