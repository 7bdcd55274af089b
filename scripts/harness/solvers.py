"""dfopt and its peers behind one signature, each with its default method. The peers are the `peers` extra."""

from __future__ import annotations

import contextlib
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from harness.meter import FAILED, BudgetSpent, Meter
from harness.problems import Problem

UNLIMITED = 10**6


def first_step(problem: Problem) -> np.ndarray:
    """A tenth of each range, else a tenth of the start, else 1: the rule of MADS."""
    lower, upper = problem.box
    unbounded = np.where(problem.x0 == 0, 1, np.abs(problem.x0) / 10)
    return np.where(np.isfinite(upper - lower), (upper - lower) / 10, unbounded)


def dfopt(problem: Problem, meter: Meter, seed: int, **options: object) -> None:
    from dfopt import minimize

    fun = meter if problem.constraints else lambda x: meter(x)[0]
    bounds = list(zip(*problem.box, strict=True))
    minimize(fun, problem.x0, bounds=bounds, max_evaluations=problem.budget, seed=seed, **options)


def nomad(problem: Problem, meter: Meter, seed: int) -> None:
    import PyNomad

    def blackbox(point) -> int:
        try:
            f, c = meter([point.get_coord(i) for i in range(point.size())])
        except BudgetSpent:
            return 0
        if np.isnan(f):
            return 0
        point.setBBO(" ".join(repr(float(value)) for value in (f, *c)).encode())
        return 1

    lines = ["BB_OUTPUT_TYPE OBJ" + " PB" * problem.constraints, f"MAX_BB_EVAL {problem.budget}"]
    lines += [f"SEED {seed}", "DISPLAY_DEGREE 0"]
    for keyword, side in zip(("LOWER_BOUND", "UPPER_BOUND"), problem.box, strict=True):
        if np.isfinite(side).any():
            lines.append(f"{keyword} ( {' '.join(repr(float(v)) if np.isfinite(v) else '-' for v in side)} )")
    PyNomad.optimize(blackbox, problem.x0.tolist(), [], [], lines)


def cma_es(problem: Problem, meter: Meter, seed: int) -> None:
    """pycma with IPOP restarts, and its augmented Lagrangian under constraints."""
    import cma

    for restart in range(10):
        options = {
            "seed": 1 + 100 * seed + restart,
            "verbose": -9,
            "CMA_stds": first_step(problem) * (1 if problem.lower is None else 2),
            "popsize_factor": 2**restart,
            "bounds": [side.tolist() for side in problem.box],
        }
        strategy = cma.CMAEvolutionStrategy(problem.x0, 1, options)
        if problem.constraints:
            fitness = cma.ConstrainedFitnessAL(meter.objective, lambda x: list(meter.constraints(x)), logging=0)
            strategy.optimize(fitness, callback=fitness.update)
        else:
            strategy.optimize(meter.objective)


def from_scipy(method: str, options: dict[str, object], problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    constraints = [NonlinearConstraint(meter.constraints, -np.inf, 0)] if problem.constraints else []
    options = {"maxfev": UNLIMITED, **options}
    minimize(
        meter.objective,
        problem.x0,
        method=method,
        bounds=Bounds(*problem.box),
        constraints=constraints,
        options=options,
    )


def from_nlopt(method: str, problem: Problem, meter: Meter, seed: int) -> None:
    import nlopt

    def objective(x: np.ndarray, _: np.ndarray) -> float:
        try:
            return meter.objective(x)
        except BudgetSpent:
            solver.force_stop()
            return FAILED

    def constraints(result: np.ndarray, x: np.ndarray, _: np.ndarray) -> None:
        with contextlib.suppress(BudgetSpent):
            result[:] = meter.constraints(x)

    solver = nlopt.opt(getattr(nlopt, method), len(problem.x0))
    solver.set_min_objective(objective)
    if problem.constraints:
        solver.add_inequality_mconstraint(constraints, np.zeros(problem.constraints))
    solver.set_lower_bounds(problem.box[0])
    solver.set_upper_bounds(problem.box[1])
    solver.set_initial_step(first_step(problem))
    solver.set_xtol_rel(1e-13)
    solver.set_maxtime(60)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, RuntimeError):
        solver.optimize(problem.x0)


SOLVERS: dict[str, Callable[..., None]] = {
    "dfopt": dfopt,
    "nomad": nomad,
    "cma": cma_es,
    "cobyqa": partial(from_scipy, "COBYQA", {"final_tr_radius": 1e-10}),
    "cobyla": partial(from_nlopt, "LN_COBYLA"),
    "bobyqa": partial(from_nlopt, "LN_BOBYQA"),
    "nelder-mead": partial(from_scipy, "Nelder-Mead", {"adaptive": True, "xatol": 0, "fatol": 0}),
}


def peers_for(problem: Problem) -> list[str]:
    unfit = {"dfopt", "bobyqa", "nelder-mead"} if problem.constraints else {"dfopt", "cobyla"}
    return [name for name in SOLVERS if name not in unfit]


def run(solver: str, problem: Problem, seed: int, **options: object) -> dict:
    """One run, as it is stored. The processor time includes the problem's own."""
    meter, started = Meter(problem), time.process_time()
    with contextlib.suppress(BudgetSpent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meter(problem.x0)
        SOLVERS[solver](problem, meter, seed, **options)
    return {
        "problem": problem.name,
        "seed": seed,
        "evaluations": meter.count,
        "cpu_seconds": round(time.process_time() - started, 3),
        "improvements": meter.improvements,
    }
