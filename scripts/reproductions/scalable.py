"""Ten CUTEst functions of any dimension, with their standard starts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness.problems import NO_CONSTRAINTS, Problem


def arglina(x):
    shift = x.sum() / len(x) + 1
    return np.square(x - shift).sum() + len(x) * shift**2


def arglinb(x):
    return np.square(np.arange(1, 2 * len(x) + 1) * (np.arange(1, len(x) + 1) @ x) - 1).sum()


def broydn3d(x):
    padded = np.concatenate([[0], x, [0]])
    return np.square((3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1).sum()


def dqrtic(x):
    return np.square(np.square(x - np.arange(1, len(x) + 1))).sum()


def engval1(x):
    return (np.square(x[:-1] ** 2 + x[1:] ** 2) - 4 * x[:-1] + 3).sum()


def freuroth(x):
    a, b = x[:-1], x[1:]
    return (np.square(a - 13 + ((5 - b) * b - 2) * b) + np.square(a - 29 + ((b + 1) * b - 14) * b)).sum()


def integreq(x):
    t = _nodes(len(x))
    cubes = (x + t + 1) ** 3
    below, above = np.cumsum(t * cubes), np.cumsum((1 - t) * cubes)
    return np.square(x + ((1 - t) * below + t * (above[-1] - above)) / (2 * len(x) + 2)).sum()


def nondquar(x):
    return np.square(np.square(x[:-2] + x[1:-1] + x[-1])).sum() + (x[0] - x[1]) ** 2 + (x[-2] - x[-1]) ** 2


def sinquad(x):
    """As CUTEst decodes it: the middle terms are not squared."""
    return (x[0] - 1) ** 4 + (np.sin(x[1:-1] - x[-1]) - x[0] ** 2 + x[1:-1] ** 2).sum() + (x[-1] ** 2 - x[0] ** 2) ** 2


def vardim(x):
    weighted = np.arange(1, len(x) + 1) @ (x - 1)
    return np.square(x - 1).sum() + weighted**2 + weighted**4


def _nodes(count):
    return np.arange(1, count + 1) / (count + 1)


def scalable(dimension: int) -> Iterator[Problem]:
    ones, t = np.ones(dimension), _nodes(dimension)
    starts = {
        arglina: ones,
        arglinb: ones,
        broydn3d: -ones,
        dqrtic: 2 * ones,
        engval1: 2 * ones,
        freuroth: np.concatenate([[0.5, -2], 0 * ones[2:]]),
        integreq: t * (t - 1),
        nondquar: np.resize([1.0, -1.0], dimension),
        sinquad: ones / 10,
        vardim: 1 - np.cumsum(ones) / dimension,
    }
    for function, start in starts.items():
        yield Problem(function.__name__, lambda x, f=function: (float(f(x)), NO_CONSTRAINTS), start, 2000 * dimension)


def target(problem: Problem, tolerance: float = 1e-3) -> float:
    """The value at which a problem counts as solved, against the local minimum that L-BFGS-B finds."""
    from scipy.optimize import Bounds, minimize

    least = minimize(lambda x: problem.evaluate(x)[0], problem.x0, bounds=Bounds(*problem.box), options={"maxfun": 1e5})
    return least.fun + tolerance * (problem.evaluate(problem.x0)[0] - least.fun)
