"""Benchmark problems with the value that counts as solving them."""

from __future__ import annotations

from collections.abc import Iterator

from harness.problems import Problem, bbob, more_wild, smooth


def target(problem: Problem, optimum: float, tolerance: float) -> float:
    """The test of Moré and Wild (2009): all but `tolerance` of the way from the start's value to the optimum."""
    return float(optimum + tolerance * (problem.evaluate(problem.x0)[0] - optimum))


def more_wild_optima() -> Iterator[tuple[Problem, float]]:
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    for problem in more_wild(smooth):
        yield problem, MORE_WILD_PROBLEMS[problem.name]["solution_criterion"]


def bbob_optima(dimension: int, instance: int = 1) -> Iterator[tuple[Problem, float]]:
    import cocoex

    for number, problem in enumerate(bbob(dimension, instance), 1):
        yield problem, cocoex.BareProblem("bbob", number, dimension, instance).best_value()
