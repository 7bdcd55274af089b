"""The peer that searches a model of the whole box."""

from __future__ import annotations

import math

import numpy as np

from harness.meter import Meter
from harness.problems import Problem

#: The price of a unit of violation, in sizes of the first objective.
PENALTY = 10


def dycors(problem: Problem, meter: Meter, seed: int) -> None:
    """DYCORS (Regis and Shoemaker, 2013) as pySOT has it: a cubic RBF, with values above the median capped.

    It works in the unit box, and is given the start. It knows neither constraints nor failures, so it sees a penalty
    for the former and the worst value so far for the latter. Its first sample is filled up to whole rounds.
    """
    from poap.controller import SerialController
    from pySOT import experimental_design, optimization_problems, strategy, surrogate

    n, (lower, upper), merits = len(problem.x0), problem.box, []
    price = PENALTY * max(abs(meter(problem.x0)[0]), 1)

    def merit_at(x: np.ndarray) -> float:
        f, c = meter(x)
        merits.append(max(merits) if np.isnan(f) else min(f + price * np.maximum(c, 0).sum(), 1e30))
        return merits[-1]

    cube = optimization_problems.OptimizationProblem()
    cube.dim, cube.lb, cube.ub, cube.cont_var, cube.int_var = n, np.zeros(n), np.ones(n), np.arange(n), np.arange(0)
    sample_size = problem.workers * math.ceil(2 * (n + 1) / problem.workers)
    np.random.seed(seed)  # noqa: NPY002 - the only way to seed it
    controller = SerialController(lambda u: merit_at(np.clip(lower + u * (upper - lower), lower, upper)))
    controller.strategy = strategy.DYCORSStrategy(
        max_evals=problem.budget,
        opt_prob=cube,
        exp_design=experimental_design.SymmetricLatinHypercube(n, sample_size),
        surrogate=surrogate.RBFInterpolant(n, cube.lb, cube.ub, output_transformation=surrogate.median_capping),
        asynchronous=problem.workers == 1,
        batch_size=problem.workers,
        extra_points=np.array([(problem.x0 - lower) / (upper - lower)]),
        extra_vals=np.array([[merit_at(problem.x0)]]),
    )
    controller.run()
