"""Measure fits and fronts under `stochastic`, against the same runs with the noise ignored.

    python scripts/noise.py fits --seeds 5
    python scripts/noise.py fronts --seeds 5

Every answer is judged by the mean outputs, which dfopt never sees.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import functools
import itertools
import multiprocessing
from collections.abc import Callable

import moocore
import numpy as np
from harness.problems.structured import CURVES
from harness.problems.trade_offs import TradeOff, engineering
from scipy.optimize import least_squares

import dfopt

TIMES = np.linspace(0.01, 1, 40)
#: A draw for a simulated curve, in units of the measurements' own spread. `share` is a parameter over its true value.
CURVE_NOISES: dict[str, Callable[[np.random.Generator, float], np.ndarray]] = {
    "slight": lambda rng, share: 0.005 * rng.standard_normal(len(TIMES)),
    "heavy": lambda rng, share: 0.2 * rng.standard_normal(len(TIMES)),
    "growing": lambda rng, share: 0.2 * share**2 * rng.standard_normal(len(TIMES)),
    "drifting": lambda rng, share: 0.03 * np.cumsum(rng.standard_normal(len(TIMES))),
    "skewed": lambda rng, share: 0.2 * abs(share) * (rng.exponential(size=len(TIMES)) - 1),
}


def fit(curve: str, noise: str, seed: int, is_stochastic: bool) -> list[np.ndarray]:
    """The sum over the least; and whether two errors cover it. For each parameter, the same, or NaN if it has none."""
    (model, truth), rng = CURVES[curve], np.random.default_rng([seed, list(CURVES).index(curve)])
    exact = model(TIMES, *truth)
    measured = exact + 0.05 * exact.std() * rng.standard_normal(len(TIMES))

    def mean(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return model(TIMES, *x) - measured

    result = dfopt.least_squares(
        lambda x: mean(x) + exact.std() * CURVE_NOISES[noise](rng, x[0] / truth[0]),
        np.array(truth) * 1.3 ** rng.uniform(-1, 1, len(truth)),
        max_evaluations=50 * (len(truth) + 1),
        stochastic=is_stochastic,
        seed=seed,
    )
    total, least = np.square(mean(result.x)).sum(), 2 * least_squares(mean, truth, x_scale=truth).cost
    is_covered = abs(result.fun - total) <= 2 * (result.standard_error or 0)
    return [[total / least], [is_covered], np.abs(result.x - truth) / result.standard_errors]


def fits(run: Callable[..., list], seeds: range) -> None:
    for noise, is_stochastic in itertools.product(CURVE_NOISES, (True, False)):
        runs = run(fit, itertools.product(CURVES, [noise], seeds, [is_stochastic]))
        ratios, covered, scores = map(np.concatenate, zip(*runs, strict=True))
        given = scores[~np.isnan(scores)]
        print(
            f"{noise}, {'stochastic' if is_stochastic else 'ignored'}: the sum is {np.median(ratios):.3f} times the "
            f"least, and in nine of ten under {np.quantile(ratios, 0.9):.2f}; two errors cover {covered.mean():.0%}. "
            f"{len(given)} of {len(scores)} parameters have errors, which cover {(given <= 2).sum()}.",
            flush=True,
        )


def _zdt1(x: np.ndarray) -> tuple[list[float], list[float]]:
    g = 1 + 9 * x[1:].mean()
    return [x[0], g - np.sqrt(x[0] * g)], []


TRADE_OFFS = {
    problem.name: problem
    for problem in (
        TradeOff("ZDT1", _zdt1, [0] * 4, [1] * 4),
        TradeOff(
            "two bowls", lambda x: ([((x - 1) ** 2).sum(), (np.add(x, [1, 1, 0]) ** 2).sum()], []), [-2] * 3, [4] * 3
        ),
        TradeOff(
            "ripples", lambda x: ([x[0], 1 - x[0] + np.sin(9 * x[0]) / 9 + x[1] ** 2], [0.3 - x.sum()]), [0, -1], [1, 2]
        ),
        *engineering(),
    )
}


@functools.cache
def reference_front(name: str) -> np.ndarray:
    """That of a run without noise."""
    return means_of(TRADE_OFFS[name], solve(TRADE_OFFS[name], TRADE_OFFS[name].evaluate))[0]


def solve(problem: TradeOff, function: Callable[[np.ndarray], object], **options: object) -> dfopt.Result:
    f, c = problem.evaluate(problem.x0)
    options |= {"lower": problem.lower, "upper": problem.upper, "outputs": ["obj"] * len(f) + ["pb"] * len(c)}
    return dfopt.minimize(function, problem.x0, max_evaluations=problem.budget, **options)


def means_of(problem: TradeOff, result: dfopt.Result) -> list[np.ndarray]:
    return [np.array(part) for part in zip(*(problem.evaluate(design.x) for design in result.front), strict=True)]


def front(name: str, noise: str, seed: int, is_stochastic: bool, algorithm: str = "auto") -> list[float]:
    """The true hypervolume's share; the flattery and the error, in ranges; and the shares covered and feasible."""
    problem, reference, rng = TRADE_OFFS[name], reference_front(name), np.random.default_rng(seed)
    ideal, ranges = reference.min(axis=0), np.ptp(reference, axis=0)
    limits = np.abs(problem.evaluate(problem.x0)[1])

    def draw(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        f, c = map(np.array, problem.evaluate(x))
        sizes = 0.05 * ranges if noise == "even" else 0.1 * np.abs(f)
        return f + sizes * rng.standard_normal(len(f)), c + 0.03 * limits * rng.standard_normal(len(c))

    result = solve(problem, draw, stochastic=is_stochastic, seed=seed, algorithm=algorithm)
    (f, c), volume = means_of(problem, result), moocore.Hypervolume(ref=np.full(len(ideal), 1.1))
    is_feasible, flattery = (c <= 0).all(axis=1), f - [design.objectives for design in result.front]
    errors = [design.get("standard_errors", 0 * ideal) for design in result.front]
    share = volume((f[is_feasible] - ideal) / ranges) / volume((reference - ideal) / ranges) if is_feasible.any() else 0
    is_covered = np.abs(flattery) <= 2 * np.array(errors)
    return [share, (flattery / ranges).mean(), np.abs(flattery / ranges).mean(), is_covered.mean(), is_feasible.mean()]


def fronts(run: Callable[..., list], seeds: range) -> None:
    for noise, is_stochastic in itertools.product(("even", "relative"), (True, False)):
        runs = run(front, itertools.product(TRADE_OFFS, [noise], seeds, [is_stochastic]))
        share, flattery, error, covered, feasible = np.mean(runs, axis=0)
        print(
            f"{noise}, {'stochastic' if is_stochastic else 'ignored'}: {share:.1%} of the hypervolume. The objectives "
            f"flatter by {flattery:.1%} of their ranges, and err by {error:.1%}; two errors cover {covered:.0%}. "
            f"{feasible:.0%} are feasible.",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=["fits", "fronts"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    with multiprocessing.Pool(args.jobs) as pool:
        globals()[args.suite](pool.starmap, range(args.first_seed, args.first_seed + args.seeds))


if __name__ == "__main__":
    main()
