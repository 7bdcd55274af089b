"""The comparison of polls in Lameynardie (2020), section 4.3, at a smaller size.

As there: BBOB, an isotropic mesh, complete polls, no search, and at most 2n + 4n² points in a poll. The table gives
the share of problems solved within a number of evaluations, and within a number of iterations.
"""

from __future__ import annotations

import argparse
from statistics import mean

from simulation.clock import Improvement, simulate
from simulation.targets import bbob_optima, target

RULES = [("static", False), ("linear", False), ("linear", True), ("exponential", False), ("exponential", True)]
PUBLISHED = {"algorithm": "mads", "mesh": "isotropic", "opportunistic": False, "schedule": "sync"}
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-5)
EVALUATIONS = (50, 200)  # in units of n + 1


def solve(
    poll: str, rule: str, memory: bool, arguments: argparse.Namespace
) -> tuple[list[tuple[Improvement | None, int]], float]:
    """When each problem was solved to each tolerance, with its dimension; and the mean points in a poll."""
    solutions, sizes = [], []
    for dimension in arguments.dimensions:
        keys = PUBLISHED | {"poll": poll, "intensification": rule, "memory": memory}
        if (poll, rule) != ("classic", "static"):
            keys["max_poll_points"] = 2 * dimension + 4 * dimension**2
        for instance in range(1, arguments.instances + 1):
            for problem, optimum in bbob_optima(dimension, instance):
                goals = [target(problem, optimum, tolerance) for tolerance in TOLERANCES]
                limits = {"max_iterations": arguments.iterations, "target": goals[-1], "min_frame_size": 1e-6}
                run = simulate(problem, workers=1000, seed=instance, **limits, **keys)
                solutions += [(run.reached(goal), dimension) for goal in goals]
                sizes.append(run.evaluations / max(run.iterations, 1))
    return solutions, mean(sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", nargs="+", type=int, default=[2, 4])
    parser.add_argument("--instances", type=int, default=2)
    parser.add_argument("--iterations", type=int, default=60)
    arguments = parser.parse_args()
    checkpoints = (arguments.iterations // 4, arguments.iterations)
    columns = [f"{k}(n + 1) evaluations" for k in EVALUATIONS] + [f"{k} iterations" for k in checkpoints]
    print("| Poll | Intensification | Points a poll | " + " | ".join(columns) + " |\n" + "| --- " * 7 + "|")
    cases = [("classic", "static", False)] + [
        (poll, *rule) for poll in ("multi", "onion", "enriched") for rule in RULES
    ]
    for poll, rule, memory in cases:
        solutions, size = solve(poll, rule, memory, arguments)
        shares = [mean(bool(step and step.evaluations <= k * (n + 1)) for step, n in solutions) for k in EVALUATIONS]
        shares += [mean(bool(step and step.iterations <= k) for step, _ in solutions) for k in checkpoints]
        name = "none" if poll == "classic" else rule + (", memory" if memory else "")
        print(f"| {poll} | {name} | {size:.0f} | " + " | ".join(f"{share:.0%}" for share in shares) + " |", flush=True)


if __name__ == "__main__":
    main()
