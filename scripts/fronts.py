"""Score dfopt's fronts beside its peers'. Needs the `bench` and `peers` extras, and PyTorch for optuna-gp.

    python scripts/fronts.py engineering --seeds 3
    python scripts/fronts.py published --solvers dfopt mads nomad
    python scripts/fronts.py time

A run has solved a problem once 10%, 3% and 1% of the hypervolume of a long run of NSGA-II are missing. Every run is
kept in --runs; those of dfopt are made again each time.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import moocore
import numpy as np
from harness.problems.trade_offs import Answer, TradeOff, engineering, published

SUITES = {"published": published, "engineering": engineering}
TOLERANCES = (0.1, 0.03, 0.01)
Function = Callable[[np.ndarray], Answer]


def dfopt(problem: TradeOff, function: Function, seed: int, **options: object) -> None:
    from dfopt import minimize

    f, c = problem.evaluate(problem.x0)
    options |= {"lower": problem.lower, "upper": problem.upper, "outputs": ["obj"] * len(f) + ["pb"] * len(c)}
    minimize(function, problem.x0, max_evaluations=problem.budget, seed=seed, **options)


def nomad(problem: TradeOff, function: Function, seed: int) -> None:
    import PyNomad

    def blackbox(point) -> int:
        values = np.concatenate(function(np.array([point.get_coord(i) for i in range(point.size())])))
        point.setBBO(" ".join(map(repr, values.tolist())).encode())
        return int(np.isfinite(values).all())

    f, c = problem.evaluate(problem.x0)
    lines = [f"BB_OUTPUT_TYPE {'OBJ ' * len(f)}{'PB ' * len(c)}", f"MAX_BB_EVAL {problem.budget}", f"SEED {seed}"]
    lines += ["DISPLAY_DEGREE 0", "DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"]
    PyNomad.optimize(blackbox, problem.x0.tolist(), *(list(map(float, side)) for side in problem[2:]), lines)


def optuna_gp(problem: TradeOff, function: Function, seed: int) -> None:
    import optuna

    def objective(trial: optuna.Request) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *sides) for i, sides in enumerate(zip(*problem[2:], strict=True))]
        f, c = (np.nan_to_num(part, nan=1e100).tolist() for part in function(np.array(x)))
        for number, value in enumerate(c):
            trial.set_constraint(f"c{number}", value)
        return f

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    directions = ["minimize"] * len(problem.evaluate(problem.x0)[0])
    study = optuna.create_study(directions=directions, sampler=optuna.samplers.GPSampler(seed=seed))
    study.enqueue_trial({f"x{i}": value for i, value in enumerate(problem.x0.tolist())})
    study.optimize(objective, n_trials=problem.budget)


def nsga2(problem: TradeOff, function: Function, seed: int, population: int = 20, budget: int = 0) -> np.ndarray:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"], out["G"] = (np.nan_to_num(part, nan=1e100) for part in function(x))

    f, c = problem.evaluate(problem.x0)
    sides = {"xl": np.array(problem.lower, float), "xu": np.array(problem.upper, float)}
    wrapped = Wrapped(n_var=len(problem.x0), n_obj=len(f), n_ieq_constr=len(c), **sides)
    return minimize(wrapped, NSGA2(population), ("n_eval", budget or problem.budget), seed=seed).F


OURS = {"dfopt": dfopt, "mads": partial(dfopt, algorithm="mads")}
SOLVERS = OURS | {"optuna-gp": optuna_gp, "nomad": nomad, "nsga2": nsga2}


def run(solver: str, problem: TradeOff, seed: int) -> dict:
    """The objectives of each distinct point, or None for one that is not feasible."""
    points: dict[bytes, list[float] | None] = {}

    def function(x: np.ndarray) -> Answer:
        with np.errstate(all="ignore"):
            f, c = problem.evaluate(x)
        points[x.tobytes()] = list(map(float, f)) if np.isfinite(f).all() and np.all(np.less_equal(c, 1e-6)) else None
        return f, c

    started = time.process_time()
    SOLVERS[solver](problem, function, seed)
    return {"seconds": time.process_time() - started, "points": list(points.values())[: problem.budget]}


def kept(path: Path, make: Callable[[], object], again: bool = False):
    if again or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(make()))
    return json.loads(path.read_text())


def score(points: list[list[float] | None], problem: TradeOff, reference: np.ndarray) -> float:
    """The area under the data profile, from 0 to 100."""
    ideal, ranges = reference.min(axis=0), np.ptp(reference, axis=0)
    volume = moocore.Hypervolume(ref=np.full(len(ideal), 1.1))
    shares = np.array([2 + 0 * ideal if point is None else (point - ideal) / ranges for point in points])
    whole = volume((reference - ideal) / ranges)
    missing = np.array([1 - volume(shares[:count]) / whole for count in range(1, len(shares) + 1)])
    counts = [np.argmax(missing <= tau) + 1 if missing[-1] <= tau else problem.budget for tau in TOLERANCES]
    return 100 * (1 - float(np.mean(counts)) / problem.budget)


def own_time(objectives: int, dimension: int = 8, designs: int = 1000, more: int = 150) -> float:
    """On a sphere's octant with two constraints, once that many designs of its front are known."""
    from dfopt import Optimizer

    def evaluate(x: np.ndarray) -> Answer:
        way = x[:objectives] + 0.01
        return (1 + np.sum((x[objectives:] - 0.5) ** 2)) * way / np.linalg.norm(way), [x[0] - 0.9, x[1] - 0.9]

    outputs, rng = ["obj"] * objectives + ["pb"] * 2, np.random.default_rng(0)
    optimizer = Optimizer([0.5] * dimension, lower=0, upper=1, outputs=outputs, max_evaluations=10 * designs)
    for count in range(designs + 2 * more):
        x = np.append(0.9 * rng.random(objectives), [0.5] * (dimension - objectives))
        x = x if more <= count < designs + more else optimizer.ask()
        optimizer.tell(x, evaluate(x))
        if count < designs + more:
            started = time.process_time()
    return 1000 * (time.process_time() - started) / more


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=[*SUITES, "time"], help="`time` is dfopt's own, with a front of 1,000 points")
    parser.add_argument("--solvers", nargs="+", choices=list(SOLVERS), default=list(SOLVERS))
    parser.add_argument("--seeds", type=int, default=1, help="runs of dfopt on each problem; a peer has one")
    parser.add_argument("--runs", type=Path, default=Path("build/fronts"), metavar="DIR")
    args = parser.parse_args()
    if args.suite == "time":
        for objectives in (2, 3, 4):
            print(f"{objectives} objectives: {own_time(objectives):.0f} ms an evaluation", flush=True)
        return
    for solver in args.solvers:
        scores, seconds, evaluations = {}, 0.0, 0
        for problem in SUITES[args.suite]():
            folder = args.runs / problem.name
            reference = kept(folder / "reference.json", lambda p=problem: nsga2(p, p.evaluate, 0, 200, 30_000).tolist())
            runs = [
                kept(folder / f"{solver} {seed}.json", partial(run, solver, problem, seed), solver in OURS)
                for seed in range(args.seeds if solver in OURS else 1)
            ]
            scores[problem.name] = np.mean([score(each["points"], problem, np.array(reference)) for each in runs])
            seconds += sum(each["seconds"] for each in runs)
            evaluations += sum(len(each["points"]) for each in runs)
        print(f"{solver}: {np.mean(list(scores.values())):.1f}, at {1000 * seconds / evaluations:.0f} ms an evaluation")
        print("  " + ", ".join(f"{name} {points:.0f}" for name, points in scores.items()), flush=True)


if __name__ == "__main__":
    main()
