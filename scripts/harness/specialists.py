"""The peers for residuals, random noise, choices and fronts. Under noise, each returns its answer."""

from __future__ import annotations

import contextlib

import numpy as np

from harness.meter import FAILED, BudgetSpent, Meter
from harness.problems import Problem, trade_offs


def dfo_ls(problem: Problem, meter: Meter, seed: int, scaled: bool = False) -> None:
    """With `scaled`, it is given each variable as a multiple of its start."""
    import dfols

    np.random.seed(seed)  # noqa: NPY002 - the only way to seed it
    units = np.where(scaled & (problem.x0 != 0), np.abs(problem.x0), 1)
    dfols.solve(lambda z: meter.residuals(z * units), problem.x0 / units, maxfun=problem.budget)


def scipy_least_squares(problem: Problem, meter: Meter, seed: int, step: float | None = None) -> None:
    """On forward differences. `step` is their relative size, where the default would drown in rounding."""
    from scipy.optimize import least_squares

    least_squares(meter.residuals, problem.x0, x_scale="jac", diff_step=step, ftol=1e-14, xtol=1e-14, gtol=1e-14)


def noisy_cma(problem: Problem, meter: Meter, options: dict[str, object]) -> np.ndarray:
    """pycma, whose answer is the mean of its distribution."""
    import cma

    strategy = cma.CMAEvolutionStrategy(problem.x0, 1, options)
    with contextlib.suppress(BudgetSpent):
        strategy.optimize(meter.objective)
    return strategy.result.xfavorite


def py_bobyqa(problem: Problem, meter: Meter, seed: int) -> np.ndarray:
    import pybobyqa

    np.random.seed(seed)  # noqa: NPY002 - the only way to seed it
    box = {} if problem.lower is None else {"bounds": problem.box, "scaling_within_bounds": True}
    return pybobyqa.solve(meter.objective, problem.x0, maxfun=problem.budget - 1, objfun_has_noise=True, **box).x


def cat_cma(problem: Problem, meter: Meter, seed: int) -> None:
    """CatCMA with margin, begun again whenever it stops."""
    from cmaes import CatCMAwM

    lower, upper = problem.box
    first, last = problem.choices, problem.integers
    spaces = {
        "x_space": np.column_stack([lower, upper])[last:].tolist(),
        "z_space": [list(range(int(lower[i]), int(upper[i]) + 1)) for i in range(first, last)] or None,
        "c_space": [int(top) + 1 for top in upper[:first]] or None,
    }
    for restart in range(100):
        strategy = CatCMAwM(**spaces, seed=100 * seed + restart)
        while not strategy.should_stop():
            points = [strategy.ask() for _ in range(strategy.population_size)]
            parts = [[p.c.argmax(axis=1) if first else [], p.z if last > first else [], p.x] for p in points]
            strategy.tell([(p, meter.objective(np.concatenate(part))) for p, part in zip(points, parts, strict=True)])


def nsga2(problem: Problem, meter: Meter, seed: int) -> None:
    """With a population of 20, as the budget is short."""
    trade_offs.nsga2(trade_offs.TradeOff(problem.name, meter, *problem.box), 20, problem.budget, seed)


def optuna_gp(problem: Problem, meter: Meter, seed: int) -> None:
    """Optuna's Gaussian process. It needs PyTorch, and takes seconds for a point."""
    import optuna

    def objective(trial: optuna.Trial) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *sides) for i, sides in enumerate(zip(*problem.box, strict=True))]
        f, c = (np.nan_to_num(part, nan=FAILED).tolist() for part in meter(x))
        for number, value in enumerate(c):
            trial.set_constraint(f"c{number}", value)
        return f

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.GPSampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.objectives, sampler=sampler)
    study.enqueue_trial({f"x{i}": value for i, value in enumerate(problem.x0.tolist())})
    study.optimize(objective, n_trials=problem.budget)
