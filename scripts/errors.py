"""Check the standard errors that dfopt reports. Needs the `bench` extra.

    python scripts/errors.py --runs 20 --jobs 2

Under noise it counts how often the true mean at the answer lies within two standard errors of the estimate. For fits
it does the same with the true parameters, and compares each error with that from the exact Jacobian. The
measurements scatter by 2% of their spread. It also counts the noisy runs that stop at a target.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import multiprocessing
from functools import partial

import numpy as np
from harness.problems.structured import CURVES, NOISES
from harness.roughness import ROUGHNESS

import dfopt

DRAWS = {"normal": lambda rng, share: rng.standard_normal(), **NOISES}
#: The last draws of a budget confirm the answer. A run that is stopped has only the model's estimate.
ENDINGS = {"budget": {}, "stopped": {"max_evaluations": 10_000, "callback": lambda result: result.nfev >= 100}}


def valley(x: np.ndarray) -> float:
    return float((x[0] - 1) ** 2 + 4 * (x[1] - np.sin(x[0])) ** 2 + abs(x[2] + 0.5))


def covers_mean(noise: str, ending: str, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    options = {"max_evaluations": 100, "stochastic": True, "seed": seed} | ENDINGS[ending]
    result = dfopt.minimize(lambda x: valley(x) + 0.1 * DRAWS[noise](rng, valley(x) / 5), [-1, 0, 0], **options)
    return abs(result.fun - valley(result.x)) <= 2 * result.standard_error


def fit_errors(roughness: str, seed: int) -> np.ndarray:
    """A row for each parameter: whether it is covered, and its standard error over the exact one."""
    (model, truth), rng = list(CURVES.values())[seed % len(CURVES)], np.random.default_rng(seed)
    times = np.linspace(0.01, 1, 80)
    exact = model(times, *truth)
    measured = exact + 0.02 * exact.std() * rng.standard_normal(len(times))
    start = np.array(truth) * 1.5 ** rng.uniform(-1, 1, len(truth))
    with np.errstate(all="ignore"):
        result = dfopt.least_squares(
            lambda x: ROUGHNESS[roughness](model(times, *x), x) - measured, start, max_evaluations=25 * (len(start) + 1)
        )
    moves = 1e-6 * np.diag(result.x)
    jacobian = np.array([(model(times, *(result.x + m)) - model(times, *(result.x - m))) / 2e-6 for m in moves]).T
    variances = np.linalg.pinv(jacobian.T @ jacobian).diagonal() * result.fun / (len(times) - len(truth))
    errors = result.standard_errors
    return np.column_stack([np.abs(result.x - truth) <= 2 * errors, errors / np.abs(result.x) / np.sqrt(variances)])


def reaches_target(target: float, seed: int) -> bool:
    """The least mean is 1, and the noise is as large."""
    normal = np.random.default_rng(seed).standard_normal
    options = {"stochastic": True, "target": target, "max_evaluations": 60, "seed": seed, "bounds": (-5, 5)}
    result = dfopt.minimize(lambda x: 1 + np.square(x - [1, 2]).sum() + normal(), [2, 3], **options)
    return result.stop_reason == "target"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=["fits", "targets", "means"], help="which of the three checks")
    parser.add_argument("--runs", type=int, default=20, help="of each curve; each noise gets five times as many")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    with multiprocessing.Pool(args.jobs) as pool:
        for roughness in ROUGHNESS if "fits" in args.kinds else ():
            covered, ratios = np.vstack(pool.map(partial(fit_errors, roughness), range(args.runs * len(CURVES)))).T
            is_given, (low, high) = np.isfinite(ratios), np.nanquantile(ratios, [0.05, 0.95])
            print(f"{roughness}: {is_given.mean():.1%} of {len(ratios)} parameters have an error")
            print(f"  {covered[is_given].mean():.1%} are covered; 90% are {low:.2f} to {high:.2f} times the exact one")
        for target in (0.9, 4.0) if "targets" in args.kinds else ():
            stops = pool.map(partial(reaches_target, target), range(5 * args.runs))
            print(f"a target of {target}, where the least is 1: {sum(stops)} of {len(stops)} runs reach it", flush=True)
        for ending in ENDINGS if "means" in args.kinds else ():
            for noise in DRAWS:
                shares = pool.map(partial(covers_mean, noise, ending), range(5 * args.runs))
                print(f"{noise} noise, {ending}: {np.mean(shares):.0%} of {len(shares)} are covered", flush=True)


if __name__ == "__main__":
    main()
