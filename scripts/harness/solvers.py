"""dfopt and its peers behind one signature, each with its default method. The peers are the `peers` extra."""

from __future__ import annotations

import contextlib
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from harness import specialists, surrogates
from harness.meter import FAILED, BudgetSpent, Meter
from harness.problems import Outputs, Problem

UNLIMITED = 10**6
#: Under noise, it returns its answer.
Peer = Callable[[Problem, Meter, int], np.ndarray | None]


def first_step(problem: Problem) -> np.ndarray:
    """A tenth of each range, else a tenth of the start, else 1: the rule of MADS."""
    lower, upper = problem.box
    unbounded = np.where(problem.x0 == 0, 1, np.abs(problem.x0) / 10)
    return np.where(np.isfinite(upper - lower), (upper - lower) / 10, unbounded)


def dfopt(problem: Problem, meter: Meter, seed: int, legs: int = 1, **options: object) -> np.ndarray:
    """With several legs the run is stopped, and resumed with another seed so that it cannot be replayed."""
    from dfopt import least_squares, minimize

    fun = meter if problem.constraints else lambda x: meter(x)[0]
    solve, fun = (least_squares, meter.residuals) if problem.residuals else (minimize, fun)
    if problem.workers > 1:
        solve = partial(_in_rounds, meter)
    options |= {"x0": problem.x0, "bounds": list(zip(*problem.box, strict=True))}
    if problem.integers:
        options |= {"bounds": None, "variables": {f"x{i}": _variable(problem, i) for i in range(len(problem.x0))}}
    if problem.noise:
        options["stochastic"] = True
    if problem.front:
        options["outputs"] = ["obj"] * problem.objectives + ["pb"] * problem.constraints
    with tempfile.TemporaryDirectory() if legs > 1 else contextlib.nullcontext() as out:
        for leg in range(legs):
            budget = problem.budget * (leg + 1) // legs - bool(problem.noise)  # the start was drawn once already
            result = solve(fun, max_evaluations=budget, seed=seed + 100 * leg, out=out, **options)
    return result.x


def _in_rounds(meter: Meter, fun: Callable, **options: object):
    from dfopt import Optimizer

    workers = meter.problem.workers
    with Optimizer(**{"workers": workers, **options}) as optimizer:
        while not optimizer.done:
            for x in [x for _ in range(workers) if (x := optimizer.ask()) is not None]:
                optimizer.tell(x, fun(x))
            meter.end_round()
        return optimizer.result


def _variable(problem: Problem, i: int) -> dict[str, object]:
    lower, upper = (side[i] for side in problem.box)
    if i < problem.choices:
        return {"choices": list(range(int(upper) + 1))}
    return {"lower": lower, "upper": upper, "type": "integer" if i < problem.integers else "real"}


def nomad(problem: Problem, meter: Meter, seed: int) -> None:
    import PyNomad

    def blackbox(point) -> int:
        try:
            f, c = meter([point.get_coord(i) for i in range(point.size())])
        except BudgetSpent:
            return 0
        if np.isnan(f).any():
            return 0
        point.setBBO(" ".join(repr(float(value)) for value in np.append(f, c)).encode())
        return 1

    lines = [
        "BB_OUTPUT_TYPE" + " OBJ" * problem.objectives + " PB" * problem.constraints,
        f"MAX_BB_EVAL {problem.budget}",
    ]
    lines += [f"SEED {seed}", "DISPLAY_DEGREE 0"]
    if problem.front:
        lines += ["DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"]
    if problem.integers:
        lines.append(f"BB_INPUT_TYPE ( {'I ' * problem.integers}{'R ' * (len(problem.x0) - problem.integers)})")
    for keyword, side in zip(("LOWER_BOUND", "UPPER_BOUND"), problem.box, strict=True):
        if np.isfinite(side).any():
            lines.append(f"{keyword} ( {' '.join(repr(float(v)) if np.isfinite(v) else '-' for v in side)} )")
    PyNomad.optimize(blackbox, problem.x0.tolist(), [], [], lines)


def ipop_options(problem: Problem, seed: int) -> Iterator[dict[str, object]]:
    """pycma's options for each restart, which doubles the population. With several workers, it is one round."""
    for restart in range(10):
        population = {"popsize": problem.workers} if problem.workers > 1 else {"popsize_factor": 2**restart}
        yield population | {
            "seed": 1 + 100 * seed + restart,
            "verbose": -9,
            "CMA_stds": first_step(problem) * (1 if problem.lower is None else 2),
            "bounds": [side.tolist() for side in problem.box],
        }


def lq_cma_es(problem: Problem, meter: Meter, seed: int) -> None:
    """CMA-ES that ranks most of each population by a linear-quadratic model."""
    import cma

    for options in ipop_options(problem, seed):
        cma.fmin_lq_surr2(meter.objective, problem.x0, 1, options)


def cma_es(problem: Problem, meter: Meter, seed: int) -> None:
    """pycma with IPOP restarts, and its augmented Lagrangian under constraints."""
    import cma

    for options in ipop_options(problem, seed):
        strategy = cma.CMAEvolutionStrategy(problem.x0, 1, options)
        if problem.constraints:
            fitness = cma.ConstrainedFitnessAL(meter.objective, lambda x: list(meter.constraints(x)), logging=0)
            strategy.optimize(fitness, callback=fitness.update)
        else:
            strategy.optimize(meter.objective)


def from_scipy(method: str, options: dict[str, object], problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    constraints = [NonlinearConstraint(meter.constraints, -np.inf, 0)] if problem.constraints else []
    minimize(
        meter.objective,
        problem.x0,
        method=method,
        bounds=Bounds(*problem.box),
        constraints=constraints,
        options=options,
    )


def restarted_slsqp(problem: Problem, meter: Meter, seed: int) -> None:
    """SLSQP on finite differences, begun again within four first steps of the start while there is budget."""
    rng, start = np.random.default_rng(seed), problem.x0
    for _ in range(problem.budget):
        with contextlib.suppress(ValueError, np.linalg.LinAlgError):
            from_scipy("SLSQP", {"maxiter": UNLIMITED, "ftol": 1e-12}, replace(problem, x0=start), meter, seed)
        start = (problem.x0 + first_step(problem) * rng.uniform(-4, 4, len(start))).clip(*problem.box)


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


def in_logarithms(peer: Peer, problem: Problem, meter: Meter, seed: int) -> None:
    """A peer as an expert in sizing would set it up: on the logarithms of the sizes, the mass and the shares used."""

    def evaluate(logs: np.ndarray) -> Outputs:
        f, c = meter(np.clip(problem.x0 * np.exp(logs), *problem.box))
        return np.log(f), np.log1p(c)

    lower, upper = np.log(problem.box / problem.x0)
    restated = replace(problem, evaluate=evaluate, x0=0 * problem.x0, lower=lower, upper=upper, budget=UNLIMITED)
    peer(restated, Meter(restated), seed)


PEERS: dict[str, Peer] = {
    "slsqp": restarted_slsqp,
    "nomad": nomad,
    "cma": cma_es,
    "lq-cma": lq_cma_es,
    "cobyqa": partial(from_scipy, "COBYQA", {"maxfev": UNLIMITED, "final_tr_radius": 1e-10}),
    "cobyla": partial(from_nlopt, "LN_COBYLA"),
    "bobyqa": partial(from_nlopt, "LN_BOBYQA"),
    "nelder-mead": partial(from_scipy, "Nelder-Mead", {"maxfev": UNLIMITED, "adaptive": True, "xatol": 0, "fatol": 0}),
    "dycors": surrogates.dycors,
    "slsqp-logs": partial(in_logarithms, restarted_slsqp),
    "cobyla-logs": partial(in_logarithms, partial(from_nlopt, "LN_COBYLA")),
    "dfo-ls": specialists.dfo_ls,
    "scaled-dfo-ls": partial(specialists.dfo_ls, scaled=True),
    "least-squares": specialists.scipy_least_squares,
    "coarse-least-squares": partial(specialists.scipy_least_squares, step=1e-3),
    "noisy-cma": lambda problem, meter, seed: specialists.noisy_cma(problem, meter, next(ipop_options(problem, seed))),
    "py-bobyqa": specialists.py_bobyqa,
    "catcma": specialists.cat_cma,
    "nsga2": specialists.nsga2,
    "optuna-gp": specialists.optuna_gp,
}


def objection(peer: str, problem: Problem) -> str | None:
    """Why a run of this peer on this problem would mean nothing, if that is so."""
    lower, upper = problem.box
    is_for_fronts = peer in ("nsga2", "optuna-gp")
    if problem.constraints and peer in ("lq-cma", "bobyqa", "nelder-mead"):
        return "it would pass over the constraints"
    if problem.workers > 1 and peer not in ("dycors", "cma"):
        return "it does not work in rounds"
    if bool(problem.front) != is_for_fronts and peer != "nomad":
        return "it is set up for another number of objectives"
    if peer == "dycors" and (problem.noise or problem.integers or not np.isfinite(upper - lower).all()):
        return "it is set up for real variables in a box, without noise"
    if peer.endswith("-logs") and not (lower > 0).all():
        return "it needs variables that are above zero"
    return None


def run(solver: str, problem: Problem, seed: int, save_as: Path | None = None, **options: object) -> dict:
    """One run, as it is stored. The processor time includes the problem's own. `save_as` gets every evaluation."""
    answer, meter, started = problem.x0, Meter(problem, seed), time.process_time()
    with contextlib.suppress(BudgetSpent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meter(problem.x0)
        if solver == "dfopt":
            answer = dfopt(problem, meter, seed, **options)
        else:
            answer = _run_peer(solver, problem, meter, seed)
    seconds = time.process_time() - started
    if problem.noise:
        meter.improvements = [(0, float(problem.evaluate(answer)[0]))]
    if save_as is not None:
        save_as.parent.mkdir(parents=True, exist_ok=True)
        np.save(save_as, meter.evaluations())
    return {
        "problem": problem.name,
        "seed": seed,
        "evaluations": meter.count,
        "cpu_seconds": round(seconds, 3),
        "improvements": meter.improvements,
    }


def _run_peer(peer: str, problem: Problem, meter: Meter, seed: int) -> np.ndarray | None:
    try:
        return PEERS[peer](problem, meter, seed)
    except ImportError:
        raise
    except Exception as error:  # it is scored on what it had found
        print(f"{peer} gave up on {problem.name} after {meter.count} evaluations: {error!r:.200}", file=sys.stderr)
        return problem.x0
